import type { Dump } from './dump.js';
import type { Place } from './errors.js';
import { readRow, type Rows, type Statement } from './piece.js';
import { readPieces } from './read.js';
import type { Table } from './table.js';
import { valueOf } from './values.js';

export type { Column, Table } from './table.js';

/** Unescaped bytes. A number is its digits, and an expression such as `NOW()` is its text. */
export type Row = readonly (Buffer | null)[];

export interface RowBatch {
  /** As defined so far. A batch with no rows announces each CREATE TABLE and ALTER TABLE, so the last word counts. */
  readonly table: Table;
  /** The name of each value in a row. Empty when neither the INSERT nor a CREATE TABLE gives them. */
  readonly columns: readonly string[];
  /** The values share memory with megabytes of the dump: copy (`Buffer.from`) the few that you keep. */
  readonly rows: readonly Row[];
  /** The character set that text values are written in, as SET NAMES gave it. */
  readonly charset: string;
}

export interface RowOptions {
  readonly tables?: (name: string) => boolean;
  /** Hears of each statement that changes rows in a way that only a server can work out, such as an UPDATE. */
  readonly onUnapplied?: (place: Place) => void;
  readonly signal?: AbortSignal;
}

const ROWS_PER_BATCH = 1000;

/** The tables and rows of a dump, in the dump's order. */
export async function* readRows(dump: Dump, options: RowOptions = {}): AsyncIterable<RowBatch> {
  const { tables = () => true, onUnapplied, signal } = options;
  for await (const pieces of readPieces(dump, { signal })) {
    for (const piece of pieces) {
      if (piece.kind === 'gap') continue;
      const { file, line } = piece;
      if (piece.kind === 'rows') {
        if (piece.tail) onUnapplied?.({ file, line });
        if (tables(piece.insert.table.name)) yield* batchesOf(piece);
        continue;
      }
      if (/^(?:UPDATE|DELETE|INSERT|REPLACE|CALL|LOAD)$/.test(piece.tokens[0]?.key ?? ''))
        onUnapplied?.({ file, line });
      const table = definedBy(piece);
      if (table === undefined || !tables(table.name)) continue;
      yield { table, columns: table.columns.map(({ name }) => name), rows: [], charset: piece.session.charset };
    }
  }
}

/** Each table's final definition, in a quick pass that unescapes no row: for when keys are needed before rows. */
export async function readTables(dump: Dump, signal?: AbortSignal): Promise<Map<string, Table>> {
  const tables = new Map<string, Table>();
  for await (const pieces of readPieces(dump, { signal })) {
    for (const piece of pieces) {
      if (piece.kind === 'gap') continue;
      const table = piece.kind === 'rows' ? piece.insert.table : definedBy(piece);
      if (table) tables.set(table.name, table);
      if (piece.kind === 'statement' && piece.change?.kind === 'drop') {
        for (const name of piece.change.names) tables.delete(name);
      }
    }
  }
  return tables;
}

function definedBy({ change }: Statement): Table | undefined {
  return change?.kind === 'create' || change?.kind === 'alter' ? change.table : undefined;
}

function* batchesOf(piece: Rows): Generator<RowBatch> {
  const { bytes, insert, session, starts } = piece;
  for (let first = 0; first < starts.length; first += ROWS_PER_BATCH) {
    const rows = starts
      .slice(first, first + ROWS_PER_BATCH)
      .map((start) => readRow(piece, start).map((literal) => valueOf(bytes, literal, session)));
    yield { table: insert.table, columns: insert.names, rows, charset: session.charset };
  }
}
