import type { Table } from '../../formats/sql/table.js';
import type { Row, Rules } from '../changeset.js';

export interface Versions<T> {
  readonly base: T;
  readonly ours: T;
  readonly theirs: T;
}

/** A row's values as the layout spells them, one character for each byte. Equal values have equal text. */
export type Cells = readonly string[];

/** One row in each version that has it, and what becomes of it. */
export interface Entry extends Versions<Cells | undefined> {
  /** The same for all rows that are one thing to the application, such as the values of one meta key. */
  readonly group: string;
  /** What to write if our side is right, and if theirs is. Without a conflict they are equal. */
  result: readonly [Cells | undefined, Cells | undefined];
  conflict?: Pick<Conflict, 'kind' | 'columns'>;
}

export interface Conflict {
  /**
   * Both sides `changed` a value, or `added` different rows under one key; one `deleted` what the other edited; two
   * rows share a `unique` value; or the row may have `moved` between this file and another.
   */
  readonly kind: 'changed' | 'added' | 'deleted' | 'unique' | 'moved';
  readonly table: string;
  readonly key: readonly string[];
  readonly columns: readonly string[];
  readonly rows: Versions<Row | undefined>;
}

/** What an application knows of merging its rows. */
export interface MergeRules extends Pick<Rules, 'identityOf'> {
  /** One value for a column that both sides changed in different ways, where there is one. */
  settle(table: string, column: string, values: Versions<Buffer>): Buffer | undefined;
}

/** A table as its row files have it. */
export interface Subject {
  readonly table: Table;
  /** The name of each cell. */
  readonly columns: readonly string[];
  /** What makes two rows the same row. Empty where only all their values do. */
  readonly key: readonly string[];
  /** The position of an id that means nothing, or -1. */
  readonly serial: number;
  readonly orderOf: (cells: Cells) => string;
}

export function isSame(a: Cells | undefined, b: Cells | undefined, ignored = -1): boolean {
  return a && b ? a.every((cell, at) => at === ignored || cell === b[at]) : a === b;
}

/** Leaves the choice between the two sides' own rows to a person. */
export function dispute(entry: Entry, kind: Conflict['kind'], columns: readonly string[] = []): void {
  entry.result = [entry.ours, entry.theirs];
  entry.conflict = { kind, columns };
}
