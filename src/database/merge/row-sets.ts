import { isNumeric } from '../../changeset/canonical.js';
import type { Row, Value } from '../../changeset/changeset.js';
import { quoteName } from '../../formats/sql/strings.js';
import { type Column, keyColumns, settingOf, type Table } from '../../formats/sql/table.js';
import { asUtf8, bytesLiteral } from '../fields/sql.js';
import { columnsIn, isInexact, literal, readExpression } from './values.js';

/** More values in one list, and a server may give up on the index. */
export const ROWS_PER_LIST = 5000;

/** Rows with the same columns have the same shape. */
export function shapeOf(row: Row | undefined): string {
  return row ? [...row.keys()].join('\0') : '';
}

/**
 * The SQL condition that finds `rows`, which have one shape, in one pass over the table or its index. As each column has
 * a list of its own, it also finds a row that mixes their values. With `isExact`, it may miss one that only a collation
 * takes for equal.
 */
export function inLists(table: Table, rows: readonly Row[], isExact: boolean): string {
  const indexed = new Set(indexesOf(table).flat());
  const terms = columnsIn(table, rows[0] ?? new Map()).map((column) => {
    const [subject, spell] = comparison(column, isExact && !indexed.has(column.name));
    const values = rows.map((row) => row.get(column.name) ?? null);
    const list = [...new Set(values.flatMap((value) => (value ? spell(value) : [])))];
    const tests = [
      ...(list.length > 0 ? [`${subject} IN (${list.join()})`] : []),
      ...(values.includes(null) ? [`${quoteName(column.name)} IS NULL`] : []),
    ];
    return `(${tests.join(' OR ')})`;
  });
  return terms.join(' AND ') || 'FALSE';
}

/** Whether the server has to read the whole table to find rows like this one. */
export function needsScan(table: Table, where: Row): boolean {
  return !indexesOf(table).some(([first]) => first !== undefined && where.has(first));
}

export function engineOf(table: Table): string {
  return settingOf(table.definition.options, 'ENGINE') ?? 'InnoDB';
}

export function hasTransactions(table: Table): boolean {
  return /^innodb$/i.test(engineOf(table));
}

/** A column's value, in a form that equals `stagedValue` of the bytes that a changeset has for it. */
export function storedValue(column: Column): string {
  const name = quoteName(column.name);
  if (!isNumeric(column)) return readExpression(column);
  if (isInexact(column)) return `CONCAT(${name}) + 0e0`;
  const digits = `${name} + 0`;
  if (column.holds !== 'number') return asUtf8(digits);
  return asUtf8(`IF(LOCATE('.', ${digits}), TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${digits})), ${digits})`);
}

export function stagedValue(column: Column, bytes: string): string {
  return isNumeric(column) && isInexact(column) ? `${bytes} + 0e0` : bytes;
}

/** Converts staged bytes for a column, to the value that `literal` would give. */
export function assignedValue({ holds }: Column, bytes: string): string {
  if (holds === 'binary') return bytes;
  return holds === 'bits' ? `CAST(${bytes} AS UNSIGNED)` : `CONVERT(${bytes} USING utf8mb4)`;
}

export function checksumOf(values: readonly string[]): string {
  return `CRC32(CONCAT_WS(',', ${values.map((value) => `IFNULL(${value}, 'NULL')`).join() || "''"}))`;
}

function comparison(column: Column, asBytes: boolean): [subject: string, spell: (value: Value) => string] {
  if (isNumeric(column) && isInexact(column))
    return [storedValue(column), (value) => `${literal(column, value)} + 0e0`];
  if (isInexact(column) || (asBytes && !isNumeric(column))) return [readExpression(column), bytesLiteral];
  return [quoteName(column.name), (value) => literal(column, value)];
}

function indexesOf({ definition, columns, primaryKey, uniqueKeys }: Table): (readonly string[])[] {
  const plain = definition.keys.filter(([first]) => first?.key === 'KEY' || first?.key === 'INDEX');
  return [primaryKey, ...uniqueKeys, ...plain.map((tokens) => keyColumns(tokens, columns))];
}
