import type { DumpLocation } from '../formats/sql/errors.js';
import type { Table } from '../formats/sql/table.js';

/** A column's value. Text is UTF-8 and a number is its digits, however the dump wrote them. */
export type Value = Buffer | null;

/** Values by column name, in the table's order. It lacks what only a server knows, such as an id that the INSERT left out. */
export interface Row extends Iterable<[column: string, value: Value]> {
  get(column: string): Value | undefined;
  has(column: string): boolean;
  keys(): Iterable<string>;
}

/** What makes a row of one dump the same row in another. */
export interface Identity {
  /** Rows may share a key. With no columns, a row is known only by all that it holds. */
  readonly key: readonly string[];
  /** An id column that means nothing, as an option's does, and so is not compared. */
  readonly serial?: string;
}

/** What an application knows of its tables, and a dump does not say. */
export interface Rules {
  /** The columns of a table that neither dump describes, or none. */
  columnsOf(table: string, valueCount: number): readonly string[];
  /** `undefined` leaves it to the table's own keys. */
  identityOf(table: string, columns: readonly string[]): Identity | undefined;
  isNoise(table: string, row: Row): boolean;
  /** For a table of meta, the table whose rows it describes. The first column of the meta's key holds their ids. */
  ownerOf?(table: string): string | undefined;
}

export interface Changeset {
  /** The tables that may differ, sorted by name. A table that is not listed does not differ. */
  readonly tables: readonly TableChange[];
  /** The tables of both dumps, changed or not, as far as their files were read. */
  readonly tableNames: readonly string[];
  /** Each dump's first statement, such as an UPDATE, whose effect only a server can work out. */
  readonly unapplied: readonly DumpLocation[];
  readonly unappliedDiffer: boolean;
}

export interface TableChange {
  readonly name: string;
  readonly kind: 'added' | 'removed' | 'kept';
  readonly identity: Identity;
  /** The table as the later dump defines it. */
  readonly table: Table | undefined;
  readonly definition: readonly DefinitionChange[];
  /** For a table of meta, the change to the table whose rows it describes, if there is one. */
  owner(): TableChange | undefined;
  /** The rows that differ, in the order of their keys. Each call sorts them again, so one must end before the next. */
  rows(): AsyncIterable<RowChange>;
}

/** The SQL of a column, a key or the table's options, in the dumps that have it. */
export interface DefinitionChange {
  readonly column: string | undefined;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

export interface RowChange {
  /** `undefined` for an added row. */
  readonly before: Row | undefined;
  /** `undefined` for a removed row. */
  readonly after: Row | undefined;
  /** The columns that differ. For an added or a removed row, that is all but the key and the serial. */
  readonly columns: readonly string[];
  /** Among the rows that were read, its key finds more than one in the earlier dump. */
  readonly isRepeated: boolean;
  /** The row is noise in every dump that has it. */
  readonly isNoise: boolean;
}
