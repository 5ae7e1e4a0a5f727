import { layoutText } from '../../formats/dump-folder/layout-file.js';
import { storedColumns } from '../../formats/dump-folder/print-row.js';
import { blockOf, insertHead } from '../../formats/dump-folder/row-files.js';
import { rowOrder } from '../../formats/dump-folder/sort-key.js';
import type { Dump } from '../../formats/sql/dump.js';
import { readPieces } from '../../formats/sql/read.js';
import type { Table } from '../../formats/sql/table.js';
import type { Row } from '../changeset.js';
import { readCells, tupleOf, valueIn } from './cells.js';
import type { Cells, Conflict, Entry, MergeRules, Subject, Versions } from './entry.js';
import { disputeDuplicates, renumber } from './keys.js';
import { mergeRows } from './merge-rows.js';
import { disputeMoves, spansOf } from './moved-rows.js';

export interface RowFile {
  /** One character for each byte. A version that lacks the file is empty. */
  readonly texts: Versions<string>;
  /** The file with its table's CREATE TABLE. */
  readonly schema: Dump;
  /** What follows the table's name in this file's name, and in that of each other row file that the table ever had. */
  readonly label: string;
  readonly otherLabels: readonly string[];
}

export interface MergedRows {
  readonly text: string;
  readonly conflicts: readonly Conflict[];
}

/** Merges three versions of a row file. `undefined` unless each holds only rows, as the layout spells them. */
export async function mergeRowFile(file: RowFile, rules: MergeRules): Promise<MergedRows | undefined> {
  const table = await tableIn(file.schema);
  if (!table) return undefined;
  const subject = describe(table, rules);
  const read = async (text: string): Promise<Cells[] | undefined> => {
    const rows = await readCells(file.schema, table, text);
    const hasTwins = rows && rowOrder(table).isUnique && new Set(rows.map(subject.orderOf)).size < rows.length;
    return hasTwins ? undefined : rows;
  };
  const base = file.texts.base === '' ? [] : await read(file.texts.base);
  const [ours, theirs] = [await read(file.texts.ours), await read(file.texts.theirs)];
  if (!base || !ours || !theirs) return undefined;

  const versions = { base, ours, theirs };
  const entries = mergeRows(subject, versions, rules);
  const spans = isDivided(table, file) ? spansOf(subject, versions) : undefined;
  if (spans) disputeMoves(entries, spans);
  const blockOfRow = (row: Cells | undefined): number | undefined => blockOf(row?.[subject.serial] ?? '');
  renumber(subject, entries, (row) =>
    spans ? spans.ours(row) && spans.theirs(row) : blockOfRow(row) === blockOfRow(ours[0]),
  );
  disputeDuplicates(subject, entries);

  const sorted = inOrder(subject, entries);
  return { text: print(table, sorted), conflicts: sorted.flatMap((entry) => conflictOf(subject, entry) ?? []) };
}

async function tableIn(schema: Dump): Promise<Table | undefined> {
  let table: Table | undefined;
  for await (const pieces of readPieces(schema)) {
    for (const piece of pieces) {
      if (piece.kind === 'statement' && piece.change && 'table' in piece.change) table = piece.change.table;
    }
  }
  return table;
}

function describe(table: Table, rules: MergeRules): Subject {
  const columns = storedColumns(table.columns).map(({ name }) => name);
  const order = rowOrder(table);
  const key = order.isUnique ? order.columns.map(({ name }) => name) : [];
  const subject = { table, columns, key, serial: -1, orderOf: (cells: Cells) => order.keyOf(tupleOf(cells)) };
  const identity = rules.identityOf(table.name, columns);
  const hasSerial =
    identity?.serial !== undefined && identity.serial === key.join() && order.columns[0]?.isAutoIncrement;
  return hasSerial ? { ...subject, key: identity.key, serial: columns.indexOf(identity.serial) } : subject;
}

/** Whether another file can ever have held keys that this one has. */
function isDivided(table: Table, { label, otherLabels }: RowFile): boolean {
  const block = rowOrder(table).columns[0]?.isAutoIncrement ? blockOf(label) : undefined;
  return otherLabels.some((other) => block === undefined || (blockOf(other) ?? block) === block);
}

function inOrder({ orderOf }: Subject, entries: readonly Entry[]): Entry[] {
  return entries
    .map((entry) => ({ entry, key: orderOf(entry.result[0] ?? entry.result[1] ?? entry.base ?? []) }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ entry }) => entry);
}

function print(table: Table, entries: readonly Entry[]): string {
  const head = insertHead(table, 'utf8mb4');
  const line = (cells: Cells | undefined): string[] => (cells ? [`${head}${tupleOf(cells)};`] : []);
  const isGone = (entry: Entry | undefined): boolean => entry?.conflict !== undefined && !entry.result.some(Boolean);
  const lines = entries.flatMap((entry, at) => {
    const [ours, theirs] = entry.result;
    if (!entry.conflict) return line(ours);
    if (!isGone(entry)) return ['<<<<<<< ours', ...line(ours), '=======', ...line(theirs), '>>>>>>> theirs'];
    // Neither side has these rows, and there can be thousands, so they share their markers.
    return [
      ...(isGone(entries[at - 1]) ? [] : ['<<<<<<< ours', '||||||| base']),
      ...line(entry.base),
      ...(isGone(entries[at + 1]) ? [] : ['=======', '>>>>>>> theirs']),
    ];
  });
  return layoutText(lines, true);
}

function conflictOf({ table, key, columns }: Subject, { conflict, base, ours, theirs }: Entry): Conflict | undefined {
  const rowOf = (cells: Cells | undefined): Row | undefined =>
    cells && new Map(cells.map((cell, at) => [columns[at] ?? '', valueIn(cell)]));
  return (
    conflict && {
      ...conflict,
      table: table.name,
      key,
      rows: { base: rowOf(base), ours: rowOf(ours), theirs: rowOf(theirs) },
    }
  );
}
