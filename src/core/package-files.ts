import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file that ships with the package, such as `templates/haproxy/haproxy.cfg.hbs`. */
export function packagePath(relativePath: string): string {
  return fileURLToPath(new URL(`../../${relativePath}`, import.meta.url));
}

export function readPackageFile(relativePath: string): string {
  return readFileSync(packagePath(relativePath), 'utf8');
}
