import { StagingError } from '../../core/errors.js';
import type { Live } from '../../engine/state/record.js';
import { findCommitDate } from '../../site/history.js';
import { GitObjects } from '../../site/snapshot/objects.js';
import type { DeployInput } from './input.js';

type Release = Pick<Live, 'release' | 'commit' | 'since'>;

/** CI runs finish out of order, and old ones can be run again. With `--forward-only`, those change nothing. */
export async function refuseOlder({ config, request, commit }: DeployInput, live: Release | undefined): Promise<void> {
  if (!request.forwardOnly || !live || !(await isOlder(config.directory, commit.id, live))) return;
  throw new StagingError(
    'older-commit',
    `${commit.id.slice(0, 7)} is older than release ${live.release} (${live.commit.slice(0, 7)}), which stays live on ${request.environment}.`,
    { hint: 'To deploy it all the same, leave out --forward-only, or give the action "allow-older: true".' },
  );
}

/** Ancestry decides. After a force push or across branches there is none, so the dates do. */
export async function isOlder(directory: string, commit: string, live: Release): Promise<boolean> {
  // A commit that was never pushed was made no later than its deploy.
  const liveDate = (await findCommitDate(directory, live.commit)) ?? new Date(live.since);
  const objects = await GitObjects.open(directory);
  if (await objects.isAncestor(live.commit, commit)) return false;
  if (await objects.isAncestor(commit, live.commit)) return true;
  const date = await findCommitDate(directory, commit);
  return date === undefined || date < liveDate;
}
