import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { rewriteDump } from '../../src/formats/sql/rewrite.js';
import { readRows } from '../../src/formats/sql/rows.js';

/** A dump in memory, which arrives `chunkBytes` at a time. */
export function memoryDump(content, { name = 'dump.sql', chunkBytes = 1024 * 1024 } = {}) {
  const bytes = Buffer.from(content);
  async function* open() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  return [{ name, sizeBytes: bytes.length, open }];
}

/** One byte for each character, to write bytes that are not UTF-8. */
export const raw = (text) => Buffer.from(text, 'latin1');

export const rewritten = (dump, editor) => buffer(rewriteDump(dump, editor));

/** Every row of a dump, with one character for each byte of a value. */
export async function rowsOf(dump, options?) {
  const rows = [];
  for await (const batch of readRows(dump, options)) {
    rows.push(...batch.rows.map((row) => row.map((value) => value && value.toString('latin1'))));
  }
  return rows;
}

export function scratchFolder() {
  const directory = mkdtempSync(join(tmpdir(), 'staging-dump-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  return directory;
}

/** The files under a folder by path, with one character for each byte. */
export function filesIn(directory) {
  const paths = readdirSync(directory, { recursive: true, encoding: 'utf8' }).sort();
  const files = paths.filter((path) => statSync(join(directory, path)).isFile());
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(directory, path), 'latin1')]));
}
