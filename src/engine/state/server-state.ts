import type Docker from 'dockerode';
import * as z from 'zod';
import { StagingError } from '../../core/errors.js';
import { poll } from '../../core/poll.js';
import { type EnvironmentId, STATE_NAME } from '../names.js';
import { volumeExists } from '../volumes.js';
import { openKeeper, removeKeeper } from './keeper.js';
import { type EnvironmentRecord, parseRecord } from './record.js';
import { type EnvironmentSecrets, generateSecrets, parseSecrets } from './secrets.js';
import type { Session } from './session.js';

export interface LockRequest {
  /** Who is asking and what for, on one line. */
  readonly holder: string;
  readonly signal?: AbortSignal;
  readonly onWait?: (holder: string) => void;
}

const LOCK_WAIT_MINUTES = 30;
const PROXY_LOCK = 'proxy';

/** Every environment's record and secrets, and the locks. Disposing of it frees the locks. */
export class ServerState implements AsyncDisposable {
  /** Fetched along with a lock, which saves a round trip. It lasts until the next write or unlock. */
  #atLock: string | undefined;
  /** Whether the last change was to save a record, so that the server is not empty. */
  #hasSaved = false;

  private constructor(
    private readonly docker: Docker,
    private readonly session: Session,
  ) {}

  static async open(docker: Docker, keeperImage: () => Promise<string>): Promise<ServerState> {
    return new ServerState(docker, await openKeeper(docker, keeperImage));
  }

  /** `undefined` on a server where nothing is deployed, which is left untouched. */
  static async openIfAny(docker: Docker, keeperImage: () => Promise<string>): Promise<ServerState | undefined> {
    return (await volumeExists(docker, STATE_NAME)) ? ServerState.open(docker, keeperImage) : undefined;
  }

  get lost(): AbortSignal {
    return this.session.lost;
  }

  async records(): Promise<EnvironmentRecord[]> {
    return z
      .array(z.unknown())
      .parse(JSON.parse(this.#atLock ?? (await this.session.ask('records'))))
      .map(parseRecord);
  }

  async record(id: EnvironmentId): Promise<EnvironmentRecord | undefined> {
    if (this.#atLock) return (await this.records()).find((record) => keyOf(record) === keyOf(id));
    const stored = await this.read(id, 'record.json');
    return stored === null ? undefined : parseRecord(stored);
  }

  async saveRecord(record: EnvironmentRecord): Promise<void> {
    this.#atLock = undefined;
    await this.session.ask('write', `${keyOf(record)}/record.json`, JSON.stringify(record));
    this.#hasSaved = true;
  }

  async secrets(id: EnvironmentId): Promise<EnvironmentSecrets | undefined> {
    const stored = await this.read(id, 'secrets.json');
    return stored === null ? undefined : parseSecrets(stored);
  }

  async createSecrets(id: EnvironmentId, salts?: EnvironmentSecrets['salts']): Promise<EnvironmentSecrets> {
    const stored = generateSecrets(salts);
    await this.session.ask('write', `${keyOf(id)}/secrets.json`, JSON.stringify(stored));
    return parseSecrets(stored);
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

  /** On the disk that holds Docker's containers. */
  async freeBytes(): Promise<number> {
    const [blocks = 0, blockBytes = 0] = (await this.session.ask('free')).split(' ').map(Number);
    return blocks * blockBytes;
  }

  lockEnvironment(id: EnvironmentId, request: LockRequest): Promise<void> {
    return this.lock(keyOf(id), request);
  }

  /** Guards what sites share: the proxies, and the routes in the records from which they are rendered. */
  async withProxyLock<T>(request: LockRequest, work: () => Promise<T>): Promise<T> {
    await this.lock(PROXY_LOCK, request);
    try {
      return await work();
    } finally {
      this.#atLock = undefined;
      // Requests are carried out in order, and a failure shows in the next.
      if (!this.lost.aborted) this.session.ask('unlock', PROXY_LOCK).catch(() => undefined);
    }
  }

  /** The last command to leave an empty server removes the keeper. */
  async [Symbol.asyncDispose](): Promise<void> {
    try {
      if (this.lost.aborted || this.#hasSaved) return;
      if ((await this.session.ask('retire')) === 'ok') await removeKeeper(this.docker);
    } finally {
      await this.session.close();
    }
  }

  private async read(id: EnvironmentId, file: string): Promise<unknown> {
    return JSON.parse(await this.session.ask('read', `${keyOf(id)}/${file}`));
  }

  private async lock(name: string, { holder, signal, onWait }: LockRequest): Promise<void> {
    let blocker = '';
    const taken = await poll({ timeoutMs: LOCK_WAIT_MINUTES * 60_000, intervalMs: 100, signal }, async () => {
      const [answer, records] = await Promise.all([
        this.session.ask('lock', name, holder.replace(/\s+/g, ' ')),
        this.session.ask('records'),
      ]);
      if (answer === 'ok') return (this.#atLock = records);
      const current = answer.slice('held '.length);
      if (current !== blocker && current !== '') onWait?.((blocker = current));
      return undefined;
    });
    if (taken) return;
    throw new StagingError('locked', `Gave up after ${LOCK_WAIT_MINUTES} minutes of waiting for ${blocker}.`, {
      hint: 'Try again when that command has ended. If it hangs, stop it: its lock then frees itself.',
    });
  }
}

function keyOf({ site, environment }: EnvironmentId): string {
  return `${site}_${environment}`;
}
