import type { Container } from 'dockerode';
import { StagingError } from '../../core/errors.js';
import { type Commit, type Gate, reachGate, type Statement } from '../../engine/release/gate.js';

export interface CommitRequest extends Omit<Commit, 'statements'> {
  /** Either release's. */
  readonly container: Container;
  /** That container's, where it was reached ahead of time. */
  readonly gate?: Gate;
  /** Asked again, with `isStale`, whenever the live data has changed under the last answer. */
  readonly statements: (isStale: boolean) => Promise<readonly Statement[]>;
  /** Runs after the commit, while visitors still wait. */
  readonly alongside: (() => Promise<void>) | undefined;
  /** How long slow requests get to end. */
  readonly slowMs: number;
  readonly signal?: AbortSignal;
}

const FIRST_PATIENCE_MS = 150;
const MOST_BUSY = 5;
const MOST_STALE = 10;

/**
 * Commits while no request is running, and hands the site to another release in the same instant. A try that would
 * hold visitors up for long is given up, and the next has more patience. Says whether a request outlasted them all.
 */
export async function commitAtGate({ container, from, to, host, ...request }: CommitRequest): Promise<boolean> {
  const deadline = performance.now() + request.slowMs;
  for (let busy = 0, stale = 0; ;) {
    request.signal?.throwIfAborted();
    await using gate = (busy + stale === 0 && request.gate) || (await reachGate(container));
    const slowMs = Math.max(0, Math.round(deadline - performance.now()));
    const close = { slowMs, patienceMs: FIRST_PATIENCE_MS * 2 ** busy, force: busy >= MOST_BUSY };
    // A row that every request writes can only be merged with the gate closed.
    const closesFirst = stale >= 2;
    const isBusy = closesFirst && (await gate.ask({ close, holds: true })).status === 'busy';
    const answer = isBusy
      ? undefined
      : await gate.ask({
          close: closesFirst ? undefined : close,
          commit: { statements: await request.statements(stale > 0), from, to, host },
          holds: request.alongside !== undefined,
        });
    if (answer?.status === 'committed') {
      await request.alongside?.();
      return answer.overlaps;
    }
    if (!answer || answer.status === 'busy') busy++;
    else if (answer.status !== 'stale' || ++stale >= MOST_STALE) {
      const what = answer.table ? `the rows of ${answer.table}` : 'the changeset';
      const why = answer.status === 'stale' ? 'something else keeps changing or locking them' : answer.error;
      throw new StagingError('commit-failed', `The database did not take ${what}: ${why ?? ''}. Nothing has changed.`, {
        hint: 'Check the free disk space, and "staging logs --service database". Then try again.',
      });
    }
  }
}
