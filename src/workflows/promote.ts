import { UsageError } from '../core/errors.js';
import type { SiteConfig } from '../site/config.js';
import { LOCAL, PRODUCTION } from '../site/config/environment-rules.js';
import { deploy } from './deploy.js';
import { type DeployRequest, readInput } from './deploy/input.js';
import type { DeployResult } from './deploy/result.js';
import { refuseEarlyIfFrozen } from './freeze.js';
import { snapshot, type SnapshotResult } from './snapshot.js';
import type { Io } from './target.js';

export interface PromoteRequest extends Pick<DeployRequest, 'database' | 'onConflict' | 'discard' | 'forwardOnly'> {
  readonly environment: string;
  readonly push: boolean;
}

export interface PromoteResult {
  readonly snapshot: SnapshotResult;
  readonly deploy: DeployResult;
}

/** Commits an environment's edits, once the user has seen them, and deploys that commit to production. */
export async function promote(config: SiteConfig, request: PromoteRequest, io: Io): Promise<PromoteResult> {
  const { environment, push, ...wishes } = request;
  if (environment === PRODUCTION) {
    throw new UsageError('bad-usage', 'production is where promote leads, so it cannot be promoted.', {
      hint: 'Name the environment that has the edits, or run "staging snapshot production" to commit those on production.',
    });
  }
  if (environment === LOCAL) {
    throw new UsageError('bad-usage', "local's files are your working tree, so it cannot be promoted as a whole.", {
      hint: 'Run "staging snapshot local", commit, and run "staging deploy".',
    });
  }
  const toProduction = { environment: PRODUCTION, ref: 'HEAD', force: false, ...wishes };
  // A missing secret should stop this before anything is committed. The deploy repeats the warnings.
  await readInput(config, toProduction, { ...io.reporter, warn: () => undefined });
  await refuseEarlyIfFrozen(config, PRODUCTION, io);

  const approve = (lines: readonly string[]): Promise<void> =>
    io.reporter.confirm(
      `This commits the edits on ${environment}, and deploys them to production:\n  ${lines.join('\n  ')}`,
    );
  const taken = await snapshot(config, { environment, commit: true, push, approve }, io);
  if (!taken.changed)
    await io.reporter.confirm(`git has all the edits on ${environment}. This deploys HEAD to production.`);
  return { snapshot: taken, deploy: await deploy(config, { ...toProduction, ref: taken.commit ?? 'HEAD' }, io) };
}
