import { messageOf, StagingError } from '../../core/errors.js';
import { describeLocation, type DumpLocation } from '../../formats/sql/errors.js';
import { locationAt, type RowsSegment, type StatementSegment } from '../../formats/sql/segment.js';
import { withoutQuotedValue } from '../../wordpress/scrub/database-errors.js';
import type { SqlError } from './binary-connection.js';

/** A statement on its way to the server. */
export interface Outgoing {
  readonly segment: StatementSegment | RowsSegment;
  /** Set when it is one row of the segment. */
  readonly row?: number;
  readonly sql: readonly Buffer[];
}

const MAX_QUOTED_CHARACTERS = 24;
const MAX_MESSAGE_CHARACTERS = 300;

const HINTS: readonly (readonly [errnos: readonly number[], hint: string])[] = [
  [[1044, 1045, 1142, 1143, 1227, 1370], "A dump may touch only the site's own database. Remove that statement."],
  [[1062], 'Two rows have the same key. Delete or change one of them.'],
  [[1146], 'Export the structure of the tables as well as their data.'],
  [[1148, 3948, 4166], 'A dump cannot load other files. Export the rows as INSERT statements.'],
  [[1021, 1114], 'Free some disk space on the server, then try again.'],
];

/** A statement of a dump that the server refused, with the server's number for the error. */
export class RejectedStatement extends StagingError {
  readonly errno: number;

  /** The driver's error is not kept as the cause, because it carries megabytes of the dump's rows. */
  constructor(statement: Outgoing, { errno, sqlMessage }: SqlError) {
    const place = locationOf(statement, sqlMessage);
    const hint =
      HINTS.find(([errnos]) => errnos.includes(errno))?.[1] ?? 'Correct that statement, or export the dump again.';
    const message = `${describeLocation(place)}: the database refused the statement: ${shorten(sqlMessage)} (error ${errno}).`;
    super('import-failed', message, { hint });
    this.errno = errno;
  }
}

export function importInterrupted([first]: readonly Outgoing[], error: unknown): unknown {
  if (first === undefined || !(error instanceof Error && 'fatal' in error)) return error;
  const message = `The database connection was lost at or after ${describeLocation(locationOf(first))}: ${messageOf(error)}`;
  return new StagingError('import-interrupted', message, {
    hint: "Check the database container's log, and the server's free memory and disk, then try again.",
  });
}

export function locationOf({ segment, row }: Outgoing, serverMessage = ''): DumpLocation {
  const rowNumber = Number(/ at row (\d+)$/.exec(serverMessage)?.[1]);
  const start = segment.kind === 'rows' ? segment.starts[row ?? rowNumber - 1] : undefined;
  if (start !== undefined) return locationAt(segment, start);
  return { file: segment.file, line: segment.line + Number(/' at line (\d+)$/.exec(serverMessage)?.[1] ?? 1) - 1 };
}

function shorten(message: string): string {
  const cut = (text: string): string =>
    text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text;
  const brief = message.replace(/^You have an error[^]*? near '([^]*)' at line \d+$/, (_, near: string) => {
    // What follows the first quote is a value, and what follows the statement is ours.
    return `syntax error near "${cut(near.split(/['"\n]/, 1)[0] ?? '')}"`;
  });
  // A restore loads visitors' rows, and an ALTER TABLE goes through the live ones.
  return withoutQuotedValue(brief)
    .replace(/\p{Cc}/gu, ' ')
    .slice(0, MAX_MESSAGE_CHARACTERS);
}
