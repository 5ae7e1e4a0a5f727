import { unsupported } from './errors.js';
import type { Rows, Statement } from './piece.js';
import { WHOLE_INSERT_BYTES } from './splitter.js';

// These give SQL as a string with one character for each byte, without its delimiter.

export function statementText({ sql, session }: Statement): string {
  return withPlainNewlines(sql.toString('latin1'), session.crlf);
}

/** One INSERT of the rows from `first` up to `last`. */
export function insertText(piece: Rows, first = 0, last = piece.starts.length - 1): string {
  const { bytes, starts, ends, insert, tail, session } = piece;
  if (tail && piece.isContinued) {
    throw unsupported(
      piece,
      `an INSERT with a clause after its rows is larger than the limit of ${WHOLE_INSERT_BYTES / 1024 / 1024} MiB`,
      'Split it into smaller statements.',
    );
  }
  const text = bytes.toString('latin1', starts[first], ends[last]);
  const offset = starts[first] ?? 0;
  const rows = piece.isStatementPerRow
    ? starts
        .slice(first, last + 1)
        .map((start, index) => text.slice(start - offset, (ends[first + index] ?? 0) - offset))
        .join(',')
    : text;
  return withPlainNewlines(insert.head.toString('latin1') + rows + (tail?.toString('latin1') ?? ''), session.crlf);
}

function withPlainNewlines(text: string, crlf: boolean): string {
  return crlf ? text.replaceAll('\r\n', '\n') : text;
}
