import type { Dump } from '../formats/sql/dump.js';
import { readPieces } from '../formats/sql/read.js';
import type { Changeset, Identity, Row, TableChange } from './changeset.js';
import { rowAt, rowId } from './patch.js';

/** By table: its identity, and the keys of the rows that one side has changed. */
export type Touched = Map<string, { readonly identity: Identity; readonly keys: Set<string> }>;

/** What the other side did to a table since the base, as far as those rows go. */
export interface Theirs {
  readonly change: TableChange | undefined;
  /** By the id of the base's row: what it has become, or `undefined` if it is gone. */
  readonly edited: Map<string, Row | undefined>;
  /** By key. */
  readonly added: Map<string, Row[]>;
  /** In a table with a serial number, which can differ with no change to show for it: all its rows, by key. */
  readonly rows: Map<string, Row[]>;
  highestSerial: bigint;
}

export function keyOf({ key }: Identity, row: Row): string {
  return rowId({ key }, row);
}

/** `since` leads from the base to `dump`. Memory follows `touched`, however much else has changed. */
export async function readTheirs(
  since: Changeset,
  dump: Dump,
  touched: Touched,
  signal: AbortSignal,
): Promise<Map<string, Theirs>> {
  const all = new Map<string, Theirs>();
  for (const [name, { identity, keys }] of touched) {
    const change = since.tables.find((each) => each.name === name);
    const theirs: Theirs = { change, edited: new Map(), added: new Map(), rows: new Map(), highestSerial: 0n };
    all.set(name, theirs);
    for await (const { before, after } of change?.rows() ?? []) {
      const key = keyOf(identity, before ?? after ?? new Map());
      if (!keys.has(key)) continue;
      if (before) theirs.edited.set(rowId(identity, before), after);
      else if (after) append(theirs.added, key, after);
    }
  }
  if ([...touched.values()].some(({ identity }) => identity.serial !== undefined))
    await readSerials(dump, touched, all, signal);
  return all;
}

async function readSerials(
  dump: Dump,
  touched: Touched,
  all: ReadonlyMap<string, Theirs>,
  signal: AbortSignal,
): Promise<void> {
  for await (const pieces of readPieces(dump, { signal })) {
    for (const piece of pieces.filter((each) => each.kind === 'rows')) {
      const { name } = piece.insert.table;
      const [theirs, { identity, keys } = {}] = [all.get(name), touched.get(name)];
      if (!theirs || !keys || identity?.serial === undefined) continue;
      for (const row of piece.starts.map((start) => rowAt(piece, start))) {
        const number = BigInt(/^\d*/.exec(row.get(identity.serial)?.toString() ?? '')?.[0] ?? '');
        if (number > theirs.highestSerial) theirs.highestSerial = number;
        if (keys.has(keyOf(identity, row))) append(theirs.rows, keyOf(identity, row), row);
      }
    }
  }
}

function append(rows: Map<string, Row[]>, key: string, row: Row): void {
  const list = rows.get(key) ?? [];
  list.push(row);
  rows.set(key, list);
}
