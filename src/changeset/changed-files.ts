import { createHash } from 'node:crypto';
import { FOLDERS, isLayoutFile } from '../formats/dump-folder/order.js';
import type { DumpFile } from '../formats/sql/dump.js';

export interface VersionedFile extends DumpFile {
  /** The file's id in git, which saves reading it. */
  readonly blob?: string;
}

export type Files = readonly VersionedFile[];

/**
 * Two dump folders without the files that cannot hold a difference: equal rows cancel wherever they stand, as long
 * as their table is defined alike. `undefined` if either dump has statements of its own, which may touch any row.
 */
export async function changedFiles(
  before: Files,
  after: Files,
  signal: AbortSignal | undefined,
): Promise<[Files, Files] | undefined> {
  const paths = [...new Set([...before, ...after].map(pathOf))];
  if (paths.some((path) => !isLayoutFile(path) || path.startsWith(FOLDERS.statements))) return undefined;
  const [old, current] = [byPath(before), byPath(after)];
  // One folder in a tree of several has the same paths as its neighbours.
  if (old.size < before.length || current.size < after.length) return undefined;

  const changed = new Set<string>();
  for (const path of paths) {
    signal?.throwIfAborted();
    if (!(await isSame(old.get(path), current.get(path)))) changed.add(path);
  }
  const touched = new Set([...changed].map(stemOf));
  const isNeeded = (file: VersionedFile): boolean => {
    const path = pathOf(file);
    if (path.startsWith(FOLDERS.schema)) return touched.has(stemOf(path));
    return changed.has(path) || changed.has(`${FOLDERS.schema}/${stemOf(path)}.sql`);
  };
  return [before.filter(isNeeded), after.filter(isNeeded)];
}

function byPath(files: Files): Map<string, VersionedFile> {
  return new Map(files.map((file) => [pathOf(file), file]));
}

/** A file's path inside its dump folder. */
export function pathOf({ name }: DumpFile): string {
  return name.split(/[\\/]/).slice(-2).join('/');
}

function stemOf(path: string): string {
  return path.split(/[/.]/)[1] ?? '';
}

async function isSame(a: VersionedFile | undefined, b: VersionedFile | undefined): Promise<boolean> {
  return a?.sizeBytes !== undefined && a.sizeBytes === b?.sizeBytes && (await blobOf(a)) === (await blobOf(b));
}

async function blobOf(file: VersionedFile): Promise<string> {
  if (file.blob !== undefined) return file.blob;
  const hash = createHash('sha1').update(`blob ${file.sizeBytes ?? 0}\0`);
  for await (const chunk of file.open()) hash.update(chunk);
  return hash.digest('hex');
}
