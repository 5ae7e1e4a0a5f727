import type { Cell } from './dump.js';
import type { Insert } from './insert.js';
import type { Syntax } from './scan.js';
import { indexOfName } from './table.js';
import { valueOf, type Literal } from './values.js';

/** The values of one row, or the `column = value` pairs of an UPDATE. */
export interface ParsedRow extends Pick<Insert, 'table' | 'names' | 'columns'> {
  readonly bytes: Buffer;
  readonly syntax: Syntax;
  readonly literals: readonly Literal[];
}

const MAX_KEY_CHARACTERS = 100;

export class RowCell implements Cell {
  readonly table: string;
  readonly column: string | undefined;
  readonly columnCount: number;
  readonly #row: ParsedRow;

  constructor(
    row: ParsedRow,
    readonly columnIndex: number,
  ) {
    this.#row = row;
    this.table = row.table.name;
    this.column = row.names[columnIndex];
    this.columnCount = row.literals.length;
  }

  sibling(column: string | number): Buffer | null | undefined {
    const { bytes, literals, names, syntax } = this.#row;
    const literal = literals[typeof column === 'number' ? column : indexOfName(names, column)];
    return literal && valueOf(bytes, literal, syntax);
  }

  describeRow(): string {
    const { table, names } = this.#row;
    // An option is identified by its name, even before phpMyAdmin's ALTER TABLE has declared that key.
    const candidates = [['option_name'], table.primaryKey, ...table.uniqueKeys, names.slice(0, 1)];
    const key = candidates.find((key) => key.length > 0 && key.every((name) => names.includes(name)));
    const show = (column: string | number): string =>
      (this.sibling(column)?.toString() ?? 'NULL').slice(0, MAX_KEY_CHARACTERS).replace(/\p{Cc}/gu, '?');
    return key ? key.map((name) => `${name}=${show(name)}`).join(', ') : `first value=${show(0)}`;
  }
}
