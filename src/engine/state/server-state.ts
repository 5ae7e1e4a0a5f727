import type Docker from 'dockerode';
import { StagingError } from '../../core/errors.js';
import { poll } from '../../core/poll.js';
import { revealAsJson } from '../../core/secret.js';
import { type EnvironmentId, isSameEnvironment, STATE_NAME } from '../names.js';
import { volumeExists } from '../volumes.js';
import { openStateSession, removeStateContainer } from './container.js';
import { type EnvironmentRecord, parseRecord } from './record.js';
import { type EnvironmentSecrets, secretsSchema } from './secrets.js';
import type { StateSession } from './session.js';
import { parseStored, parseStoredJson, stateDamaged } from './stored.js';

export interface LockRequest {
  /** Who is asking and what for, on one line. */
  readonly holder: string;
  readonly signal?: AbortSignal;
  readonly onWait?: (holder: string) => void;
}

/** An environment's `record.json`: what it says, or why it cannot be read. */
export interface StoredRecord {
  readonly id: EnvironmentId;
  readonly record?: EnvironmentRecord;
  readonly fault?: StagingError;
}

const LOCK_WAIT_MINUTES = 30;
const PROXY_LOCK = 'proxy';

/** Every environment's record and secrets, and the locks. Disposing of it frees the locks. */
export class ServerState implements AsyncDisposable {
  /** Fetched along with a lock, which saves a round trip. It lasts until the next write or unlock. */
  #atLock: string | undefined;
  /** Whether the last change was to save a record, so that the server is not empty. */
  #hasSaved = false;
  readonly #locked = new Set<string>();

  private constructor(
    private readonly docker: Docker,
    private readonly session: StateSession,
  ) {}

  static async open(docker: Docker, image: () => Promise<string>): Promise<ServerState> {
    return new ServerState(docker, await openStateSession(docker, image));
  }

  /** `undefined` on a server where nothing is deployed, which is left untouched. */
  static async openIfAny(docker: Docker, image: () => Promise<string>): Promise<ServerState | undefined> {
    return (await volumeExists(docker, STATE_NAME)) ? ServerState.open(docker, image) : undefined;
  }

  get lost(): AbortSignal {
    return this.session.lost;
  }

  /** What the files say, which may not be what the server has. */
  async storedRecords(): Promise<StoredRecord[]> {
    const files = (this.#atLock ?? (await this.session.ask('records'))).matchAll(
      /(?:^| )([a-z\d-]+)_([a-z\d-]+):(\S*)/g,
    );
    return [...files].map(([, site = '', environment = '', content = '']) =>
      readRecord({ site, environment }, content),
    );
  }

  async saveRecord(record: EnvironmentRecord): Promise<void> {
    this.#atLock = undefined;
    await this.session.ask('write', `${keyOf(record)}/record.json`, JSON.stringify(record));
    this.#hasSaved = true;
  }

  /** Keeps a file that is about to be rebuilt, with `.replaced` added to its name. */
  async keepFile(id: EnvironmentId, file: 'record.json' | 'secrets.json'): Promise<void> {
    await this.session.ask('keep', `${keyOf(id)}/${file}`);
  }

  async secrets(id: EnvironmentId): Promise<EnvironmentSecrets | undefined> {
    const stored = await this.read(id, 'secrets.json');
    return stored === undefined ? undefined : parseStored(secretsSchema, stored, describeFile(id, 'secrets.json'));
  }

  async saveSecrets(id: EnvironmentId, secrets: EnvironmentSecrets): Promise<void> {
    await this.session.ask('write', `${keyOf(id)}/secrets.json`, revealAsJson(secrets));
  }

  /** The gzipped dump of a site as it was installed, which is its base until git has one. */
  async installedDump(id: EnvironmentId): Promise<Buffer | undefined> {
    const stored = await this.read(id, 'installed.json');
    return typeof stored === 'string' ? Buffer.from(stored, 'base64') : undefined;
  }

  async saveInstalledDump(id: EnvironmentId, dump: Buffer): Promise<void> {
    await this.session.ask('write', `${keyOf(id)}/installed.json`, JSON.stringify(dump.toString('base64')));
  }

  async forget(id: EnvironmentId): Promise<void> {
    this.#atLock = undefined;
    this.#hasSaved = false;
    await this.session.ask('remove', keyOf(id));
  }

  /** The free space on the disk that holds Docker's containers. */
  async freeBytes(): Promise<number> {
    const [blocks = 0, blockBytes = 0] = (await this.session.ask('free')).split(' ').map(Number);
    return blocks * blockBytes;
  }

  /** The time by the server's clock, which Docker's times follow. */
  async now(): Promise<Date> {
    return new Date(Number(await this.session.ask('now')));
  }

  async lockEnvironment(id: EnvironmentId, request: LockRequest): Promise<void> {
    await this.lock(keyOf(id), request);
    this.#locked.add(keyOf(id));
  }

  hasLocked(id: EnvironmentId): boolean {
    return this.#locked.has(keyOf(id));
  }

  /**
   * Guards what sites share: the proxies, and the routes in the records from which they are rendered. Every site waits
   * for it, so `work` must wait for neither a person nor a visitor. It is told whether this command was the last to have it.
   */
  async withProxyLock<T>(request: LockRequest, work: (wasLast: boolean) => Promise<T>): Promise<T> {
    const wasLast = await this.lock(PROXY_LOCK, request);
    try {
      return await work(wasLast);
    } finally {
      this.#atLock = undefined;
      // Requests are carried out in order, and a failure shows in the next.
      if (!this.lost.aborted) this.session.ask('unlock', PROXY_LOCK).catch(() => undefined);
    }
  }

  /** The last command to leave an empty server removes the state container. */
  async [Symbol.asyncDispose](): Promise<void> {
    try {
      if (this.lost.aborted || this.#hasSaved) return;
      if ((await this.session.ask('retire')) === 'ok') await removeStateContainer(this.docker);
    } finally {
      await this.session.close();
    }
  }

  private async read(id: EnvironmentId, file: string): Promise<unknown> {
    const content = await this.session.ask('read', `${keyOf(id)}/${file}`);
    return content === '-' ? undefined : decode(content, describeFile(id, file));
  }

  /** Says whether the same holder had it last. */
  private async lock(name: string, { holder, signal, onWait }: LockRequest): Promise<boolean> {
    let blocker = '';
    const taken = await poll({ timeoutMs: LOCK_WAIT_MINUTES * 60_000, intervalMs: 100, signal }, async () => {
      const [answer, records] = await Promise.all([
        this.session.ask('lock', name, holder.replace(/\s+/g, ' ')),
        this.session.ask('records'),
      ]);
      if (!answer.startsWith('held ')) {
        this.#atLock = records;
        return answer;
      }
      const current = answer.slice('held '.length);
      if (current !== blocker && current !== '') onWait?.((blocker = current));
      return undefined;
    });
    if (taken !== undefined) return taken === 'again';
    throw new StagingError('locked', `Gave up after ${LOCK_WAIT_MINUTES} minutes of waiting for ${blocker}.`, {
      hint: 'Try again when that command has ended. If it hangs, stop it: its lock then frees itself.',
    });
  }
}

/** What messages call one of an environment's files. */
export function describeFile(id: EnvironmentId, file: string): string {
  return `/state/environments/${keyOf(id)}/${file} in the container ${STATE_NAME}`;
}

function readRecord(id: EnvironmentId, content: string): StoredRecord {
  const file = describeFile(id, 'record.json');
  try {
    const record = parseRecord(decode(content, file), file);
    return isSameEnvironment(record, id)
      ? { id, record }
      : { id, fault: stateDamaged(file, "it is another environment's") };
  } catch (error) {
    if (error instanceof StagingError) return { id, fault: error };
    throw error;
  }
}

/** The decoder drops the byte order mark that an editor may have added. */
function decode(base64: string, file: string): unknown {
  return parseStoredJson(new TextDecoder().decode(Buffer.from(base64, 'base64')), file);
}

function keyOf({ site, environment }: EnvironmentId): string {
  return `${site}_${environment}`;
}
