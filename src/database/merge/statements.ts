import type { Row } from '../../changeset/changeset.js';
import { changedColumns, holds, pick } from '../../changeset/merge/rows.js';
import type { Place, RowEdit } from '../../changeset/merge/types.js';
import type { Statement } from '../../engine/release/gate.js';
import { quoteName } from '../../formats/sql/strings.js';
import { settingOf, type Table } from '../../formats/sql/table.js';
import { cellsOf, finds, holdsExactly, literal } from './values.js';

type TableOf = (name: string) => Table | undefined;

const CONDITIONS_PER_STATEMENT = 100;

/** Each finds its row only if that still holds the values that the merge saw. */
export function editStatements(
  edits: readonly RowEdit[],
  tableOf: TableOf,
): (Statement & { readonly table: string })[] {
  return untangled(edits, tableOf).flatMap((edit) => {
    const table = tableOf(edit.table);
    if (!table) return [];
    const hasTransactions = /^innodb$/i.test(settingOf(table.definition.options, 'ENGINE') ?? 'InnoDB');
    const undo = hasTransactions ? undefined : sqlFor({ ...edit, before: edit.after, after: edit.before }, table);
    return { table: table.name, sql: sqlFor(edit, table), rows: 1, undo };
  });
}

export function checkStatements(conditions: readonly string[]): Statement[] {
  return Array.from({ length: Math.ceil(conditions.length / CONDITIONS_PER_STATEMENT) }, (_, at) => {
    const own = conditions.slice(at * CONDITIONS_PER_STATEMENT, (at + 1) * CONDITIONS_PER_STATEMENT);
    return { sql: `SELECT 1 FROM DUAL WHERE ${own.join(' AND ')}`, rows: 1 };
  });
}

/** The values that find one row. */
export function locatorOf({ identity: { key, serial } }: Place, row: Row): Row {
  if (serial !== undefined && row.has(serial)) return pick(row, [serial]);
  return key.length > 0 ? pick(row, key) : row;
}

function sqlFor(edit: RowEdit, table: Table): string {
  const { before, after, identity } = edit;
  const name = quoteName(table.name);
  if (!before) {
    const cells = cellsOf(table, after ?? new Map());
    const values = cells.map(({ column, value }) => literal(column, value));
    return `INSERT INTO ${name} (${cells.map(({ column }) => quoteName(column.name)).join()}) VALUES (${values.join()})`;
  }
  const changed = after ? changedColumns(identity, before, after) : [...before.keys()];
  const guards = cellsOf(table, pick(before, [...identity.key, ...changed])).map(({ column, value }) =>
    holdsExactly(column, value),
  );
  const where = `WHERE ${[finds(table, locatorOf(edit, before)), ...guards].join(' AND ')} LIMIT 1`;
  if (!after) return `DELETE FROM ${name} ${where}`;
  // A column with ON UPDATE CURRENT_TIMESTAMP keeps its value only if it is named.
  const pinned = table.columns.filter(
    ({ name, type, isGenerated }) => /^(?:timestamp|datetime)$/.test(type) && !isGenerated && !changed.includes(name),
  );
  const assignments = [
    ...cellsOf(table, pick(after, changed)).map(
      ({ column, value }) => `${quoteName(column.name)} = ${literal(column, value)}`,
    ),
    ...pinned.map((column) => `${quoteName(column.name)} = ${quoteName(column.name)}`),
  ];
  return `UPDATE ${name} SET ${assignments.join()} ${where}`;
}

/** Rows may trade their unique values, which no order of updates allows. So those are taken out, and put back. */
function untangled(edits: readonly RowEdit[], tableOf: TableOf): RowEdit[] {
  const rekeyed = edits.filter(
    ({ table, before, after }) =>
      before && after && tableOf(table)?.uniqueKeys.some((key) => !holds(after, pick(before, key))),
  );
  const tangled = new Set(rekeyed.length > 1 ? rekeyed : []);
  return [
    ...[...tangled].map((edit) => ({ ...edit, after: undefined })),
    ...edits.filter((edit) => !tangled.has(edit)),
    ...[...tangled].map((edit) => ({ ...edit, before: undefined })),
  ];
}
