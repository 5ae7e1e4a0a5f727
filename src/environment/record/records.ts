import { isDeepStrictEqual } from 'node:util';
import type Docker from 'dockerode';
import type { ContainerInfo } from 'dockerode';
import { codeOf, StagingError } from '../../core/errors.js';
import { closeDatabase, connectDatabase } from '../../database/server.js';
import { databaseName, type EnvironmentId, environmentName, isSameEnvironment } from '../../engine/names.js';
import { type EnvironmentRecord, STATE_FORMAT } from '../../engine/state/record.js';
import type { EnvironmentSecrets } from '../../engine/state/secrets.js';
import { describeFile, type ServerState, type StoredRecord } from '../../engine/state/server-state.js';
import { volumeExists } from '../../engine/volumes.js';
import { guessLive, readRecordCopy, recoverSecrets, writeRecordCopy } from './from-containers.js';
import {
  environmentsIn,
  listContainers,
  readDatabaseFacts,
  readForwards,
  readRouting,
  releasesIn,
  type Routing,
} from './observe.js';
import { type DatabaseFacts, isSettled, reconcile, servedRelease, withFacts } from './reconcile.js';

/** An environment as the server has it. */
export interface FoundRecord {
  /** `undefined` where nothing of it is there. With `doubt` set, it is a guess. */
  readonly record: EnvironmentRecord | undefined;
  /** A sentence on what is wrong with `record.json`, where that could not be used. */
  readonly fault?: string;
  /** Set where the record alone was not enough, so that the proxies were asked. */
  readonly routing?: readonly Routing[];
}

type AskDatabase = (records: readonly EnvironmentRecord[]) => Promise<DatabaseFacts | undefined>;

// Without the lock, a deploy can move on between two looks.
const MOST_LOOKS = 5;

/** The server's records, each compared with what is there. Every command reads and writes them through this. */
export class Records {
  /** This list only tells which records need a closer look, so it need not be fresh. */
  #containers: Promise<ContainerInfo[]> | undefined;
  readonly #copies = new Map<string, Promise<EnvironmentRecord | undefined>>();
  readonly #revisions = new Map<string, number>();

  constructor(
    private readonly docker: Docker,
    private readonly state: ServerState | undefined,
  ) {}

  /** What the proxies are to serve. No fault in one environment's record keeps it from giving the others. */
  async all(): Promise<EnvironmentRecord[]> {
    const [stored, containers] = await this.#list();
    const found = await Promise.all(
      idsIn(stored, containers).map(async (id) => {
        const own = storedOf(stored, id);
        // This command has reconciled it, and has written what it says now.
        if (own.record && this.state?.hasLocked(id)) return own.record;
        if (own.record && isRight(own.record, containers, await this.#copyOf(id))) return own.record;
        return (await this.#examine(own, () => Promise.resolve(undefined))).record ?? [];
      }),
    );
    return found.flat();
  }

  async environmentsOf(site: string): Promise<string[]> {
    return idsIn(...(await this.#list())).flatMap((id) => (id.site === site ? id.environment : []));
  }

  /** What visitors get now. It changes nothing, and needs no lock. The lock's holder brings its own `askDatabase`. */
  async find(id: EnvironmentId, askDatabase?: AskDatabase): Promise<FoundRecord> {
    const [[stored, containers], copy] = await Promise.all([this.#list(), readRecordCopy(this.docker, id)]);
    const own = storedOf(stored, id);
    this.#revisions.set(environmentName(id), Math.max(own.record?.revision ?? 0, copy?.revision ?? 0));
    // With no copy, only the database shows which numbers are used. That matters to a command that will change things.
    if (own.record && isRight(own.record, containers, copy) && (copy ?? !askDatabase)) return { record: own.record };
    return refuseNewer(own, await this.#examine(own, askDatabase ?? (() => this.#askRunningDatabase(id))));
  }

  /** The record of an environment that this command has locked and reconciled. */
  async locked(id: EnvironmentId): Promise<EnvironmentRecord | undefined> {
    return storedOf((await this.state?.storedRecords()) ?? [], id).record;
  }

  /** The copy costs a round trip. A record from which `reconcile` would conclude the same as from the last needs none. */
  async save(record: EnvironmentRecord, { withCopy } = { withCopy: true }): Promise<void> {
    // The time keeps the order where the last revision is lost, and the last revision where a clock is wrong.
    const revision = Math.max(this.#revisions.get(environmentName(record)) ?? 0, record.revision ?? 0, Date.now()) + 1;
    this.#revisions.set(environmentName(record), revision);
    const saved = { ...record, revision, doubt: undefined };
    await this.state?.saveRecord(saved);
    if (withCopy) await writeRecordCopy(this.docker, saved);
  }

  /** The secrets in the state, or else the ones in the containers. */
  async secrets(id: EnvironmentId): Promise<EnvironmentSecrets | undefined> {
    const stored = await this.state?.secrets(id).catch((error: unknown) => {
      if (codeOf(error) !== 'state-damaged') throw error;
    });
    if (stored) return stored;
    const [, containers] = await this.#list();
    for (const release of releasesIn(containers, id).keys()) {
      const recovered = await recoverSecrets(this.docker, id, release);
      if (recovered) return recovered;
    }
    return undefined;
  }

  /** The copy only tells whether a record is old, so it need not be fresh. */
  #copyOf(id: EnvironmentId): Promise<EnvironmentRecord | undefined> {
    const copy = this.#copies.get(environmentName(id)) ?? readRecordCopy(this.docker, id);
    this.#copies.set(environmentName(id), copy);
    return copy;
  }

  #list(): Promise<[StoredRecord[], ContainerInfo[]]> {
    return Promise.all([this.state?.storedRecords() ?? [], (this.#containers ??= listContainers(this.docker))]);
  }

  async #examine(stored: StoredRecord, askDatabase: AskDatabase, looks = 1): Promise<FoundRecord> {
    const found = await examine(this.docker, stored, askDatabase);
    const [all] = await this.#list();
    const again = storedOf(all, stored.id);
    if (looks === MOST_LOOKS || isDeepStrictEqual(again.record, stored.record)) return found;
    return this.#examine(again, askDatabase, looks + 1);
  }

  /** A database that is down has nothing to add: visitors get no page from any release. */
  async #askRunningDatabase(id: EnvironmentId): Promise<DatabaseFacts | undefined> {
    const password = (await this.secrets(id))?.rootPassword;
    const container = this.docker.getContainer(databaseName(id));
    const root = password && (await connectDatabase(container, { user: 'root', password }).catch(() => undefined));
    return root && readDatabaseFacts(root).finally(() => closeDatabase(root));
  }
}

/** An old record of the live release fits the containers too, and only its copy gives it away. */
function isRight(
  record: EnvironmentRecord,
  containers: readonly ContainerInfo[],
  copy: EnvironmentRecord | undefined,
): boolean {
  return (record.revision ?? 0) >= (copy?.revision ?? 0) && isSettled(record, releasesIn(containers, record));
}

async function examine(docker: Docker, stored: StoredRecord, askDatabase: AskDatabase): Promise<FoundRecord> {
  const { id } = stored;
  const [containers, copy] = await Promise.all([listContainers(docker), readRecordCopy(docker, id)]);
  const releases = releasesIn(containers, id);
  const records = [stored.record ?? [], copy ?? []].flat();
  if (records.length + releases.size === 0 && !(await volumeExists(docker, databaseName(id)))) {
    return { record: undefined };
  }

  const database = await askDatabase(records);
  const routing = await readRouting(docker, containers, id);
  const facts = { containers: releases, routed: routing.map(({ release }) => release), database };
  const now = new Date().toISOString();
  const record = reconcile(records, facts, now);
  if (record && stored.record && record.revision === stored.record.revision) return { record, routing };

  const file = describeFile(id, 'record.json');
  const fault = stored.fault?.message ?? `${file} ${stored.record ? 'is older than what runs' : 'is missing'}.`;
  if (record) return { record, routing, fault };
  const release = servedRelease(facts, await readForwards(docker, id, releases.keys()));
  const live = release === undefined ? undefined : await guessLive(docker, id, release, routing);
  const guess: EnvironmentRecord = { format: STATE_FORMAT, ...id, live, releases: [], doubt: doubtOf(stored, fault) };
  return { record: withFacts(guess, facts, now), routing, fault };
}

function doubtOf({ id: { site, environment }, fault: unreadable }: StoredRecord, fault: string): StagingError {
  if (unreadable?.code === 'newer-state') return unreadable;
  return new StagingError(
    unreadable?.code ?? 'state-missing',
    `The record of ${environment} of ${site} cannot be rebuilt from the server alone. ${fault}`,
    {
      hint: `In the repository of ${site}, run "staging adopt ${environment}". It takes over what runs, with its data.`,
    },
  );
}

/** The copy may be good enough to route by, but to write over a newer record would lose what that has. */
function refuseNewer({ fault }: StoredRecord, found: FoundRecord): FoundRecord {
  if (fault?.code !== 'newer-state') return found;
  if (!found.record) throw fault;
  return { ...found, record: { ...found.record, doubt: fault } };
}

function idsIn(stored: readonly StoredRecord[], containers: readonly ContainerInfo[]): EnvironmentId[] {
  const all = [...stored.map(({ id }) => id), ...environmentsIn(containers)];
  return [...new Map(all.map((id) => [environmentName(id), id])).values()];
}

function storedOf(stored: readonly StoredRecord[], id: EnvironmentId): StoredRecord {
  return stored.find((each) => isSameEnvironment(each.id, id)) ?? { id };
}
