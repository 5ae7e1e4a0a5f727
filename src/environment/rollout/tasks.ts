import type { Connection } from 'mysql2/promise';
import { readSiteChanges } from '../../database/merge/site-changes.js';
import { REHEARSAL } from '../../engine/names.js';
import { compareFiles } from '../../engine/release/manifest.js';
import { startTasks } from '../../engine/release/tasks.js';
import { MIGRATE_AT_BOOT, mayNeedTasks, type Task, tasksFor } from '../../wordpress/tasks.js';
import { finishTasks, runTasks, runToEnd } from '../tasks.js';
import type { PendingMerge } from './merge.js';
import type { CodePlan } from './plan.js';
import type { Rollout } from './rollout.js';
import type { PreparedSchema } from './schema.js';

/** The tasks that run while visitors wait at the gate. */
export interface GateTasks extends Disposable {
  /** Resolves once `run` can start at once. */
  readonly ready: Promise<unknown>;
  run(): Promise<void>;
}

// The gate opens by itself after so long: see `containers/commit/session.php`.
const LONGEST_HOLD_MS = 10_000;

/** Works out what plugins must do along with a merge. `root` has the live schema selected. */
export async function findTasks(
  root: Connection,
  { request, checked }: PendingMerge,
  files: readonly string[],
  url: string,
): Promise<Task[]> {
  const { tablePrefix, isNetwork, rules } = request.policy.site;
  if (checked.edits.length === 0 && !mayNeedTasks(files, rules)) return [];
  const sites = await readSiteChanges(root, { edits: checked.edits, files, tablePrefix, url, isNetwork });
  return sites.flatMap((changes) => tasksFor(changes, rules));
}

/** Adds its tasks to the merge, if there is one. */
export async function planTasks(rollout: Rollout, { session, merge }: PreparedSchema, code: CodePlan): Promise<void> {
  const { previous, release, route } = rollout;
  if (!merge) return;
  const hasNewFiles = (code.kind === 'build' ? code.tree : code.image.tree) !== previous?.image.tree;
  const before = hasNewFiles ? await rollout.previousFiles() : undefined;
  const files = !before ? [] : code.kind === 'build' ? code.files : [...((await release.manifest())?.values() ?? [])];
  const { written, removed } = compareFiles(before ?? new Map(), files);
  const tasks = await findTasks(session.root, merge, [...written.map(({ path }) => path), ...removed], route.url);
  // Older code has nothing to migrate, and a rollback is in a hurry.
  merge.tasks = tasks.filter(({ call }) => !rollout.isRollback || call !== MIGRATE_AT_BOOT);
}

/** `undefined` where the merge has no such tasks. One that fails there is tried again after the switch. */
export async function prepareGateTasks(
  { release, reporter }: Rollout,
  merge: PendingMerge | undefined,
): Promise<GateTasks | undefined> {
  const tasks = merge?.tasks?.filter(({ isAtGate }) => isAtGate) ?? [];
  const [first] = tasks;
  if (!merge || !first) return undefined;
  // A migration has to meet the live data as the plugin boots. Otherwise WordPress can load before the gate closes.
  const { address } = first;
  const loadsAhead = tasks.every((task) => task.call !== MIGRATE_AT_BOOT && task.address === address);
  const runner = loadsAhead
    ? await startTasks(release.container, { address, tasks, isAtGate: true, rehearsal: REHEARSAL })
    : undefined;
  return {
    ready: runner?.ready ?? Promise.resolve(),
    async run() {
      const began = performance.now();
      const failed = await (runner
        ? runToEnd(release.container, runner, true)
        : runTasks(release.container, tasks, true));
      merge.finishedTasks = tasks.filter(
        ({ call, address }) => !failed.some(({ task }) => task.call === call && task.address === address),
      );
      if (performance.now() - began < LONGEST_HOLD_MS) return;
      reporter.warn(
        `The plugins' tasks took over ${LONGEST_HOLD_MS / 1000} s, so visitors were let in before they ended.`,
      );
      // The commit has flushed any object cache too early.
      await runTasks(release.container, [{ address, call: 'wp_cache_flush' }], false);
    },
    [Symbol.dispose]: () => runner?.[Symbol.dispose](),
  };
}

/** Runs the other tasks, once the release is live. The record keeps those that fail, for the next command. */
export async function runRemainingTasks(rollout: Rollout, { merge }: PreparedSchema): Promise<void> {
  const finished = await finishTasks(rollout.environment, rollout.record, merge?.finishedTasks);
  if (finished !== rollout.record) await rollout.save(finished);
}
