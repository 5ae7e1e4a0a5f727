import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Secret } from '../../../src/core/secret.js';
import { findEnvironment, loadConfig } from '../../../src/site/config/load.js';

export const HEAD = 'name: shop\nurl: https://example.com\n';

/** A folder with these files, removed when the test ends. */
export function folderWith(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'staging-config-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, { mode: path === '.env' ? 0o600 : 0o644 });
  }
  return folder;
}

export function load(yaml, { dotenv = undefined, variables = {} } = {}) {
  return loadConfig(folderWith({ 'staging.yml': yaml, ...(dotenv !== undefined && { '.env': dotenv }) }), variables);
}

/** The fields start on line 6, column 7. */
export function withFields(...lines) {
  return `${HEAD}environments:\n  production:\n    fields:\n${lines.map((line) => `      ${line}\n`).join('')}`;
}

/** Production's fields, with each Secret as `{ secret: value }`. */
export async function fieldsOf(yaml, options = {}) {
  return shown(findEnvironment(await load(yaml, options), 'production').resolveFields());
}

export function shown(value) {
  if (value instanceof Secret) return { secret: value.reveal() };
  if (Array.isArray(value)) return value.map(shown);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, shown(inner)]));
}

export function failure(promise) {
  return promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );
}
