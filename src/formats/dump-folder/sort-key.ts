import type { Syntax } from '../sql/scan.js';
import { type Column, identifyingKeys, type Table } from '../sql/table.js';
import { readLiterals, valueOf } from '../sql/values.js';
import { digest } from './file-names.js';
import { storedColumns } from './print-row.js';

/** The digits of an integer in a sort key: enough for any BIGINT. */
export const INTEGER_DIGITS = 20;
/** The SQL syntax of the rows in a dump folder. */
export const SYNTAX: Syntax = { backslashEscapes: true, ansiQuotes: false, crlf: false };
const MAX_VALUE_BYTES = 100;
const KEYLESS_COLUMNS = 4;

export interface RowOrder {
  /** The columns that rows are sorted by. */
  readonly columns: readonly Column[];
  /** Whether two rows with the same key are duplicates. */
  readonly isUnique: boolean;
  /** A row's sort key, made of digits, a to f and dashes. No key is a prefix of another. */
  keyOf(tuple: string): string;
}

/** Orders rows by primary key, else a unique key, else their values. Text sorts by bytes, whatever its collation. */
export function rowOrder(table: Table): RowOrder {
  const stored = storedColumns(table.columns);
  const resolve = (key: readonly string[]): Column[] => key.flatMap((name) => stored.filter((c) => c.name === name));
  const key = identifyingKeys(table).find((each) => resolve(each).length === each.length);
  const columns = key ? resolve(key) : stored.slice(0, KEYLESS_COLUMNS);
  const indexes = columns.map((column) => stored.indexOf(column));
  const isLeadingId = key?.length === 1 && indexes[0] === 0 && columns[0]?.holds === 'integer';

  const keyOf = (tuple: string): string => {
    const id = isLeadingId ? /^\((\d{1,20})[,)]/.exec(tuple)?.[1] : undefined;
    if (id !== undefined) return `${id.padStart(INTEGER_DIGITS, '0')}-`;
    const bytes = Buffer.from(tuple, 'latin1');
    const literals = readLiterals(bytes, 0, SYNTAX);
    const parts = columns.map((column, at) => {
      const literal = literals[indexes[at] ?? 0];
      return `${encode((literal && valueOf(bytes, literal, SYNTAX)) ?? Buffer.alloc(0), column)}-`;
    });
    return parts.join('') + (key ? '' : `${digest(tuple, 32)}-`);
  };
  return { columns, isUnique: key !== undefined, keyOf };
}

function encode(value: Buffer, column: Column): string {
  if (column.holds === 'integer' && /^-?\d{1,20}$/.test(value.toString('latin1'))) {
    const number = BigInt(value.toString('latin1'));
    const digits = (number < 0n ? number + 10n ** BigInt(INTEGER_DIGITS) : number).toString();
    return (number < 0n ? '-' : '') + digits.padStart(INTEGER_DIGITS, '0');
  }
  const hex = value.toString('hex', 0, MAX_VALUE_BYTES);
  return value.length > MAX_VALUE_BYTES ? hex + digest(value.toString('latin1'), 32) : hex;
}
