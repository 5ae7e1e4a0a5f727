import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, ResultSetHeader, RowDataPacket } from 'mysql2/promise';
import { codeOf, StagingError } from '../../core/errors.js';

export type Bytes = Buffer | null;

// A lock wait that was refused, on MariaDB and on MySQL, and a deadlock.
const BUSY_CODES = ['ER_LOCK_WAIT_TIMEOUT', 'ER_LOCK_NOWAIT', 'ER_LOCK_DEADLOCK'];
const RETRY_FOR_MS = 30_000;
const RETRY_PAUSE_MS = 25;

/** Keeps only the code of the driver's error, whose message and `sql` can both quote a secret. */
export class ServerError extends StagingError {
  constructor(
    action: string,
    readonly serverCode: string,
  ) {
    super('database-refused', `The database could not ${action} (${serverCode}).`, {
      hint: BUSY_CODES.includes(serverCode)
        ? 'Another transaction kept the rows locked. Let it end, then try again.'
        : 'Check that the database is running, that its disk has room and that each value suits its column.',
    });
  }
}

/** Somebody else wrote between our read and our write: the transaction is to be run again. */
export class ConcurrentWrite extends ServerError {}

/** Hex needs no escaping, whatever the session's `sql_mode`. */
export function bytesLiteral(value: Bytes | string): string {
  return value === null ? 'NULL' : `X'${Buffer.from(value).toString('hex')}'`;
}

export function textLiteral(value: Bytes | string): string {
  return `CONVERT(${bytesLiteral(value)} USING utf8mb4)`;
}

/** A text's UTF-8 bytes, which the driver hands over as they are, and which compare without a collation. */
export function asUtf8(expression: string): string {
  return `CAST(CONVERT(${expression} USING utf8mb4) AS BINARY)`;
}

/** Every selected expression must be binary. `action` completes "The database could not". */
export async function select(connection: Connection, action: string, sql: string): Promise<Bytes[][]> {
  const [rows] = await guard(action, connection.query<RowDataPacket[]>({ sql, rowsAsArray: true }));
  return rows.map((row) => Object.values<unknown>(row).map((value) => (Buffer.isBuffer(value) ? value : null)));
}

/** Returns how many rows it matched. */
export async function execute(connection: Connection, action: string, sql: string): Promise<number> {
  const [result] = await guard(action, connection.query<ResultSetHeader>(sql));
  return result.affectedRows;
}

/**
 * A transaction that stays out of visitors' way. READ COMMITTED locks neither gaps nor rows that are only copied, and
 * `work` locks with NOWAIT: it gives up its locks and starts again, as a deadlock could cost a visitor's write.
 */
export async function inTransaction<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + RETRY_FOR_MS;
  for (;;) {
    await execute(connection, 'start a transaction', 'SET TRANSACTION ISOLATION LEVEL READ COMMITTED');
    await execute(connection, 'start a transaction', 'START TRANSACTION');
    try {
      const result = await work();
      await execute(connection, 'commit', 'COMMIT');
      return result;
    } catch (error) {
      // If this fails, the connection is gone and the server has rolled back.
      await connection.query('ROLLBACK').catch(() => undefined);
      const isBusy = error instanceof ServerError && BUSY_CODES.includes(error.serverCode);
      if (!(isBusy || error instanceof ConcurrentWrite) || Date.now() > deadline) throw error;
      await sleep(RETRY_PAUSE_MS);
    }
  }
}

async function guard<T>(action: string, query: Promise<T>): Promise<T> {
  try {
    return await query;
  } catch (error) {
    // The driver has no names for MariaDB's own errors.
    const number = error instanceof Error && 'errno' in error ? `error ${String(error.errno)}` : undefined;
    throw new ServerError(action, codeOf(error) ?? number ?? 'the connection is closed');
  }
}
