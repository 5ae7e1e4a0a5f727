import type { Connection, FieldPacket, ResultSetHeader, RowDataPacket } from 'mysql2/promise';
import { abortable } from '../core/abortable.js';
import { messageOf, StagingError } from '../core/errors.js';

export interface StatementResult {
  readonly columns: readonly string[];
  /** Each value as the bytes that the server sent. */
  readonly rows: readonly (readonly (Buffer | null)[])[];
  /** Set for a statement that gives no rows. */
  readonly affectedRows?: number;
}

type Answer = RowDataPacket[] | ResultSetHeader;

/** Runs the user's own SQL, and gives a result for each statement. */
export async function runStatements(
  connection: Connection,
  sql: string,
  signal: AbortSignal,
): Promise<StatementResult[]> {
  try {
    // With a second statement, mysql2 always gives a list of results.
    const [answers, fields] = await abortable(
      signal,
      connection.query<RowDataPacket[][]>({
        sql: `DO 0;${sql}`,
        rowsAsArray: true,
        typeCast: (field) => field.buffer(),
      }),
    );
    if (!Array.isArray(answers)) return [];
    return answers.map((answer, index) => resultOf(answer, fields[index])).slice(1);
  } catch (error) {
    throw new StagingError('query-failed', `The database refused the query: ${messageOf(error)}`, {
      hint: 'Correct the SQL. Any statements before the one that failed have run.',
      cause: error,
    });
  }
}

function resultOf(answer: Answer, fields: FieldPacket | FieldPacket[] | undefined): StatementResult {
  if (!Array.isArray(answer)) return { columns: [], rows: [], affectedRows: answer.affectedRows };
  return {
    columns: [fields ?? []].flat().map((field) => field.name),
    rows: answer.map((row) => Object.values(row).map((value) => (Buffer.isBuffer(value) ? value : null))),
  };
}
