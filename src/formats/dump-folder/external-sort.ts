import { closeSync, openSync, readSync, rmSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { chunksOf } from '../../core/lists.js';
import { Appender } from './appender.js';

export interface Keyed {
  readonly key: string;
  readonly line: string;
}

const RUN_BYTES = 8 * 1024 * 1024;
const ROW_OVERHEAD_BYTES = 150;
const READ_BYTES = 64 * 1024;
const MAX_OPEN_RUNS = 64;

/** Sorts a file's lines by key with a few megabytes in memory. Lines with equal keys keep their order. */
export async function sortLines(
  path: string,
  keyOf: (line: string) => string,
  signal: AbortSignal | undefined,
): Promise<Iterable<Keyed>> {
  const keyed = function* (file: string): Generator<Keyed> {
    for (const line of readLines(file)) yield { key: keyOf(line), line };
  };
  const pause = async (): Promise<void> => {
    await nextTurn();
    signal?.throwIfAborted();
  };
  if (await isSorted(keyed(path), pause)) return keyed(path);

  let written = 0;
  const save = (rows: Iterable<Keyed>): string => {
    const run = new Appender(`${path}.${written++}`);
    // An earlier sort of this file may have left its runs.
    rmSync(run.path, { force: true });
    for (const { line } of rows) run.write(`${line}\n`);
    run.flush();
    return run.path;
  };
  let runs: string[] = [];
  for (const rows of inBatches(keyed(path))) {
    runs.push(save(rows.sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))));
    await pause();
  }
  while (runs.length > MAX_OPEN_RUNS) {
    const merged: string[] = [];
    for (const group of chunksOf(runs, MAX_OPEN_RUNS)) {
      merged.push(save(merge(group.map(keyed))));
      for (const run of group) rmSync(run);
      await pause();
    }
    runs = merged;
  }
  return merge(runs.map(keyed));
}

async function isSorted(rows: Iterable<Keyed>, pause: () => Promise<void>): Promise<boolean> {
  let previous = '';
  let count = 0;
  for (const { key } of rows) {
    if (key < previous) return false;
    previous = key;
    if (++count % 10_000 === 0) await pause();
  }
  return true;
}

function* inBatches(rows: Iterable<Keyed>): Generator<Keyed[]> {
  let batch: Keyed[] = [];
  let sizeBytes = 0;
  for (const row of rows) {
    batch.push(row);
    sizeBytes += row.line.length + row.key.length + ROW_OVERHEAD_BYTES;
    if (sizeBytes < RUN_BYTES) continue;
    yield batch;
    batch = [];
    sizeBytes = 0;
  }
  if (batch.length > 0) yield batch;
}

function* merge(runs: readonly Generator<Keyed>[]): Generator<Keyed> {
  if (runs.length <= 1) {
    yield* runs[0] ?? [];
    return;
  }
  const half = runs.length >> 1;
  const later = merge(runs.slice(half));
  try {
    let next = later.next();
    for (const row of merge(runs.slice(0, half))) {
      for (; !next.done && next.value.key < row.key; next = later.next()) yield next.value;
      yield row;
    }
    for (; !next.done; next = later.next()) yield next.value;
  } finally {
    later.return(undefined);
  }
}

function* readLines(path: string): Generator<string> {
  const file = openSync(path, 'r');
  try {
    const chunk = Buffer.allocUnsafe(READ_BYTES);
    let partial = '';
    for (let length; (length = readSync(file, chunk)) > 0;) {
      const lines = chunk.toString('latin1', 0, length).split('\n');
      lines[0] = partial + (lines[0] ?? '');
      partial = lines.pop() ?? '';
      yield* lines;
    }
  } finally {
    closeSync(file);
  }
}
