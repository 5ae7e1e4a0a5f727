// Becomes part of dist/cli/main.js. Node 20 has no cache of its own for compiled code.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

let loaded;

/** V8 ignores a cache that another version of it made, and compiles the source. */
export function compile(filename, cachedData) {
  return new Script(`(module, require, bundleUrl) => {${readFileSync(filename, 'latin1')}\n}`, {
    filename,
    cachedData,
  });
}

export function load(relativePath) {
  if (!loaded) {
    const url = new URL(relativePath, import.meta.url);
    const path = fileURLToPath(url);
    const run = compile(path, readFileSync(`${path}.cache`)).runInThisContext();
    run((loaded = {}), createRequire(url), url.href);
  }
  return loaded.exports;
}
