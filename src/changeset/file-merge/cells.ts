import { Readable } from 'node:stream';
import { layoutLines } from '../../formats/dump-folder/layout-file.js';
import { rowPrinter } from '../../formats/dump-folder/print-row.js';
import { insertHead } from '../../formats/dump-folder/row-files.js';
import { SYNTAX } from '../../formats/dump-folder/sort-key.js';
import type { Dump } from '../../formats/sql/dump.js';
import { readPieces } from '../../formats/sql/read.js';
import type { Table } from '../../formats/sql/table.js';
import { readLiterals, valueOf } from '../../formats/sql/values.js';
import type { Value } from '../changeset.js';
import type { Cells } from './entry.js';

/** A row file's rows. `undefined` if it holds anything that printing them would not give back. */
export async function readCells(schema: Dump, table: Table, text: string): Promise<Cells[] | undefined> {
  const lines = layoutLines(text, true);
  if (lines === undefined || lines.length === 0) return lines && [];
  const head = insertHead(table, 'utf8mb4');
  const file = { name: 'rows', open: () => Readable.from([Buffer.from(text, 'latin1')]) };
  const rows: Cells[] = [];
  for await (const pieces of readPieces([...schema, file])) {
    for (const piece of pieces.filter((each) => each.kind === 'rows')) {
      const print = rowPrinter(piece);
      for (const start of piece.starts) {
        const tuple = print(start);
        if (tuple === undefined || lines[rows.length] !== `${head}${tuple};`) return undefined;
        rows.push(
          readLiterals(Buffer.from(tuple, 'latin1'), 0, SYNTAX).map(({ start, end }) => tuple.slice(start, end)),
        );
      }
    }
  }
  return rows.length === lines.length ? rows : undefined;
}

export function tupleOf(cells: Cells): string {
  return `(${cells.join()})`;
}

export function valueIn(cell: string): Value {
  const bytes = Buffer.from(tupleOf([cell]), 'latin1');
  const [literal] = readLiterals(bytes, 0, SYNTAX);
  return literal ? valueOf(bytes, literal, SYNTAX) : null;
}
