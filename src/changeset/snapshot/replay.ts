import { storedColumns } from '../../formats/dump-folder/print-row.js';
import type { Table } from '../../formats/sql/table.js';
import type { Row, TableChange } from '../changeset.js';
import { compareDefinitions } from '../definitions.js';
import { withDefaults } from '../dump-rows.js';
import { mergeRows } from '../merge/merge-rows.js';
import type { KeyedTable, MergePolicy } from '../merge/types.js';
import { mapVersions, type Versions } from '../merge/versions.js';
import { withoutRows } from '../rows.js';
import { append, type HeadTable, keyDigest, leadingId, type RowPair } from './head-changes.js';
import type { Patch } from './patch.js';

/** Something that HEAD and the environment changed in different ways. Without `row`, it is the table itself. */
export interface SnapshotConflict extends KeyedTable {
  readonly row?: Row;
  readonly columns: readonly string[];
}

/**
 * Replays an environment's edits onto git's HEAD, which has moved on from their common base. HEAD is ours and the
 * environment is theirs. A conflict is listed, and the patch then has the environment's version.
 */
export class Replay {
  readonly conflicts: SnapshotConflict[] = [];

  constructor(
    private readonly head: ReadonlyMap<string, HeadTable>,
    private readonly patch: Patch,
    private readonly policy: MergePolicy,
  ) {}

  /** Says whether HEAD still had the table. */
  dropTable({ name, identity }: TableChange): boolean {
    const change = this.head.get(name)?.change;
    if (change?.kind === 'removed') return false;
    if (change) this.conflicts.push({ table: name, identity, columns: [] });
    this.patch.dropTable(name);
    return true;
  }

  /** Says whether HEAD lacked this definition. */
  define({ name, identity }: TableChange, table: Table): boolean {
    const change = this.head.get(name)?.change;
    if (change && (change.kind !== 'kept' || change.definition.length > 0)) {
      if (change.table && compareDefinitions(change.table, table).length === 0) return false;
      this.conflicts.push({ table: name, identity, columns: [] });
    }
    this.patch.define(table);
    return true;
  }

  /** Takes a table's edits in the order of their keys, and yields those that HEAD lacked. */
  async *editRows(change: TableChange, table: Table, edits: AsyncIterable<RowPair>): AsyncGenerator<RowPair> {
    const waiting = new Map<string, RowPair[]>();
    const losers = await this.#losersAmong(change.owner());
    let previous = '';
    for await (const edit of edits) {
      const key = keyDigest(change.identity, edit);
      const loser = losers.size > 0 && !edit.before && edit.after && losers.get(leadingId(change.identity, edit.after));
      if (loser === 'theirs') continue;
      if (loser === 'ours') this.#forget(change.name, key);
      // Copies of a row without a key may not come in one run, so those that HEAD changed too wait for the table's end.
      const mustWait = change.identity.key.length === 0 && this.head.get(change.name)?.changesByKey.has(previous);
      if (key !== previous && !mustWait) {
        yield* this.#editKey(change, table, previous, waiting.get(previous) ?? []);
        waiting.delete(previous);
      }
      append(waiting, key, edit);
      previous = key;
    }
    for (const [key, rest] of waiting) yield* this.#editKey(change, table, key, rest);
  }

  /** Removes a row of the base, whatever HEAD has made of it. */
  removeRow(change: TableChange, before: Row): void {
    const { ours } = this.#versions(change, keyDigest(change.identity, { before }), [{ before, after: undefined }]);
    for (const row of ours) this.patch.remove(change.name, change.identity, row);
  }

  /** By id, whose row gives way where both sides added one. Meta sorts before its owners, so this reads ahead. */
  async #losersAmong(owner: TableChange | undefined): Promise<Map<string, 'ours' | 'theirs'>> {
    const losers = new Map<string, 'ours' | 'theirs'>();
    const rivals = owner && this.head.get(owner.name)?.rivals;
    if (!owner || !rivals?.size) return losers;
    for await (const { after } of owner.rows()) {
      const id = after ? leadingId(owner.identity, after) : '';
      const rival = rivals.get(id);
      if (!after || !rival) continue;
      if (this.policy.isDisposable(owner.name, after)) losers.set(id, 'theirs');
      else if (this.policy.isDisposable(owner.name, rival.row)) losers.set(id, 'ours');
    }
    return losers;
  }

  /** Keeps HEAD's meta under a key out of the merge, as it goes with its owner. */
  #forget(table: string, key: string): void {
    this.head.get(table)?.changesByKey.delete(key);
    this.head.get(table)?.rowsByKey.delete(key);
  }

  *#editKey(change: TableChange, table: Table, key: string, edits: readonly RowPair[]): Generator<RowPair> {
    const { name, identity } = change;
    const place = { table: name, identity };
    const head = this.head.get(name);
    const headTable = head?.change?.table;
    const widest = headTable && headTable.columns.length > table.columns.length ? headTable : table;
    const versions = mapVersions(this.#versions(change, key, edits), (rows) =>
      rows.map((row) => withNewColumns(row, table, change)),
    );

    for (const { base, ours, theirs, result, conflict } of mergeRows(place, versions, this.policy, 'theirs')) {
      // No flag settles a snapshot's conflicts, and nobody could make two sides agree that both lack a row.
      if (conflict && conflict.kind !== 'deleted-by-both') {
        const columns = ours && theirs ? [...new Set(conflict.values.map(({ column }) => column))] : [];
        this.conflicts.push({ ...place, row: theirs ?? conflict.row, columns });
      } else if (result && head?.change?.kind === 'removed')
        this.conflicts.push({ ...place, row: result, columns: [] });
      if (result === ours) continue;
      if (ours) this.patch.remove(name, identity, ours);
      // The meta of a row that gives way would otherwise belong to the row that takes its id.
      if (ours && !base && !conflict) {
        for (const meta of head?.rivals.get(leadingId(identity, ours))?.meta ?? [])
          this.patch.remove(meta.change.name, meta.change.identity, meta.row);
      }
      if (result) this.patch.add(widest, ours || !head ? result : withNextSerial(result, change, head));
      yield { before: base, after: theirs };
    }
  }

  /** Puts the three versions of the rows under one key together from the two diffs. */
  #versions({ name, identity }: TableChange, key: string, edits: readonly RowPair[]): Versions<Row[]> {
    const head = this.head.get(name);
    const [our, their] = [split(head?.changesByKey.get(key) ?? []), split(edits)];
    const ours = head?.rowsByKey.get(key) ?? [...our.added, ...withoutRows(identity, their.removed, our.removed)];
    const base = [...our.removed, ...withoutRows(identity, ours, our.added)];
    const unedited = withoutRows(identity, base, their.removed);
    return { base: [...unedited, ...their.removed], ours, theirs: [...unedited, ...their.added] };
  }
}

function split(pairs: readonly RowPair[]): { removed: Row[]; added: Row[] } {
  return { removed: pairs.flatMap(({ before }) => before ?? []), added: pairs.flatMap(({ after }) => after ?? []) };
}

/** The merge skips a column that ours lacks, so a row gets those that the environment has, with their defaults. */
function withNewColumns(row: Row, table: Table, { identity: { key, serial } }: TableChange): Row {
  // The patch finds a row by its key and serial, or else by all its columns, so those must stay as they are.
  if (key.length === 0) return row;
  const known = withDefaults(row, table);
  const unknown = storedColumns(table.columns).filter(
    ({ name }) => !known.has(name) && ![...key, serial].includes(name),
  );
  return unknown.length === 0 ? known : new Map([...known, ...unknown.map(({ name }) => [name, null] as const)]);
}

/** HEAD may have given the row's serial to another, and a serial means nothing. */
function withNextSerial(row: Row, { identity: { serial } }: TableChange, head: HeadTable): Row {
  return serial === undefined ? row : new Map([...row, [serial, Buffer.from(String(++head.highestSerial))]]);
}
