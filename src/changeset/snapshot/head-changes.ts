import type { Dump } from '../../formats/sql/dump.js';
import type { Changeset, Identity, Row, RowChange, TableChange } from '../changeset.js';
import { forEachRow } from '../dump-rows.js';
import { RowPacker } from '../packed-row.js';
import { rowDigest } from './patch.js';

export type RowPair = Pick<RowChange, 'before' | 'after'>;

/** By table: its identity, and the keys under which the environment changed rows. */
export type EditedKeys = Map<string, { readonly identity: Identity; readonly keys: Set<string> }>;

/** What git's HEAD has made of a table since the base, under the keys that the environment changed too. */
export interface HeadTable {
  readonly change: TableChange | undefined;
  readonly changesByKey: Map<string, RowPair[]>;
  /** All rows of HEAD, for a table with a serial, since that can differ from the base's with no change to show for it. */
  readonly rowsByKey: Map<string, Row[]>;
  highestSerial: bigint;
  /** By id, the rows that HEAD added under an id that the environment gave out too. */
  readonly rivals: Map<string, Rival>;
}

/** A new row of HEAD, and the meta that HEAD gave it. */
interface Rival {
  readonly row: Row;
  readonly meta: { readonly change: TableChange; readonly row: Row }[];
}

/** A row's id or, for meta, that of its owner. */
export function leadingId({ key: [column = ''] }: Identity, row: Row): string {
  return row.get(column)?.toString() ?? '';
}

export function keyDigest({ key }: Identity, { before, after }: Partial<RowPair>): string {
  return rowDigest({ key }, before ?? after ?? new Map());
}

/** `sinceBase` leads from the base to `head`. Memory use follows `edited`, however much else git has changed. */
export async function readHeadTables(
  sinceBase: Changeset,
  head: Dump,
  edited: EditedKeys,
  signal: AbortSignal,
): Promise<Map<string, HeadTable>> {
  const tables = new Map<string, HeadTable>();
  const withSerial = new Set<string>();
  for (const [name, { identity, keys }] of edited) {
    const change = sinceBase.tables.find((each) => each.name === name);
    const table: HeadTable = {
      change,
      changesByKey: new Map(),
      rowsByKey: new Map(),
      highestSerial: 0n,
      rivals: new Map(),
    };
    tables.set(name, table);
    if (identity.serial !== undefined) withSerial.add(name);
    for await (const row of change?.rows() ?? []) {
      const key = keyDigest(identity, row);
      if (!keys.has(key)) continue;
      append(table.changesByKey, key, row);
      if (!row.before && row.after && identity.key.length === 1)
        table.rivals.set(leadingId(identity, row.after), { row: row.after, meta: [] });
    }
  }
  for (const change of sinceBase.tables) await addMeta(change, tables.get(change.owner()?.name ?? '')?.rivals);
  if (withSerial.size === 0) return tables;

  const packer = new RowPacker();
  await forEachRow(head, withSerial, signal, (name, row) => {
    const [table, { identity, keys } = {}] = [tables.get(name), edited.get(name)];
    if (!table || !keys || identity?.serial === undefined) return;
    const serial = BigInt(/^\d*/.exec(row.get(identity.serial)?.toString() ?? '')?.[0] ?? '');
    if (serial > table.highestSerial) table.highestSerial = serial;
    const key = keyDigest(identity, { after: row });
    if (keys.has(key)) append(table.rowsByKey, key, packer.pack(row));
  });
  return tables;
}

async function addMeta(change: TableChange, rivals: HeadTable['rivals'] | undefined): Promise<void> {
  if (!rivals?.size) return;
  for await (const { before, after: row } of change.rows()) {
    if (!before && row) rivals.get(leadingId(change.identity, row))?.meta.push({ change, row });
  }
}

export function append<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
