import type { TableChange } from './catalog.js';
import { malformed, type Place } from './errors.js';
import type { Insert } from './insert.js';
import { countLines } from './scan.js';
import type { Session } from './session.js';
import type { Tokens } from './tokens.js';
import { readLiterals, type Literal } from './values.js';

/** A dump is a sequence of pieces, whose `bytes` in order are the whole of it. */
export type Piece = Gap | Statement | Rows;

interface Located extends Place {
  readonly bytes: Buffer;
  /** The settings in force where the piece starts. */
  readonly session: Session;
}

/** What never reaches the server: whitespace, comments, DELIMITER, MariaDB's sandbox line. */
export interface Gap extends Located {
  readonly kind: 'gap';
}

/** Any statement but `INSERT ... VALUES`. */
export interface Statement extends Located {
  readonly kind: 'statement';
  /** `bytes` without the delimiter. */
  readonly sql: Buffer;
  readonly tokens: Tokens;
  readonly change: TableChange | undefined;
}

/** Whole rows: one INSERT, a part of a long one, or a run of one-row INSERTs with the same head. */
export interface Rows extends Located {
  readonly kind: 'rows';
  readonly insert: Insert;
  /** Where each row's brackets start and end in `bytes`. */
  readonly starts: readonly number[];
  readonly ends: readonly number[];
  /** What follows the last row, such as ON DUPLICATE KEY UPDATE. */
  readonly tail: Buffer | undefined;
  /** Earlier rows of the same statement were in the piece before. */
  readonly isContinued: boolean;
  readonly isStatementPerRow: boolean;
  /** It stands among the rows of a dump folder, none of which depends on the one before. */
  readonly isInRowFile: boolean;
  readonly hasHex: boolean;
}

export function placeAt(piece: Piece, offset: number): Place {
  return { file: piece.file, line: piece.line + countLines(piece.bytes.subarray(0, offset)) };
}

/** The values of the row at `start`, which must be as many as its columns, or none for a row of defaults. */
export function readRow(piece: Rows, start: number): Literal[] {
  const literals = readLiterals(piece.bytes, start, piece.session);
  const { names, table } = piece.insert;
  if (names.length === 0 || literals.length === 0 || literals.length === names.length) return literals;
  throw malformed(
    placeAt(piece, start),
    `a row of ${table.name} has ${literals.length} values for ${names.length} columns`,
    'Look for a missing or stray comma or quote in that row.',
  );
}
