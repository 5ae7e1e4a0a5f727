import type { Identity, Row } from '../changeset.js';
import type { MergePolicy, KeyedTable, MergedRow, Relation, RowConflict } from '../merge/types.js';
import type { Lookup } from '../rows.js';

/** What git does to the rows under one key. Only meta and tables without a key can have several. */
export interface KeyChange extends KeyedTable {
  readonly base: readonly Row[];
  readonly git: readonly Row[];
  /** Set where the rows were read from the live database, so that their links need no moving and none is missing. */
  readonly isLive?: boolean;
}

/** One row to insert, update or delete. `before` is the live row as it was read. */
export interface RowEdit extends KeyedTable {
  readonly before: Row | undefined;
  readonly after: Row | undefined;
}

/** A conflict of the merge, or one between rows: a deleted row gained a child, a parent is gone, a unique key is taken. */
export interface LiveConflict extends KeyedTable, Omit<RowConflict, 'kind'> {
  readonly kind: RowConflict['kind'] | 'added-to' | 'orphaned' | 'unique' | 'restricted';
  /** Why a restricted change cannot be made. */
  readonly explanation?: string;
}

/** The live database, as it will be once it has git's new tables and columns. */
export interface LiveSource {
  /** For each lookup, the rows that the server takes for equal, or those with exactly its bytes. A missing table has none. */
  find(lookups: readonly Lookup[], match?: 'collated' | 'exact'): Promise<(readonly Row[])[]>;
  identityOf(table: string): Identity;
  uniqueKeysOf(table: string): readonly (readonly string[])[];
  readonly relations: readonly Relation[];
}

/** Reading the base takes a pass over a table's files, so it is asked only where the changes alone leave a doubt. */
export type BaseSource = (lookups: readonly Lookup[]) => Promise<Row[][]>;

/** What a deploy has to know of an application's rows, beyond what the merge does. */
export interface LivePolicy extends MergePolicy {
  /** Why a row never comes from git, if it does not. */
  leftOutAs(table: string, row: Row): 'noise' | 'live-only' | 'marker' | undefined;
  uniqueKeysOf(table: string, row: Row): (readonly string[])[];
  /** A row from git as this environment would have it. `live` settles values that have several spellings. */
  translate(table: string, row: Row, live: readonly Row[]): Row;
  /** Whether git wins a conflict without a word, as it does one over derived data. */
  yieldsToGit(table: string, merged: MergedRow): boolean;
  /** A row from git with the stock that the live row has, where that is to stay. */
  withLiveStock(table: string, row: Row, live: readonly Row[]): Row;
  /** The columns that git changed, and in which the live row keeps its stock all the same. */
  keptStock(change: KeyChange, live: readonly Row[]): string[];
  /** The word by which other rows' values name this row, if they do. */
  referenceTo(table: string, row: Row): string | undefined;
}

/** One of git's rows that stays out, or of which a part does. */
export interface LeftOutRow extends KeyedTable {
  readonly row: Row;
  readonly reason: 'live-only' | 'marker' | 'fake' | 'stock';
  /** For stock: the live row, and the columns in which it stays as it is. */
  readonly kept?: { readonly row: Row; readonly columns: readonly string[] };
}

/** What a deploy is to do to the live rows. */
export interface LiveEdits {
  /** Deletes, then updates, then inserts. */
  readonly edits: readonly RowEdit[];
  /** With `stop`, the edits are those that `live` would give. */
  readonly conflicts: readonly LiveConflict[];
  /** The edits again, with the other rows under each key. Swapping `base` and `git` gives the inverse. */
  readonly applied: readonly KeyChange[];
  /** Git's rows that stay out, other than noise. Of a row with a fake inside a value, only the fake stays out. */
  readonly leftOut: readonly LeftOutRow[];
}
