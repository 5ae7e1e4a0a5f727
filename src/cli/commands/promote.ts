import { loadConfig } from '../../site/config/load.js';
import { promote, type PromoteRequest } from '../../workflows/promote.js';
import type { Context } from '../context.js';
import { describeResult } from './deploy.js';
import { describeSnapshot } from './snapshot.js';

interface Options {
  readonly push?: boolean;
  readonly forwardOnly?: boolean;
  readonly discard?: boolean;
  readonly db?: PromoteRequest['database'];
  readonly onConflict?: PromoteRequest['onConflict'];
}

export async function run(
  context: Context,
  environment: string,
  { push = false, discard = false, db, onConflict, forwardOnly }: Options,
): Promise<void> {
  const result = await promote(
    await loadConfig(context.directory),
    { environment, push, discard, database: db, onConflict, forwardOnly },
    context,
  );
  const snapshot = result.snapshot.changed
    ? describeSnapshot(result.snapshot)
    : `git has all the edits on ${environment}.`;
  context.result(result, `${snapshot}\n${describeResult(result.deploy)}`);
}
