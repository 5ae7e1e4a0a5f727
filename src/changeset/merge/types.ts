import type { Identity, Row, Value } from '../changeset.js';
import type { Versions } from './versions.js';

/** The version that the result follows where there is a conflict. */
export type Winner = 'ours' | 'theirs';

export type OnConflict = 'stop' | 'git' | 'live';

/** The keys that lead to a part of a serialized or JSON value. */
export type KeyPath = readonly string[];

/** A table, and how its rows are told apart. */
export interface KeyedTable {
  readonly table: string;
  readonly identity: Identity;
}

/** One row, in each version that has it, and what the merge made of it. */
export interface MergedRow extends Versions<Row | undefined> {
  /** The same object as `ours` if that does not change. */
  readonly result: Row | undefined;
  readonly conflict?: RowConflict;
  /** Their row is not in the result, or a row that they deleted is. */
  readonly isRejected?: boolean;
  /** Their new row has fakes, which are not in the result. */
  readonly hasFakes?: boolean;
}

export interface RowConflict {
  readonly kind:
    | 'changed-by-both'
    | 'added-by-both'
    | 'deleted-by-us'
    | 'deleted-by-them'
    // Only a table without a key has this kind.
    | 'deleted-by-both'
    // They deleted a row of which they had only fakes.
    | 'deleted-fake';
  /** The version by which a message should name the row. */
  readonly row: Row;
  /** A second row that takes part, such as another with the same id. */
  readonly other?: KeyedTable & { readonly row: Row };
  readonly values: readonly ColumnConflict[];
  /** Theirs must not win, as that would destroy a visitor's data. */
  readonly isFinal?: boolean;
}

/** A value, or the part of it at `path`, on which the versions disagree. It is `undefined` in one that lacks it. */
export interface ValueConflict extends Versions<Value | undefined> {
  readonly path: KeyPath;
}

export interface ColumnConflict extends ValueConflict {
  readonly column: string;
}

/** What a merge has to know of an application's rows. The optional parts apply only where ours is a running site. */
export interface MergePolicy {
  /** Whether the row's loss is not worth a conflict. */
  isDisposable(table: string, row: Row): boolean;
  /** Set for a column that never conflicts: it stays `ours`, or takes the `highest` of two new values. */
  ruleFor(table: string, row: Row, column: string): 'ours' | 'highest' | undefined;
  /** The keys by which the items of a list inside a value are known. */
  readonly itemKeys?: readonly string[];
  /**
   * Set where the caller checks a deleted row against the rows that refer to it. Otherwise a new date or count on such
   * a row is the only sign of an edit to those, and so is a conflict.
   */
  readonly checksRelations?: boolean;
  /** Whether our row belongs to the site's visitors, so that theirs may neither delete nor replace it. */
  isProtected?(table: string, row: Row): boolean;
  /** Whether a change to this row means that visitors have used its owner, as with a product's sales. */
  isUsageCount?(table: string, row: Row): boolean;
  /** The parts of a value that stay ours. */
  ownedPaths?(table: string, rows: readonly Row[], column: string): KeyPath[];
  /** Set where ours has the real values behind the fakes of the other two versions. */
  readonly isFake?: (column: string, text: Buffer) => boolean;
}

/** A column that holds the id of a row in another table. */
export interface Relation {
  readonly table: string;
  readonly column: string;
  readonly parent: string;
  readonly parentColumn: string;
  /** The row is part of its parent, and means nothing without it. */
  readonly isOwned: boolean;
}
