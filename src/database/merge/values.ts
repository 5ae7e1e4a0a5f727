import { isNumeric } from '../../changeset/canonical.js';
import type { Row, Value } from '../../changeset/changeset.js';
import { storedColumns } from '../../formats/dump-folder/print-row.js';
import { quoteName } from '../../formats/sql/strings.js';
import type { Column, Table } from '../../formats/sql/table.js';
import { asUtf8, bytesLiteral } from '../fields/sql.js';

const NUMBER = /^-?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i;

/**
 * A dump's times are in UTC, and its zero dates and ids are meant. Nothing may be cut short to fit. Rows come table by
 * table, and the merge itself has checked what they refer to. MariaDB would turn a long list into a subquery.
 */
export const SESSION_SETTINGS =
  "SET time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', foreign_key_checks = 0 /*M!100318 , in_predicate_conversion_threshold = 0 */";

/** The table's columns that a row has values for. */
export function columnsIn(table: Table, row: Row): Column[] {
  return storedColumns(table.columns).filter(({ name }) => row.has(name));
}

/** The cells of a row that the table has columns for. */
export function cellsOf(table: Table, row: Row): { column: Column; value: Value }[] {
  return columnsIn(table, row).map((column) => ({ column, value: row.get(column.name) ?? null }));
}

/** Reads a column as bytes. With `fromServer`, that gives the value as a changeset has it. */
export function readExpression({ name, holds }: Column): string {
  if (holds === 'binary') return `CAST(${quoteName(name)} AS BINARY)`;
  return asUtf8(holds === 'bits' ? `${quoteName(name)} + 0` : quoteName(name));
}

/** Text takes the collation of the column that it meets, so an index can be used. */
export function literal(column: Column, value: Value): string {
  if (value === null || column.holds === 'binary') return bytesLiteral(value);
  return isNumeric(column) && NUMBER.test(value.toString()) ? value.toString() : `_utf8mb4 ${bytesLiteral(value)}`;
}

/** The SQL condition for rows that equal `where` as the table's keys see it. */
export function equalsByCollation(table: Table, where: Row): string {
  const terms = cellsOf(table, where).map(({ column, value }) =>
    isInexact(column) ? equalsExactly(column, value) : `${quoteName(column.name)} <=> ${literal(column, value)}`,
  );
  return terms.join(' AND ') || 'FALSE';
}

export function equalsExactly(column: Column, value: Value): string {
  const name = quoteName(column.name);
  if (isInexact(column) && isNumeric(column)) return `CONCAT(${name}) + 0e0 <=> ${literal(column, value)} + 0e0`;
  return isNumeric(column)
    ? `${name} <=> ${literal(column, value)}`
    : `${readExpression(column)} <=> ${bytesLiteral(value)}`;
}

export function isInexact({ type }: Column): boolean {
  return /^(?:float|double|real|json)$/.test(type);
}
