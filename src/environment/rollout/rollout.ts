import { messageOf, StagingError } from '../../core/errors.js';
import type { Reporter, Step } from '../../core/reporter.js';
import type { Manifest } from '../../engine/release/manifest.js';
import {
  type EnvironmentRecord,
  type Live,
  type ReleaseEntry,
  type ServedRoute,
  STATE_FORMAT,
} from '../../engine/state/record.js';
import { type EnvironmentSecrets, generateSecrets } from '../../engine/state/secrets.js';
import type { SiteConfig } from '../../site/config.js';
import type { Database } from '../database.js';
import type { LockedEnvironment } from '../lock.js';
import * as lifecycle from '../record/lifecycle.js';
import { warnOfSetAside } from '../record/problems.js';
import type { Release } from '../release.js';
import { removeEnvironment } from '../remove.js';
import { releaseRoutes } from '../route/proxies.js';
import { explainOutage } from './outage.js';
import { formerBaseOf, type Plan } from './plan.js';
import type { StartingPoint } from './starting-point.js';

type Undo = () => Promise<void>;

/** One try at making a release live: its entry in the record, and the undo of each step so far. */
export class Rollout implements AsyncDisposable {
  readonly start: StartingPoint;
  readonly config: SiteConfig;
  /** The new release, and the one that is live when the rollout starts. */
  readonly release: Release;
  readonly previous: Live | undefined;
  readonly route: ServedRoute;
  /** Made anew for a first deploy, where `reserveRoute` saves them. */
  readonly secrets: EnvironmentSecrets;
  readonly database: Database;
  /** A rollback is an emergency, and goes to a release that has served before, so it waits less and forgives more. */
  readonly isRollback: boolean;
  readonly reporter: Reporter;
  /** Aborts on Ctrl-C, when the lock is lost, and when a step that runs alongside has failed. */
  readonly signal: AbortSignal;
  /** Set by an undo, if the release had got as far as the switch. */
  takenBack: Live | undefined;
  #record: EnvironmentRecord;
  readonly #failure = new AbortController();
  readonly #switchesBack: Undo[] = [];
  readonly #undos: Undo[] = [];
  readonly #disposals: Undo[] = [];

  constructor(
    readonly environment: LockedEnvironment,
    { start, settings, commit, code, data }: Plan,
  ) {
    this.start = start;
    this.config = environment.config;
    this.release = environment.release(start.release);
    this.previous = start.record?.live;
    this.route = settings.route;
    this.secrets = start.secrets ?? generateSecrets({ salts: data.kind === 'replace' ? data.salts : undefined });
    this.database = environment.database(this.secrets);
    this.isRollback = code.kind === 'rollback';
    this.reporter = environment.reporter;
    this.signal = AbortSignal.any([environment.signal, this.#failure.signal]);

    const { record = { format: STATE_FORMAT, ...environment.id, releases: [] }, slot } = start;
    const base = formerBaseOf(data);
    const entry = {
      ...lifecycle.newEntry(start.release, commit, data.kind),
      restores: code.kind === 'rollback' ? code.release : undefined,
      formerBase: base && (base.database ?? null),
    };
    this.#record = lifecycle.begin({ ...record, slot }, entry);
  }

  get record(): EnvironmentRecord {
    return this.#record;
  }

  /** The record with this release taken back. It is not saved. */
  get undone(): EnvironmentRecord {
    return lifecycle.undo(this.#record, this.release.number, new Date().toISOString());
  }

  /** See `Records.save` for when the copy is needed. */
  async save(record: EnvironmentRecord, { withCopy } = { withCopy: false }): Promise<void> {
    await this.environment.records.save(record, { withCopy });
    this.#record = record;
  }

  /** Closes this release's entry, and gives up the route that is not the live one. */
  async end(outcome: Pick<ReleaseEntry, 'outcome' | 'error'>): Promise<void> {
    const ended = lifecycle.end(this.#record, this.release.number, {
      ...outcome,
      finishedAt: new Date().toISOString(),
    });
    await releaseRoutes(this.environment, this.#record, ended);
    warnOfSetAside(ended, this.start.record, this.reporter);
  }

  /** The files of the release that was live, where its container is still there to say. */
  async previousFiles(): Promise<Manifest | undefined> {
    return this.previous && this.environment.release(this.previous.release).manifest();
  }

  step<T>(title: string, work: (step: Step) => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    return this.reporter.step(title, work);
  }

  /** Register it before a step that can send visitors to the new release. These run first in an undo, and all at once. */
  onSwitchBack(undo: Undo): void {
    this.#switchesBack.push(undo);
  }

  /**
   * Register an undo before its step, and let it cope with a step that got only part of the way. These run once
   * visitors are back, the last first, and one that fails stops no other.
   */
  onUndo(undo: Undo): void {
    this.#undos.push(undo);
  }

  /** `close` runs after the last step or undo. */
  onDispose(close: () => Promise<void>): void {
    this.#disposals.push(close);
  }

  /** Stops the steps that are running. The first error is the one that is reported. */
  fail(error: unknown): void {
    this.#failure.abort(error);
  }

  /** The first to fail stops the others, and is thrown once they have all stopped. */
  async together<T extends Promise<unknown>[]>(...steps: T): Promise<{ [K in keyof T]: Awaited<T[K]> }> {
    await Promise.all(steps.map((step) => step.catch((error: unknown) => this.fail(error))));
    this.signal.throwIfAborted();
    return Promise.all(steps);
  }

  /** Runs the steps up to the confirmation of the switch. If one fails, all are undone. */
  async allOrNothing<T>(steps: () => Promise<T>): Promise<T> {
    const { state, signal } = this.environment;
    const began = state.now().catch(() => new Date());
    try {
      const result = await steps();
      this.#record = lifecycle.confirm(this.#record);
      return result;
    } catch (thrown) {
      // When the connection breaks, the first call to notice may not know why. This one does.
      if (!state.lost.aborted) await state.freeBytes().catch(() => undefined);
      const error: unknown = signal.aborted ? signal.reason : (this.#failure.signal.reason ?? thrown);
      // Without the lock, another deploy may be at work already. It cleans up after this one.
      throw state.lost.aborted ? error : await this.#undo(error, await began);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const close of this.#disposals) await close();
  }

  /** Gives the error to report. A restart of the database or the proxy may be known only once it is over. */
  async #undo(error: unknown, began: Date): Promise<unknown> {
    const { environment, start, route, previous } = this;
    const services = environment.services({ release: start.release, route });
    let cause: unknown;
    const findCause = async (): Promise<unknown> =>
      (cause ??= await explainOutage(environment, services, began, error));
    try {
      await this.reporter.step('Undo', async (step) => {
        if (!start.isFirst || this.#switchesBack.length > 0) {
          await this.#switchBack();
          await this.#cleanUp();
        }
        const found = await findCause();
        if (start.isFirst && !this.#record.setAside) return removeEnvironment(environment, this.#record);
        await this.end({ outcome: 'failed', error: found instanceof StagingError ? found.code : 'unexpected' });
        if (previous) step.detail(`release ${previous.release} is still live`);
      });
    } catch (undoError) {
      this.#warnOfLeftovers(undoError);
    }
    return findCause();
  }

  /** If it fails, visitors may still have the new release. Then nothing of that is removed, and the record still names it. */
  async #switchBack(): Promise<void> {
    const outcomes = await Promise.allSettled(this.#switchesBack.map((undo) => undo()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    this.takenBack = [this.#record.pending, this.#record.live].find((each) => each?.release === this.release.number);
    // Only a release that visitors could reach leaves anything to set aside.
    const setAside = outcomes.length > 0 ? this.undone.setAside : this.#record.setAside;
    if (this.takenBack) await this.save({ ...this.undone, setAside });
  }

  async #cleanUp(): Promise<void> {
    for (const undo of this.#undos.toReversed()) await undo().catch((error: unknown) => this.#warnOfLeftovers(error));
  }

  #warnOfLeftovers(error: unknown): void {
    this.reporter.warn(`Could not undo everything, so the next deploy will: ${messageOf(error)}`);
  }
}
