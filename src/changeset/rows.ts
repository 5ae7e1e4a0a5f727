import type { Identity, Row, Value } from './changeset.js';
import type { KeyedTable } from './merge/types.js';
import { pick, textIn } from './packed-row.js';

/** Asks for the rows whose columns have these values. */
export interface Lookup {
  readonly table: string;
  readonly where: Row;
}

export function isEqual(a: Value | undefined, b: Value | undefined): boolean {
  return a === b || (!!a && !!b && a.equals(b));
}

export function hasValues(row: Row, where: Row): boolean {
  return [...where.keys()].every((column) => textIn(row, column) === textIn(where, column));
}

/** Two lookups have the same id exactly if they ask for the same. */
export function idOf({ table, where }: Lookup): string {
  const parts: (string | number)[] = [table];
  for (const column of [...where.keys()].sort()) {
    const text = textIn(where, column);
    parts.push(column, text?.length ?? '', text ?? '');
  }
  return parts.join('\0');
}

/** Asks for the rows that share a row's key. Without a key, those are its exact copies. */
export function lookupFor({ table, identity }: KeyedTable, row: Row): Lookup {
  return { table, where: identity.key.length > 0 ? pick(row, identity.key) : row };
}

/** An id that the rows under one key share. */
export function keyId(place: KeyedTable, row: Row): string {
  return idOf(lookupFor(place, row));
}

/** An id that tells a row from every other in its table that is not an exact copy. */
export function rowId(place: KeyedTable, row: Row): string {
  const { serial } = place.identity;
  return keyId(place, row) + (serial === undefined ? '' : String(row.get(serial)));
}

/** The columns in which `after` differs from `before`, apart from the serial. */
export function changedColumns({ serial }: Identity, before: Row, after: Row): string[] {
  return [...after.keys()].filter((column) => column !== serial && textIn(before, column) !== textIn(after, column));
}

/** The words and numbers in a row's values, among which are the ids that it names in a text. */
export function wordsIn(row: Row, { key, serial }: Identity): string[] {
  const texts = [...row.keys()].flatMap((column) => {
    const isOwnId = column === serial || (key.includes(column) && /id$/i.test(column));
    return isOwnId ? [] : (textIn(row, column) ?? []);
  });
  return texts.flatMap((text) => text.match(/[\w-]+/g) ?? []);
}

/** Takes one equal row out of `rows` for each of `others`, if possible the one with its serial. */
export function withoutRows(identity: Identity, rows: readonly Row[], others: readonly Row[]): Row[] {
  // A column that only one of the two has was added or dropped, which changes no row.
  const isSame = (other: Row, row: Row): boolean =>
    !changedColumns(identity, other, row).some((name) => other.has(name));
  return unpaired(rows, pairUp(others, rows, [hasValues, isSame]));
}

/** Pairs each of `rows` with one of `others`, by the first test that finds it a partner. No row is used twice. */
export function pairUp(
  rows: readonly Row[],
  others: readonly Row[],
  tests: readonly ((row: Row, other: Row) => boolean)[],
): Map<Row, Row> {
  const pairs = new Map<Row, Row>();
  const free = new Set(others);
  for (const test of tests) {
    for (const row of rows.filter((each) => !pairs.has(each))) {
      for (const other of free) {
        if (!test(row, other)) continue;
        pairs.set(row, other);
        free.delete(other);
        break;
      }
    }
  }
  return pairs;
}

/** Those of `others` that `pairUp` gave to no row. */
export function unpaired(others: readonly Row[], pairs: ReadonlyMap<Row, Row>): Row[] {
  const paired = new Set(pairs.values());
  return others.filter((row) => !paired.has(row));
}
