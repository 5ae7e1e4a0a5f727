import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../core/errors.js';
import { settleEntry } from '../../database/merge/journal.js';
import { closeDatabase } from '../../database/server.js';
import { inspectContainer } from '../../engine/containers.js';
import { databaseName } from '../../engine/names.js';
import { compareFiles } from '../../engine/release/manifest.js';
import { updateUploads } from '../../engine/release/php.js';
import { staleContainers } from '../../engine/release/prune.js';
import { setCron, stopForwarding } from '../../engine/release/web.js';
import type { EnvironmentRecord, Live, ReleaseEntry } from '../../engine/state/record.js';
import { volumeExists } from '../../engine/volumes.js';
import { ManagedProxy } from '../../proxy/managed.js';
import { listenersOf, visitorHeaders } from '../../proxy/routes.js';
import type { LockedEnvironment } from '../lock.js';
import { releaseRoutes, validateSwitch } from '../route/proxies.js';
import { retryTasks } from '../tasks.js';
import { unplaceUploads } from '../uploads.js';
import { readReleaseSettings, writeRecordCopy } from './from-containers.js';
import { readDatabaseFacts } from './observe.js';
import { warnOfSetAside } from './problems.js';
import type { DatabaseFacts } from './reconcile.js';
import type { FoundRecord } from './records.js';

// A rollback waits for this look, so a slow release gets the benefit of the doubt.
const LOOK_TIMEOUT_MS = 2000;

/**
 * The first step of every command that changes an environment: makes its record say what the server has, and finishes
 * a switch that a killed command left halfway. It drops no data, and refuses a record that would be only a guess.
 */
export async function reconcileRecord(environment: LockedEnvironment): Promise<EnvironmentRecord | undefined> {
  const record = await reconcileForRollout(environment);
  return record && retryTasks(environment, record);
}

/** Leaves the plugins' unfinished tasks to the new release, which may be what mends them. */
export async function reconcileForRollout(environment: LockedEnvironment): Promise<EnvironmentRecord | undefined> {
  const record = await reconcileOrGuess(environment);
  if (record?.doubt) throw record.doubt;
  return record;
}

/** Reconciles for a command that can work from a guess. A guess has `doubt` set and is not saved. */
export async function reconcileOrGuess(environment: LockedEnvironment): Promise<EnvironmentRecord | undefined> {
  const found = await environment.records.find(environment.id, (records) => askDatabase(environment, records));
  const { record, routing } = found;
  return record && routing && !record.doubt ? repair(environment, { ...found, record }) : record;
}

async function askDatabase(
  environment: LockedEnvironment,
  records: readonly EnvironmentRecord[],
): Promise<DatabaseFacts | undefined> {
  const { docker, id } = environment;
  const [record] = records;
  const isHalfway = records.some(({ pending, previous }) => pending ?? previous);
  const [secrets, container] = await Promise.all([
    environment.records.secrets(id),
    inspectContainer(docker, databaseName(id)),
  ]);
  // Only a record says which slot a new container is to have.
  const canAsk = container
    ? container.State.Running || isHalfway
    : record && (await volumeExists(docker, databaseName(id)));
  if (!secrets || !canAsk) return undefined;
  const database = environment.database(secrets);
  const starting = container ? database.start(record?.slot, environment.signal) : database.revive(record?.slot);
  // Unless a commit may have been cut off, a database that is down must not stop a command that has no use for it.
  const root = await starting.catch((error: unknown) => {
    if (isHalfway || environment.signal.aborted) throw error;
  });
  if (!root) return undefined;
  try {
    const facts = await readDatabaseFacts(root);
    const written = [...facts.changesets].flatMap(([release, state]) => (state === 'ready' ? release : []));
    const announced = records.flatMap(({ pending, releases }) =>
      releases.flatMap(({ number, hasChangeset }) => (hasChangeset && number === pending?.release ? number : [])),
    );
    if (written.length + announced.length === 0) return facts;
    // A commit that is still on its way must not land after this look.
    for (const release of new Set([...written, ...announced])) await settleEntry(root, release);
    return await readDatabaseFacts(root);
  } finally {
    await closeDatabase(root);
  }
}

async function repair(
  environment: LockedEnvironment,
  { record, fault, routing = [] }: FoundRecord & { readonly record: EnvironmentRecord },
): Promise<EnvironmentRecord> {
  const { docker, id, state, records, reporter } = environment;
  const stored = await records.locked(id);
  const { live } = record;
  const isRouted = routing.every(({ release, isRunning }) => release === live?.release || !isRunning);
  if (isRouted && !record.claim && isDeepStrictEqual(asStored(record), stored)) {
    await writeRecordCopy(docker, record);
    return record;
  }

  if (fault !== undefined) {
    await state.keepFile(id, 'record.json');
    reporter.warn(`${fault} It has been rebuilt from the server.`);
  }
  warnOfSetAside(record, stored, reporter);
  await records.save(record);
  if (live) await finishSwitch(environment, live);
  // The claim goes last, so this is repeated until it has been done once.
  const cutOff = record.claim && record.releases.at(-1);
  if (live && cutOff?.outcome === 'unfinished') {
    const when =
      cutOff.number === live.release
        ? 'after it went live'
        : `before it went live, so release ${live.release} still is`;
    reporter.info(`Release ${cutOff.number} was cut off ${when}.`);
    if (cutOff.number === live.release) await warnIfBroken(environment, record);
    await settleUploads(environment, record, cutOff).catch((error: unknown) =>
      reporter.warn(`The uploads may be as release ${cutOff.number} left them: ${messageOf(error)}`),
    );
  }
  const settled = { ...record, claim: undefined };
  if (record.claim) await releaseRoutes(environment, record, settled);
  return settled;
}

/** Gives the live release its visitors and its cron. A proxy that is stopped gets its config when it is started. */
export async function finishSwitch(environment: LockedEnvironment, { release, route }: Live): Promise<void> {
  const { docker, id, records, reporter, signal } = environment;
  const { container } = environment.release(release);
  try {
    const settings = await readReleaseSettings(docker, id, release);
    if (!settings) return;
    await stopForwarding(container, release);
    await environment.withProxyLock({ signal }, async () => {
      const running = await Promise.all(listenersOf(route).map((each) => new ManagedProxy(docker, each).isRunning()));
      if (!running.includes(false)) await (await validateSwitch(environment, route, await records.all())).activate();
    });
    for (const name of await staleContainers(docker, id, release)) await setCron(docker.getContainer(name), undefined);
    if (!settings.guards?.cron) await setCron(container, route.url);
  } catch (error) {
    reporter.warn(`Could not finish the switch to release ${release}, so the next deploy will: ${messageOf(error)}`);
  }
}

/** A release that was cut off may never have been confirmed, or may have been on its way out. */
async function warnIfBroken(
  { docker, id, config: { health }, reporter, signal }: LockedEnvironment,
  record: EnvironmentRecord,
): Promise<void> {
  if (!record.live) return;
  const request = { path: health.path, headers: visitorHeaders(record), timeoutMs: LOOK_TIMEOUT_MS, signal };
  const page = await new ManagedProxy(docker, record.live.route.listener).fetch(request).catch(() => undefined);
  if (!page || page.status < 500) return;
  reporter.warn(
    `Visitors get release ${record.live.release}, and GET ${health.path} answers ${page.status}. "staging rollback ${id.environment}" brings back the one before.`,
  );
}

/** Takes back a restore's uploads if it did not go live, or updates those that git changed for a release that did. */
async function settleUploads(
  environment: LockedEnvironment,
  { live, releases }: EnvironmentRecord,
  { number, database }: ReleaseEntry,
): Promise<void> {
  if (number !== live?.release) {
    if (database === 'replace') await unplaceUploads(environment, number);
    return;
  }
  const release = environment.release(number);
  const previous = releases.findLast((entry) => entry.data && entry.number < number);
  const before = previous && (await environment.release(previous.number).manifest());
  const after = before && (await release.manifest());
  if (!before || !after) return;
  await updateUploads(release.container, [before], compareFiles(before, [...after.values()]).written);
}

function asStored(record: EnvironmentRecord): unknown {
  return JSON.parse(JSON.stringify(record));
}
