import { isDeepStrictEqual } from 'node:util';
import { UsageError } from '../core/errors.js';
import type { EnvironmentRecord, Live } from '../engine/state/record.js';
import { findBase } from '../environment/base.js';
import { notDeployed } from '../environment/deployed.js';
import type { Environment } from '../environment/environment.js';
import { lockEnvironment } from '../environment/lock.js';
import { reconcileForRollout } from '../environment/record/repair.js';
import { chooseRelease, stepsBack } from '../environment/record/rollback-target.js';
import { checkImageIsKept } from '../environment/rollout/image.js';
import type { EarlierImage, Plan, RollbackData } from '../environment/rollout/plan.js';
import { readStartingPoint } from '../environment/rollout/starting-point.js';
import type { Io } from '../environment/server.js';
import { readSettings, type Settings } from '../environment/settings.js';
import { resolveCommit } from '../site/commit.js';
import type { SiteConfig } from '../site/config.js';
import { LOCAL } from '../site/config/environment-rules.js';
import { GitObjects } from '../site/snapshot/objects.js';
import { confirmPlan } from './deploy/confirm.js';
import { protectEdits } from './deploy/edits.js';
import type { RollbackOptions } from './options.js';
import type { RollbackResult } from './results.js';
import { rollOut } from './roll-out.js';

type RollbackPlan = Plan<EarlierImage, RollbackData>;

/** Makes an earlier release's image live again, with the inverse of the changesets since. It needs none of git's history. */
export async function rollback(
  config: SiteConfig,
  name: string,
  options: RollbackOptions,
  io: Io,
): Promise<RollbackResult> {
  if (name === LOCAL) {
    throw new UsageError('bad-usage', "local's files are your working tree, so it cannot be rolled back.", {
      hint: 'Check out the commit that you want, and run "staging deploy local".',
    });
  }
  const settings = await readSettings(config, name, io.reporter);
  await using environment = await lockEnvironment(config, name, 'Rolling back', io);
  const record = await reconcileForRollout(environment);
  if (!record?.live) throw notDeployed(environment);

  const plan = await planRollback(environment, settings, { ...record, live: record.live }, options);
  const { deployed } = plan.start;
  // The commit of the earlier release need not be in this clone.
  if (deployed && !options.discard) await protectEdits(deployed, await resolveCommit(config.directory, 'HEAD'));
  await confirmPlan(environment, plan, dataConsequences(environment, record.live, plan));
  const result = await rollOut(environment, plan, options);

  const restored = plan.code.release;
  if (plan.data.base && crossesSnapshot(record, restored, plan.data.base.database ?? null)) {
    io.reporter.warn(
      `git took edits from ${name} after release ${restored}, and the next deploy will count them as its own: it may bring back what was deleted here since. Look at its --dry-run first.`,
    );
  }
  return { ...result, restored };
}

async function planRollback(
  environment: Environment,
  settings: Settings,
  record: EnvironmentRecord & { readonly live: Live },
  { to, onConflict = 'live', discard }: RollbackOptions,
): Promise<RollbackPlan> {
  const { live } = record;
  const earlier = chooseRelease(record, live, to);
  environment.release(live.release).prefetch({ listing: !discard });
  await checkImageIsKept(environment, earlier);
  const start = await readStartingPoint(environment, record, settings.route);
  const { data: kept, undone } = stepsBack(record, live, earlier);
  const base = isDeepStrictEqual(kept, live.data)
    ? undefined
    : await findBase(await GitObjects.open(environment.config.directory), live, '--all');
  return {
    start,
    settings,
    commit: { id: earlier.commit, subject: earlier.subject },
    code: { kind: 'rollback', release: earlier.number, image: earlier.image },
    data: { kind: 'rollback', kept, base, undone, onConflict },
  };
}

function dataConsequences({ name }: Environment, live: Live, { code, data }: RollbackPlan): string[] {
  if (data.kept.schema === live.data.schema) return [];
  return [
    `The database of ${name} was replaced after release ${code.release}. This goes back to it as it was then, so what was written since leaves the site. ("staging rollback ${name} --to ${live.release}" brings that back.)`,
  ];
}

/** Whether anything but a release has moved the base since the first release that is undone. */
function crossesSnapshot({ releases }: EnvironmentRecord, restored: number, base: string | null): boolean {
  const moves = releases.filter(
    ({ number, data, formerBase }) => number > restored && data && formerBase !== undefined,
  );
  return moves.some(({ data }, at) => data?.tree !== (at + 1 < moves.length ? moves[at + 1]?.formerBase : base));
}
