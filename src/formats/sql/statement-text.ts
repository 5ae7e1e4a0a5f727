import { unsupported } from './errors.js';
import type { Rows, Statement } from './piece.js';
import { COMMA } from './scan.js';
import { WHOLE_INSERT_BYTES } from './splitter.js';

// These give SQL as the server should get it: without a delimiter, and with LF for a file's CRLF.

export function statementSql({ sql, session }: Statement): Buffer[] {
  return withPlainNewlines([sql], session.crlf);
}

/** One INSERT of the rows from `first` to `last`, in parts that share memory with the piece where they can. */
export function insertSql(piece: Rows, first = 0, last = piece.starts.length - 1): Buffer[] {
  const { bytes, starts, ends, insert, tail, session } = piece;
  if (tail && piece.isContinued) {
    throw unsupported(
      piece,
      `an INSERT with a clause after its rows is larger than the limit of ${WHOLE_INSERT_BYTES / 1024 / 1024} MiB`,
      'Split it into smaller statements.',
    );
  }
  const span = bytes.subarray(starts[first], ends[last]);
  const rows = piece.isStatementPerRow && last > first ? joinRows(span, piece, first, last) : span;
  return withPlainNewlines(tail ? [insert.head, rows, tail] : [insert.head, rows], session.crlf);
}

/** One character for each byte. */
export function toText(parts: readonly Buffer[]): string {
  return Buffer.concat(parts).toString('latin1');
}

function joinRows(span: Buffer, { starts, ends }: Rows, first: number, last: number): Buffer {
  const joined = Buffer.from(span);
  const offset = starts[first] ?? 0;
  let length = 0;
  for (let row = first; row <= last; row++) {
    const start = (starts[row] ?? 0) - offset;
    const end = (ends[row] ?? 0) - offset;
    if (row > first) joined[length++] = COMMA;
    joined.copyWithin(length, start, end);
    length += end - start;
  }
  return joined.subarray(0, length);
}

function withPlainNewlines(parts: Buffer[], crlf: boolean): Buffer[] {
  return crlf ? [Buffer.from(toText(parts).replaceAll('\r\n', '\n'), 'latin1')] : parts;
}
