import { StagingError } from '../core/errors.js';
import { firstLines } from '../core/words.js';
import type { SnapshotEntry } from '../engine/state/record.js';
import { findDeployed, requireDeployed } from '../environment/deployed.js';
import { lockEnvironment } from '../environment/lock.js';
import { reconcileRecord } from '../environment/record/repair.js';
import type { Io } from '../environment/server.js';
import { resolveCommit } from '../site/commit.js';
import type { SiteConfig } from '../site/config.js';
import { registerMergeDriver } from '../site/merge-driver.js';
import {
  advanceBranch,
  checkCanCommit,
  checkNoUncommittedWork,
  checkOut,
  push,
} from '../site/snapshot/working-tree.js';
import { runHooks } from './hooks.js';
import type { SnapshotOptions } from './options.js';
import type { SnapshotResult } from './results.js';
import { refuseUnsafeFiles } from './snapshot/files.js';
import { Comparison } from './snapshot/comparison.js';
import { databaseTrees, siteTrees } from './snapshot/trees.js';

interface SnapshotRequest extends SnapshotOptions {
  /** Called with what would be written, before anything is. It throws to stop the snapshot. */
  readonly approve?: (lines: readonly string[]) => Promise<void>;
}

const KEPT_SNAPSHOTS = 20;

/** Adds what people changed on an environment to the working tree, or fails and leaves that as it was. */
export async function snapshot(
  config: SiteConfig,
  environment: string,
  request: SnapshotRequest,
  io: Io,
): Promise<SnapshotResult> {
  await resolveCommit(config.directory, 'HEAD');
  await registerMergeDriver(config.directory);
  await checkCanCommit(config.directory);
  await findDeployed(config, environment, io);
  await using locked = await lockEnvironment(config, environment, 'Snapshotting', io);
  const deployed = requireDeployed(locked, await reconcileRecord(locked), await locked.records.secrets(locked.id));
  const { reporter } = io;
  await using comparison = await Comparison.open(deployed, await resolveCommit(config.directory, 'HEAD'));
  comparison.checkHistory();
  const facts = { url: deployed.live.route.url, release: deployed.live.release, commit: comparison.head.id };
  await runHooks('before_snapshot', locked, facts, 'No snapshot was taken.');

  // A row that names a file is written after that file, so in this order no row lacks its file.
  const data = await reporter.step('Compare the database', () => comparison.data(request));
  const files = await reporter.step('Compare the files', () => comparison.files({ withUploads: true }));
  comparison.report(data);
  refuseUnsafeFiles(
    environment,
    files.flatMap((edit) => (edit.inGit === 'same' ? [] : (edit.live ?? []))),
  );
  refuseClashes(comparison);

  const trees = await reporter.step('Fetch the changes', async (step) =>
    [await siteTrees(comparison, files, step), await databaseTrees(comparison, data)].flatMap((entry) => entry ?? []),
  );
  const { head, summary } = comparison;
  const changed = trees.some(
    ({ folder, written }) => written !== (folder === 'site' ? head.siteTree : head.databaseTree),
  );
  const commit = changed ? await write(comparison, trees, request) : null;
  // The notes' earlier values are older than what git now has, and would undo that.
  if (changed && request.sideEffects) await deployed.database.clearNotes(deployed.live.data.schema);
  const written = { ...facts, commit: commit ?? head.id };
  if (changed) await runHooks('after_snapshot', locked, written, 'The snapshot is written, and not pushed.');
  if (request.push) await reporter.step('Push', () => push(config.directory));
  return {
    environment,
    changed,
    summary: changed ? summary.headline : '',
    changes: changed ? summary.items : [],
    commit,
    pushed: request.push ?? false,
  };
}

function refuseClashes({ clashes, environment }: Comparison): void {
  if (clashes.length === 0) return;
  throw new StagingError(
    'snapshot-clash',
    `${environment.name} and later commits changed the same things in different ways.`,
    {
      output: firstLines(clashes, 20).join('\n'),
      hint: `"staging diff ${environment.name}" shows both. Make them agree on either side, then run this again. Nothing has changed.`,
    },
  );
}

async function write(
  comparison: Comparison,
  trees: readonly SnapshotEntry[],
  request: SnapshotRequest,
): Promise<string | null> {
  const { environment, head, objects, summary } = comparison;
  const { directory } = environment.config;
  const tree = await objects.withFolders(head.id, new Map(trees.map(({ folder, written }) => [folder, written])));
  await checkNoUncommittedWork(directory, head.id, tree);
  await request.approve?.(summary.lines);
  const commit = request.commit === true || request.push ? await makeCommit(comparison, tree, trees) : null;

  // A snapshot counts only once a commit has it, so it does no harm to record it first.
  const record = await environment.record();
  if (record?.live) {
    const snapshots = [...(record.live.snapshots ?? []), ...trees].slice(-KEPT_SNAPSHOTS);
    await environment.records.save({ ...record, live: { ...record.live, snapshots } });
  }
  environment.signal.throwIfAborted();
  await checkOut(directory, head.id, tree);
  if (commit === null) return null;
  await advanceBranch(directory, head.id, commit).catch(async (error: unknown) => {
    await checkOut(directory, tree, head.id);
    throw error;
  });
  return commit;
}

/** Where later commits were merged in, the environment's own state is a second parent, so that every clone has the base. */
async function makeCommit(comparison: Comparison, tree: string, trees: readonly SnapshotEntry[]): Promise<string> {
  const { environment, live, head, objects, summary } = comparison;
  const message = `Snapshot ${environment.name}: ${summary.headline}\n\n${summary.lines.join('\n')}\n`;
  if (trees.every(({ written, own }) => written === own)) return objects.commit(tree, [head.id], message);
  const parent = (await objects.isAncestor(live.commit, head.id)) ? live.commit : head.id;
  const ownTree = await objects.withFolders(parent, new Map(trees.map(({ folder, own }) => [folder, own])));
  const ownCommit = await objects.commit(ownTree, [parent], `The state of ${environment.name}\n`);
  return objects.commit(tree, [head.id, ownCommit], message);
}
