export const VERSION_FILE = 'wp-includes/version.php';

/** Such as `6.8.1`, from the text of that file. */
export function wordpressVersionIn(source: string): string | undefined {
  return /^\$wp_version\s*=\s*'([\d.]+)/m.exec(source)?.[1];
}
