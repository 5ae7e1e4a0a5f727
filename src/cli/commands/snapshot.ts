import { loadConfigFor } from '../../site/config/load.js';
import { snapshot, type SnapshotResult } from '../../workflows/snapshot.js';
import type { Context } from '../context.js';
import { safe } from '../output/text.js';

export interface Options {
  readonly commit?: boolean;
  readonly push?: boolean;
}

export async function run(
  context: Context,
  environment: string,
  { commit = false, push = false }: Options,
): Promise<void> {
  const result = await snapshot(
    await loadConfigFor(context.directory, environment),
    { environment, commit: commit || push, push },
    context,
  );
  context.result(result, describeSnapshot(result));
}

export function describeSnapshot({ environment, changed, summary, commit, pushed }: SnapshotResult): string {
  if (!changed) return `Nothing to do: git has all the edits on ${environment}.`;
  const done = commit === null ? 'Written and staged' : `Committed ${commit.slice(0, 7)}${pushed ? ' and pushed' : ''}`;
  return safe(`${done}: ${summary}.`);
}
