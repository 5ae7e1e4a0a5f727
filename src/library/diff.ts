import { currentMask } from '../core/secret.js';
import type { Io } from '../environment/server.js';
import { loadConfigFor } from '../site/config/load.js';
import type { Entry } from '../wordpress/diff/report.js';
import { type EnvironmentDiff, withDiff } from '../workflows/diff.js';
import type { DiffOptions } from '../workflows/options.js';
import type { DiffResult } from '../workflows/results.js';
import { maskResult } from './mask-result.js';

/** Runs `show` on an environment's masked diff. Its rows are read as they are shown, since they may not fit in memory. */
export async function streamDiff<T>(
  directory: string,
  environment: string,
  options: DiffOptions,
  io: Io,
  show: (diff: EnvironmentDiff) => Promise<T>,
): Promise<T> {
  const mask = currentMask();
  async function* masked(rows: EnvironmentDiff['rows']): AsyncGenerator<Entry> {
    for await (const row of rows) yield maskResult(row, mask);
  }
  return withDiff(await loadConfigFor(directory, environment), environment, options, io, ({ rows, ...overview }) =>
    show({ ...maskResult(overview, mask), rows: masked(rows) }),
  );
}

export function collectDiff(directory: string, environment: string, options: DiffOptions, io: Io): Promise<DiffResult> {
  return streamDiff(directory, environment, options, io, async ({ rows, same, summary, changes, files, clashes }) => {
    const differences = [];
    for await (const row of rows) differences.push({ ...asJson(row), kind: row.kind });
    return { differences, environment, same, summary, changes, files, clashes };
  });
}

/** A row may hold labels such as `[secret]`, which are objects until they are printed. */
function asJson(row: Entry): object {
  const parsed: unknown = JSON.parse(JSON.stringify(row));
  return parsed instanceof Object ? parsed : {};
}
