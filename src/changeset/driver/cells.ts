import { layoutLines } from '../../formats/dump-folder/layout-file.js';
import { rowPrinter, storedColumns } from '../../formats/dump-folder/print-row.js';
import { insertHead } from '../../formats/dump-folder/row-files.js';
import { SYNTAX } from '../../formats/dump-folder/sort-key.js';
import type { Dump } from '../../formats/sql/dump.js';
import { textDump } from '../../formats/sql/open.js';
import { readSegments } from '../../formats/sql/read.js';
import type { Table } from '../../formats/sql/table.js';
import { readLiterals } from '../../formats/sql/values.js';
import { canonicalValue } from '../canonical.js';
import type { Row } from '../changeset.js';
import { toValue } from '../dump-rows.js';

/** A row's values as the layout spells them, one character for each byte. */
export type Cells = readonly string[];

const SESSION = { ...SYNTAX, charset: 'utf8mb4', timeZone: '+00:00' };

/** A row file's rows. `undefined` if it holds anything that printing them would not give back. */
export async function readCells(schema: Dump, table: Table, text: string): Promise<Cells[] | undefined> {
  const lines = layoutLines(text, true);
  if (lines === undefined || lines.length === 0) return lines && [];
  const head = insertHead(table, 'utf8mb4');
  const rows: Cells[] = [];
  for await (const segments of readSegments([...schema, ...textDump('rows', Buffer.from(text, 'latin1'))])) {
    for (const segment of segments.filter((each) => each.kind === 'rows')) {
      const print = rowPrinter(segment);
      for (const start of segment.starts) {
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

export function printCells(cells: Cells): string {
  return `(${cells.join()})`;
}

/** A value that only a server knows, such as a default of the current time, is its own spelling. */
export function parseCells(table: Table, cells: Cells): Row {
  const bytes = Buffer.from(printCells(cells), 'latin1');
  const literals = readLiterals(bytes, 0, SYNTAX);
  return new Map(
    storedColumns(table.columns).map((column, at) => {
      const literal = literals[at];
      const text = literal && canonicalValue({ bytes, session: SESSION, insert: { table } }, literal, column);
      return [column.name, toValue(text === undefined ? cells[at] : text) ?? null];
    }),
  );
}

export function hasSameCells(a: Cells | undefined, b: Cells | undefined): boolean {
  return a && b ? a.every((cell, at) => cell === b[at]) : a === b;
}
