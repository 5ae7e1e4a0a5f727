import type { Connection } from 'mysql2/promise';
import { messageOf, StagingError } from '../../core/errors.js';
import type { Reporter, Step } from '../../core/reporter.js';
import { watchForFullDisk } from '../../database/full-disk.js';
import { closeDatabase } from '../../database/server.js';
import { type EnvironmentRecord, type ReleaseEntry, STATE_FORMAT } from '../../engine/state/record.js';
import type { EnvironmentSecrets } from '../../engine/state/secrets.js';
import { removeEnvironment } from '../destroy.js';
import { releaseRoutes } from '../routing.js';
import { type Target, whoAmI } from '../target.js';
import type { Plan } from './plan.js';

const LONGEST_HISTORY = 100;

/** One try at making a release live: its entry in the record, and the undo of each step so far. */
export class Deployment implements AsyncDisposable {
  readonly release: number;
  readonly reporter: Reporter;
  /** Aborts on Ctrl-C, when the lock is lost, and when a step that runs alongside has failed. */
  readonly signal: AbortSignal;
  #record: EnvironmentRecord;
  #secrets: EnvironmentSecrets | undefined;
  readonly #failure = new AbortController();
  readonly #undos: (() => Promise<void>)[] = [];
  readonly #connections = new Map<Connection, Disposable>();

  constructor(
    readonly target: Target,
    readonly plan: Plan,
  ) {
    const { record = { format: STATE_FORMAT, ...target.id, releases: [] }, commit, database } = plan;
    this.release = plan.release;
    this.reporter = target.reporter;
    this.signal = AbortSignal.any([target.signal, this.#failure.signal]);
    this.#secrets = plan.secrets;
    const entry: ReleaseEntry = {
      number: this.release,
      commit: commit.id,
      subject: commit.subject.slice(0, 200),
      by: whoAmI(),
      startedAt: new Date().toISOString(),
      outcome: 'unfinished',
      database,
      restores: plan.rollback?.to,
      formerBase: plan.base && (plan.base.database ?? null),
    };
    const isRecent = ({ number, image }: ReleaseEntry): boolean => number > this.release - LONGEST_HISTORY || !!image;
    this.#record = { ...record, slot: plan.slot, releases: [...record.releases.filter(isRecent), entry] };
  }

  /** As last saved. */
  get record(): EnvironmentRecord {
    return this.#record;
  }

  /** The record with changes to it and to this release's entry. It is not saved. */
  recordWith(changes: Partial<EnvironmentRecord>, entry: Partial<ReleaseEntry> = {}): EnvironmentRecord {
    const record = { ...this.#record, ...changes };
    const releases = record.releases.map((each) => (each.number === this.release ? { ...each, ...entry } : each));
    return { ...record, releases };
  }

  async save(record: EnvironmentRecord): Promise<void> {
    await this.target.state.saveRecord(record);
    this.#record = record;
  }

  /** Closes this release's entry, and gives up the route that is not the live one. */
  async end(entry: Partial<ReleaseEntry>): Promise<void> {
    const ended = this.recordWith({ claim: undefined }, { ...entry, finishedAt: new Date().toISOString() });
    await releaseRoutes(this.target, this.#record, ended);
  }

  /** Makes them on a first deploy. Call it before any steps that run together. */
  async secrets(): Promise<EnvironmentSecrets> {
    return (this.#secrets ??= await this.target.state.createSecrets(this.target.id, this.plan.load?.salts));
  }

  step<T>(title: string, work: (step: Step) => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    return this.reporter.step(title, work);
  }

  /** Register an undo before its step, and let it cope with a step that got only part of the way. */
  onUndo(undo: () => Promise<void>): void {
    this.#undos.push(undo);
  }

  /** Closes `connection` after the last step or undo. */
  keepOpen(connection: Connection): Connection {
    this.#connections.set(connection, this.watch(connection));
    return connection;
  }

  /** Fails the deploy if a full disk holds up `connection`. */
  watch(connection: Connection): Disposable {
    return watchForFullDisk(
      connection,
      () => this.target.state.freeBytes(),
      (error) => this.#failure.abort(error),
    );
  }

  /** The first to fail stops the others, and is thrown once they have all stopped. */
  async together<T extends Promise<unknown>[]>(...steps: T): Promise<{ [K in keyof T]: Awaited<T[K]> }> {
    await Promise.all(steps.map((step) => step.catch((error: unknown) => this.#failure.abort(error))));
    this.signal.throwIfAborted();
    return Promise.all(steps);
  }

  async allOrNothing<T>(steps: () => Promise<T>): Promise<T> {
    try {
      return await steps();
    } catch (thrown) {
      // When the connection breaks, the first call to notice may not know why. This one does.
      if (!this.target.state.lost.aborted) await this.target.state.freeBytes().catch(() => undefined);
      const error: unknown = this.target.signal.aborted
        ? this.target.signal.reason
        : (this.#failure.signal.reason ?? thrown);
      // Without the lock, another deploy may be at work already. It cleans up after this one.
      if (!this.target.state.lost.aborted) await this.#undo(error);
      throw error;
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const [connection, watcher] of this.#connections) {
      watcher[Symbol.dispose]();
      await closeDatabase(connection);
    }
  }

  async #undo(error: unknown): Promise<void> {
    const live = this.plan.record?.live;
    try {
      await this.reporter.step('Undo', async (step) => {
        if (!live) return removeEnvironment(this.target);
        // Each undo relies on the ones before it: a container must not go while the proxy still sends visitors to it.
        for (const undo of this.#undos.toReversed()) await undo();
        await this.end({ outcome: 'failed', error: error instanceof StagingError ? error.code : 'unexpected' });
        step.detail(`release ${live.release} is still live`);
      });
    } catch (undoError) {
      this.reporter.warn(`Could not undo everything, so the next deploy will: ${messageOf(undoError)}`);
    }
  }
}
