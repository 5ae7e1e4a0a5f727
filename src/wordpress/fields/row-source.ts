/** Column names and the text that each must hold. */
export type RowKey = Readonly<Record<string, string>>;

export interface RowQuery {
  readonly table: string;
  readonly key: RowKey;
  /** As WordPress finds a login or an option. Otherwise the bytes must be the same. */
  readonly ignoreCase: boolean;
  readonly columns: readonly string[];
}

export interface FoundRow {
  /** The same for one row whichever query finds it, and different for others of its table. */
  readonly identity: string;
  /** The query's columns, as PHP would receive them. */
  readonly values: ReadonlyMap<string, Buffer | null>;
}

export type RowAnswer =
  /** Two at most: enough to tell one from many. */
  | { readonly kind: 'rows'; readonly rows: readonly FoundRow[] }
  | { readonly kind: 'no-table' }
  | { readonly kind: 'no-columns'; readonly columns: readonly string[] };

/** A live database or a dump. All questions come at once, as a dump has to be read through to answer any. */
export interface RowSource {
  find(queries: readonly RowQuery[]): Promise<readonly RowAnswer[]>;
}

export function describeKey(key: RowKey): string {
  return Object.entries(key)
    .map(([column, text]) => `${column}=${text}`)
    .join(', ');
}
