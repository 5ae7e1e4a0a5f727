import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from 'mysql2/promise';
import { diskFull, type StagingError } from '../core/errors.js';

const CHECK_EVERY_MS = 5_000;
const PATIENCE_MS = 10_000;
const FULL_BELOW_BYTES = 1e6;

/**
 * On a full disk, the server does not fail a write to its accounts or to a MyISAM table, but waits for space without
 * end. This tells `onStuck`, and hangs up. It kills no statement, as a write that is broken off can damage such a table.
 */
export function watchForFullDisk(
  connection: Connection,
  freeBytes: () => Promise<number>,
  onStuck: (error: StagingError) => void,
): Disposable {
  const stopped = new AbortController();
  const pause = (ms: number): Promise<undefined> => sleep(ms, undefined, { signal: stopped.signal, ref: false });
  // A ping waits its turn behind the statement that is under way.
  const answers = (): Promise<true | undefined> =>
    Promise.race([connection.ping().then(() => true as const), pause(PATIENCE_MS)]);
  const watch = async (): Promise<void> => {
    do await pause(CHECK_EVERY_MS);
    while ((await freeBytes()) >= FULL_BELOW_BYTES || (await answers()));
    onStuck(diskFull("The server's disk is full, and the database is waiting for space."));
    // The driver's own ways to close would leave that statement's caller waiting.
    const stream: unknown = connection.config.stream;
    if (stream instanceof Duplex) stream.destroy();
  };
  watch().catch(() => undefined);
  return { [Symbol.dispose]: () => stopped.abort() };
}
