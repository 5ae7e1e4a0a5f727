import type { Connection, ResultSetHeader, RowDataPacket } from 'mysql2/promise';
import { abortable } from '../../core/abortable.js';

const BINARY_CHARSET_NUMBER = 63;

export type SqlError = Error & { errno: number; sqlMessage: string };

/** A connection that sends each character of a query as one byte, whatever character set the dump declares. */
export class BinaryConnection {
  constructor(
    private readonly connection: Connection,
    private readonly signal: AbortSignal | undefined,
  ) {
    // mysql2 encodes queries by this setting, and changes it whenever the server reports a SET NAMES.
    // Only the client's encoder is pinned: the server still reads the bytes as the dump told it to.
    Object.defineProperty(connection.config, 'charsetNumber', {
      get: () => BINARY_CHARSET_NUMBER,
      set: () => undefined,
    });
  }

  /** Runs one or more statements, and gives a result for each. */
  async run(sql: string): Promise<Partial<ResultSetHeader>[]> {
    const [results] = await this.#abortable(() => this.connection.query<ResultSetHeader | ResultSetHeader[]>(sql));
    return Array.isArray(results) ? results : [results];
  }

  async row(sql: string): Promise<string[]> {
    const [rows] = await this.#abortable(() => this.connection.query<RowDataPacket[]>({ sql, rowsAsArray: true }));
    return Object.values(rows[0] ?? {}).map(String);
  }

  async #abortable<T>(query: () => Promise<T>): Promise<T> {
    this.signal?.throwIfAborted();
    return this.signal ? abortable(this.signal, query()) : query();
  }
}

/** An error that the server sent about a statement, as opposed to a lost connection or an abort. */
export function isServerError(error: unknown): error is SqlError {
  return error instanceof Error && 'sqlMessage' in error && typeof error.sqlMessage === 'string' && 'errno' in error;
}
