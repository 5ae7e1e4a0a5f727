import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';

/** A new folder that only this user can read. Disposing of it removes it, with all that it holds. */
export interface Scratch extends AsyncDisposable {
  readonly path: string;
}

export async function makeScratch(prefix: string, parent = tmpdir()): Promise<Scratch> {
  // Absolute, as the programs that are given it run in other folders.
  const path = await mkdtemp(resolve(parent, prefix));
  return { path, [Symbol.asyncDispose]: () => rm(path, { recursive: true, force: true }) };
}
