import type { Cell, CellEditor, NewRow } from '../../formats/sql/dump.js';
import { indexOfName, sameName } from '../../formats/sql/table.js';
import { coreColumns } from './core-columns.js';
import type { DumpRows } from './dump-rows.js';
import { fieldsRefused, newOptionRow, type FieldEdit, type FieldProblem } from './field-plan.js';

// Added rows name their own character set.
const ADDED_ROWS_CHARSET = 'utf8mb4';

/** An editor that applies planned edits to the dump that `rows` read. Throws if a column could not hold its value. */
export function dumpEditor(rows: DumpRows, edits: readonly FieldEdit[]): CellEditor {
  const problems = edits.flatMap((edit) => storageProblem(rows, edit) ?? []);
  if (problems.length > 0) throw fieldsRefused(problems);
  const updates = edits.filter(({ before }) => before !== undefined);
  const tables = new Set(updates.map(({ table }) => table));
  const writers = updates.map((edit) => writerFor(rows, edit));
  return {
    tables: (name) => tables.has(name),
    edit: () => undefined,
    overwrite(_, cell) {
      for (const writer of writers) {
        const value = writer(cell);
        if (value !== undefined) return value;
      }
      return undefined;
    },
    addRows: () => edits.filter(({ before }) => before === undefined).map((edit) => newRow(rows, edit)),
  };
}

function writerFor(rows: DumpRows, edit: FieldEdit): (cell: Cell) => Buffer | null | undefined {
  const { table, column, key, after } = edit;
  const keyNames = Object.keys(key);
  const matches = rows.matcher(edit, keyNames);
  const value = after && rows.textOf(table, column).write(after);
  return (cell) => {
    if (cell.table !== table) return undefined;
    const unnamed = cell.column === undefined ? coreColumns(rows.tablePrefix, table, cell.columnCount) : undefined;
    if (!sameName(cell.column ?? unnamed?.[cell.columnIndex], column)) return undefined;
    const sibling = (name = ''): Buffer | null | undefined => cell.sibling(unnamed ? indexOfName(unnamed, name) : name);
    return matches((index) => sibling(keyNames[index])) ? value : undefined;
  };
}

function newRow(rows: DumpRows, edit: FieldEdit): NewRow {
  const values = [...newOptionRow(edit)].map(
    ([name, value]) => [name, value && rows.textOf(edit.table, name, ADDED_ROWS_CHARSET).write(value)] as const,
  );
  return { table: edit.table, values: Object.fromEntries(values) };
}

function storageProblem(rows: DumpRows, edit: FieldEdit): FieldProblem | undefined {
  const { table, column, before, after, fields } = edit;
  const subject = `${fields.join(', ')}: ${table}.${column}`;
  if (after === null) {
    const isRefused = rows.columnOf(table, column)?.isNullable === false;
    return isRefused ? { text: `${subject} cannot be NULL`, hint: 'Give it a value.' } : undefined;
  }
  const text = rows.textOf(table, column, before === undefined ? ADDED_ROWS_CHARSET : undefined);
  const charset = text.unsupportedCharset(after);
  // Some tools write emoji under SET NAMES utf8. The field is not to blame for characters that the value already had.
  if (charset === undefined || (charset.startsWith('utf8') && before && text.unsupportedCharset(before)))
    return undefined;
  return {
    text: `${subject} is dumped or stored as ${charset}, which lacks a character of the value`,
    hint: 'Choose another value, or convert the table and export it as utf8mb4, which holds any text.',
  };
}
