import { commitAtGate } from '../../database/merge/commit.js';
import { markEntry, openJournal, settleEntry, writeEntry } from '../../database/merge/journal.js';
import { checkMerge } from '../../database/merge/merge.js';
import { isRunning } from '../../engine/containers.js';
import { webHost, webName } from '../../engine/names.js';
import { type Gate, reachGate, type Statement } from '../../engine/release/gate.js';
import { drainWeb } from '../../engine/release/web.js';
import type { Live } from '../../engine/state/record.js';
import { type Merging, type PreparedData, runAsUser } from './data.js';
import type { Deployment } from './deployment.js';
import type { SetFields } from './fields.js';
import { refuseConflicts, undoRequest, warnAboutMerge } from './merge.js';

/** Adds git's tables, columns and keys. The release that is live does not mind them. */
export async function alterTables(deployment: Deployment, { schema, merging }: PreparedData): Promise<void> {
  const alterations = merging?.checked.alterations.filter(({ forward }) => forward) ?? [];
  if (alterations.length === 0) return;
  await deployment.step('Add tables and columns', async () => {
    for (const { forward = '', backward } of alterations) {
      for (const note of await runAsUser(deployment, schema, [forward])) deployment.reporter.warn(note);
      deployment.onUndo(async () => {
        // Once visitors have had the new release, they may have written there.
        if (backward && !merging?.wasCommitted) await runAsUser(deployment, schema, [backward]);
      });
    }
  });
}

/** Where there is data to commit, starts the PHP that will do it, which gets ready while the proxy checks its config. */
export async function prepareCommit(
  { target, release }: Deployment,
  { merging, pendingFields }: PreparedData & SetFields,
): Promise<Gate | undefined> {
  const hasRows = merging && merging.checked.edits.length + merging.checked.formerTables.length > 0;
  return hasRows || pendingFields ? reachGate(target.docker.getContainer(webName(target.id, release))) : undefined;
}

/**
 * Changes the data that the live release shares with the new one, and from that instant has it hand its requests on.
 * The record names `next` first, so that after a kill the next command knows what to finish.
 */
export async function commitData(
  deployment: Deployment,
  data: PreparedData & SetFields,
  next: Live,
  gate: Gate | undefined,
): Promise<void> {
  const { target, plan, release, reporter, signal } = deployment;
  const { root, schema, merging, pendingFields } = data;
  const from = plan.record?.live?.release;
  if (!merging || from === undefined) return;
  if (!gate) {
    warnAboutMerge(merging.checked, merging.request, reporter);
    return;
  }

  await deployment.step('Commit the data', async () => {
    await openJournal(root, schema);
    await deployment.save(deployment.recordWith({ pending: next }, { hasChangeset: true }));
    deployment.onUndo(() => uncommit(deployment, data, merging, from));
    const statements = async (isStale: boolean): Promise<Statement[]> => {
      if (isStale) merging.checked = await checkMerge(root, merging.request);
      refuseConflicts(merging.checked, merging.request);
      await writeEntry(root, release, merging.checked);
      return [markEntry(release, 'applied'), ...merging.checked.statements];
    };
    const overlaps = await commitAtGate({
      container: target.docker.getContainer(webName(target.id, release)),
      gate,
      from,
      to: release,
      host: webHost(target.id, release),
      statements,
      alongside: pendingFields?.apply,
      slowMs: plan.config.drain.timeoutMs,
      signal,
    });
    if (overlaps)
      reporter.warn(
        'A request to the old release was still running when the data changed. "drain.timeout" gives it longer.',
      );
  });
  warnAboutMerge(merging.checked, merging.request, reporter);
}

async function uncommit(
  deployment: Deployment,
  data: PreparedData & SetFields,
  merging: Merging,
  old: number,
): Promise<void> {
  const { target, plan, release } = deployment;
  const { docker, id } = target;
  const { timeoutMs } = plan.config.drain;
  if (await settleEntry(data.root, release)) {
    merging.wasCommitted = true;
    const request = await undoRequest(data.root, [release], merging.request.policy, 'live');
    const runner = (await isRunning(docker, webName(id, old))) ? old : release;
    await commitAtGate({
      container: docker.getContainer(webName(id, runner)),
      from: release,
      to: old,
      host: webHost(id, old),
      statements: async () => [markEntry(release, 'undone'), ...(await checkMerge(data.root, request)).statements],
      alongside: data.pendingFields?.undo,
      slowMs: timeoutMs,
    });
    await drainWeb(docker, webName(id, release), timeoutMs);
  }
  await deployment.save(deployment.recordWith({ pending: undefined }, { hasChangeset: undefined }));
}
