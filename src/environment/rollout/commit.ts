import { abortable } from '../../core/abortable.js';
import { messageOf } from '../../core/errors.js';
import { commitAtGate } from '../../database/merge/commit.js';
import { markEntry, openJournal, settleEntry, writeEntry } from '../../database/merge/journal.js';
import { prepareChangeset } from '../../database/merge/prepare.js';
import { markServed } from '../../database/schema-states.js';
import { webHost } from '../../engine/names.js';
import { type Gate, startCommitSession, type CommitStatement } from '../../engine/release/gate.js';
import { MIGRATE_AT_BOOT } from '../../wordpress/tasks.js';
import { runTasks, warnOfFailed } from '../tasks.js';
import type { SetFields } from './fields.js';
import { type PendingMerge, refuseConflicts, undoRequest, warnAboutMerge } from './merge.js';
import type { Rollout } from './rollout.js';
import type { PreparedSchema } from './schema.js';
import { type GateTasks, prepareGateTasks } from './tasks.js';

/** The change to live data that is about to be made. Disposing of it lets go of the gate. */
export interface PendingCommit extends AsyncDisposable {
  /** Set where there is a row or a field to change, or a task that visitors must wait for. */
  readonly gate: Gate | undefined;
  readonly fields: SetFields['pending'];
  readonly tasks: GateTasks | undefined;
}

/** Adds git's tables, columns and keys. The release that is live does not mind them. */
export async function alterTables(rollout: Rollout, { session, data, merge }: PreparedSchema): Promise<void> {
  const alterations = merge?.checked.alterations.filter(({ forward }) => forward) ?? [];
  if (alterations.length === 0) return;
  await rollout.step('Add tables and columns', async () => {
    for (const { forward = '', backward } of alterations) {
      for (const note of await session.define(data.schema, [forward])) rollout.reporter.warn(note);
      rollout.onUndo(async () => {
        // Once visitors have had the new release, they may have written there.
        if (backward && !merge?.wasCommitted) await session.define(data.schema, [backward]);
      });
    }
  });
}

/** Where there is data to commit, starts the PHP that will do it, which gets ready while the proxy checks its config. */
export async function prepareCommit(
  rollout: Rollout,
  { session, data, merge }: PreparedSchema,
  { pending: fields }: SetFields,
): Promise<PendingCommit> {
  const hasRows = merge && merge.checked.edits.length + merge.checked.formerTables.length > 0;
  const tasks = await prepareGateTasks(rollout, merge);
  rollout.onDispose(() => Promise.resolve(tasks?.[Symbol.dispose]()));
  const gate =
    hasRows || fields || tasks
      ? await openJournal(session.root, data.schema).then(() => startCommitSession(rollout.release.container))
      : undefined;
  return { gate, fields, tasks, [Symbol.asyncDispose]: async () => gate?.[Symbol.asyncDispose]() };
}

/**
 * Changes the data that the live release shares with the new one, and from that instant has it forward its requests.
 * The record must name the new release as pending, so that after a kill the next command knows what to finish.
 */
export async function commitData(
  rollout: Rollout,
  schema: PreparedSchema,
  { gate, fields, tasks }: PendingCommit,
): Promise<void> {
  const { environment, config, release, previous, reporter, signal } = rollout;
  const { root } = schema.session;
  const { merge } = schema;
  if (!merge || !previous) return;
  if (gate) {
    await markIfNew(rollout, schema);
    await rollout.step('Commit the data', async () => {
      rollout.onSwitchBack(() => revertCommit(rollout, schema, merge, fields, previous.release));
      rollout.onUndo(async () => {
        if (merge.wasCommitted) await release.drain();
      });
      const statements = async (isStale: boolean): Promise<CommitStatement[]> => {
        if (isStale) merge.checked = await prepareChangeset(root, merge.request);
        refuseConflicts(merge.checked, merge.request);
        await writeEntry(root, release.number, merge.checked);
        return [markEntry(release.number, 'applied'), ...merge.checked.statements];
      };
      await abortable(signal, tasks?.ready ?? Promise.resolve());
      const overlaps = await commitAtGate({
        container: release.container,
        gate,
        from: previous.release,
        to: release.number,
        host: webHost(environment.id, release.number),
        statements,
        alongside: inTurn(fields?.apply, tasks && (() => tasks.run())),
        slowMs: config.drain.timeoutMs,
        urgency: rollout.isRollback ? 'rollback' : undefined,
        signal,
      });
      if (overlaps) {
        reporter.warn(
          'A slow request to the old release was still running when the data changed. What it writes is kept.',
        );
      }
    });
  }
  warnAboutMerge(merge.checked, merge.request, reporter);
}

/** Marks a schema as served. Call it before visitors reach it: with the commit if there is one, or else with the switch. */
export async function markIfNew({ previous }: Rollout, { session, data }: PreparedSchema): Promise<void> {
  if (data.schema !== previous?.data.schema) await markServed(session.root, data.schema);
}

async function revertCommit(
  { environment, config, release, reporter }: Rollout,
  { session, data }: PreparedSchema,
  merge: PendingMerge,
  fields: PendingCommit['fields'],
  old: number,
): Promise<void> {
  const root = await session.reconnect();
  if (!(await settleEntry(root, release.number))) return;
  merge.wasCommitted = true;
  const { container } = (await environment.release(old).isRunning()) ? environment.release(old) : release;
  // The gate's PHP starts while the inverse is worked out.
  await using gate = await startCommitSession(container);
  await root.query('USE ??', [data.schema]);
  const request = await undoRequest(root, [release.number], merge.request.policy, 'live');
  const keepFields = (error: unknown): void =>
    reporter.warn(`The fields keep their new values until the next deploy: ${messageOf(error)}`);
  const prices = merge.tasks?.filter(({ isAtGate, call }) => isAtGate && call !== MIGRATE_AT_BOOT) ?? [];
  const restorePrices = async (): Promise<void> =>
    warnOfFailed(await runTasks(container, prices, true), 'Save each of these in wp-admin.', reporter);
  await commitAtGate({
    container,
    gate,
    from: release.number,
    to: old,
    host: webHost(environment.id, old),
    statements: async () => [
      markEntry(release.number, 'undone'),
      ...(await prepareChangeset(root, request)).statements,
    ],
    alongside: inTurn(fields && (() => fields.undo().catch(keepFields)), prices.length > 0 ? restorePrices : undefined),
    slowMs: config.drain.timeoutMs,
    urgency: 'undo',
  });
}

/** One step that runs those of `steps` that exist, or `undefined` where none does. */
function inTurn(...steps: ((() => Promise<unknown>) | undefined)[]): (() => Promise<void>) | undefined {
  if (steps.every((step) => !step)) return undefined;
  return async () => {
    for (const step of steps) await step?.();
  };
}
