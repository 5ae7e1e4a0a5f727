import type { OnConflict } from '../changeset/merge/types.js';
import { StagingError, UsageError } from '../core/errors.js';
import { findImageId } from '../engine/images.js';
import type { EnvironmentRecord, Live, ReleaseData, ReleaseEntry, ReleaseImage } from '../engine/state/record.js';
import type { SiteConfig } from '../site/config.js';
import { LOCAL } from '../site/config/environment-rules.js';
import { carryOut } from './deploy.js';
import { readSettings, type Rollback } from './deploy/input.js';
import { settlePending } from './deploy/pending.js';
import { makePlan } from './deploy/plan.js';
import type { DeployResult } from './deploy/result.js';
import { notDeployed } from './deployed.js';
import { type Io, lockTarget } from './target.js';

export interface RollbackRequest {
  readonly environment: string;
  /** Left out, it is the release before the live one. */
  readonly to: number | undefined;
  /** `git` is the earlier release's side. */
  readonly onConflict: OnConflict;
  readonly discard: boolean;
  readonly skipHooks: boolean;
}

export interface RollbackResult extends DeployResult {
  readonly restored: number;
}

type Kept = ReleaseEntry & { readonly image: ReleaseImage; readonly data: ReleaseData };

/** Deploys an earlier release's image as a new release, with the inverse of the changesets since. It needs none of git's history. */
export async function rollback(
  config: SiteConfig,
  { to, ...wishes }: RollbackRequest,
  io: Io,
): Promise<RollbackResult> {
  const { environment } = wishes;
  if (environment === LOCAL) {
    throw new UsageError('bad-usage', "local's files are your working tree, so it cannot be rolled back.", {
      hint: 'Check out the commit that you want, and run "staging deploy local".',
    });
  }
  const settings = await readSettings(
    config,
    { ...wishes, ref: 'HEAD', force: true, database: undefined },
    io.reporter,
  );
  await using target = await lockTarget(config, environment, 'Rolling back', io);
  await settlePending(target, config);
  const record = await target.state.record(target.id);
  const live = record?.live;
  if (!live) throw notDeployed(environment);
  const earlier = chooseRelease(record, live, to);
  if ((await findImageId(target.docker, earlier.image.name)) === undefined) {
    throw new StagingError('image-missing', `The image ${earlier.image.name} has been removed from the server.`, {
      hint: `Choose another release with --to, or run "staging deploy ${environment} --ref ${earlier.commit.slice(0, 7)}".`,
    });
  }

  const commit = {
    id: earlier.commit,
    subject: earlier.subject,
    siteTree: earlier.image.tree || undefined,
    databaseTree: undefined,
  };
  const input = {
    ...settings,
    commit,
    files: [],
    dump: [],
    workingTree: undefined,
    rollback: stepsBack(record, live, earlier),
  };
  const plan = await makePlan(target, input);
  const result = await carryOut(target, plan);
  if (plan.base && crossesSnapshot(record, earlier, plan.base.database ?? null)) {
    io.reporter.warn(
      `git took edits from ${environment} after release ${earlier.number}, and the next deploy will count them as its own: it may bring back what was deleted here since. Look at its --dry-run first.`,
    );
  }
  return { ...result, restored: earlier.number };
}

/** A second rollback goes further back, and does not undo the first. */
function chooseRelease(record: EnvironmentRecord, live: Live, to: number | undefined): Kept {
  const kept = record.releases.filter(
    (entry): entry is Kept => !!entry.image && !!entry.data && entry.number < live.release,
  );
  const originOf = (number: number): number => {
    const restores = record.releases.find((entry) => entry.number === number)?.restores;
    return restores === undefined ? number : originOf(restores);
  };
  const origin = originOf(live.release);
  const chosen = kept.findLast(({ number }) => (to === undefined ? number < origin : number === to));
  if (chosen) return chosen;
  const which =
    to === undefined
      ? 'No earlier release'
      : to === live.release
        ? `Release ${to} is live. No other of that number`
        : `No release ${to}`;
  throw new UsageError('no-such-release', `${which} of ${record.environment} is kept on the server.`, {
    hint:
      kept.length > 0
        ? `--to takes ${kept.map(({ number }) => number).join(', ')}. "staging releases ${record.environment}" describes them.`
        : 'To go back further, revert the commits in git and deploy that.',
  });
}

/** Whether anything but a release has moved the base since the first release that is undone. */
function crossesSnapshot({ releases }: EnvironmentRecord, earlier: Kept, base: string | null): boolean {
  const moves = releases.filter(
    ({ number, data, formerBase }) => number > earlier.number && data && formerBase !== undefined,
  );
  return moves.some(({ data }, at) => data?.tree !== (at + 1 < moves.length ? moves[at + 1]?.formerBase : base));
}

function stepsBack({ releases }: EnvironmentRecord, live: Live, earlier: Kept): Rollback {
  const since = releases.filter(({ number, data }) => number > earlier.number && data?.schema === earlier.data.schema);
  const formerBase = since.find((entry) => entry.formerBase !== undefined)?.formerBase;
  const latest = earlier.data.schema === live.data.schema ? live.data : (since.at(-1)?.data ?? earlier.data);
  return {
    to: earlier.number,
    image: earlier.image,
    undone: since.filter(({ hasChangeset }) => hasChangeset).map(({ number }) => number),
    data: formerBase === undefined ? latest : { ...latest, tree: formerBase },
  };
}
