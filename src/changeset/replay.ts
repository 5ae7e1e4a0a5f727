import { isDeepStrictEqual } from 'node:util';
import type { Table } from '../formats/sql/table.js';
import type { Identity, Row, RowChange, TableChange } from './changeset.js';
import { type Patch, rowId } from './patch.js';
import { keyOf, type Theirs } from './theirs.js';

/** Something that two sides changed in different ways. Without `row`, it is the table itself. */
export interface Clash {
  readonly table: string;
  readonly identity: Identity;
  readonly row?: Row;
  readonly columns: readonly string[];
}

/** What an application knows of the changes that are not worth stopping for. */
export interface Leniency {
  /** A column that follows from others, such as a date of last change. */
  isDerived(table: string, column: string): boolean;
  /** A new row that gives way where the other side has used its key. */
  isDisposable(table: string, row: Row): boolean;
}

/**
 * Carries changes that were made to a base over to a dump that has moved on from that base in its own way.
 * Where they clash, the carried change wins, and the clash is listed. Each method says whether the dump lacked it.
 */
export class Replay {
  readonly clashes: Clash[] = [];

  /** `theirs` is empty where the dump that `patch` is for is still the base. */
  constructor(
    private readonly theirs: ReadonlyMap<string, Theirs>,
    private readonly patch: Patch,
    private readonly leniency: Leniency,
  ) {}

  dropTable({ name, identity }: TableChange): boolean {
    const change = this.theirs.get(name)?.change;
    if (change?.kind === 'removed') return false;
    if (change) this.clashes.push({ table: name, identity, columns: [] });
    this.patch.dropTable(name);
    return true;
  }

  define({ name, identity }: TableChange, table: Table, isSame: (theirs: Table) => boolean): boolean {
    const change = this.theirs.get(name)?.change;
    if (change && (change.kind !== 'kept' || change.definition.length > 0)) {
      if (change.table && isSame(change.table)) return false;
      this.clashes.push({ table: name, identity, columns: [] });
    }
    this.patch.define(table);
    return true;
  }

  changeRow(
    place: TableChange,
    table: Table,
    { before, after, columns }: Pick<RowChange, 'before' | 'after' | 'columns'>,
  ): boolean {
    if (!before) return after !== undefined && this.#addRow(place, table, after);
    const { name, identity } = place;
    const their = this.#theirVersion(place, before);
    if (!their || !after) {
      if (!their && !after) return false;
      if (this.theirs.get(name)?.edited.has(rowId(identity, before)))
        this.clashes.push({ table: name, identity, row: before, columns: [] });
      return this.#replace(place, table, their, after);
    }
    const lacking = columns.filter((column) => !isDeepStrictEqual(their.get(column), after.get(column)));
    const clashing = lacking.filter(
      (column) => !isDeepStrictEqual(their.get(column), before.get(column)) && !this.leniency.isDerived(name, column),
    );
    if (clashing.length > 0) this.clashes.push({ table: name, identity, row: after, columns: clashing });
    const taken = [...after].filter(([column]) => lacking.includes(column) || !their.has(column));
    return lacking.length > 0 && this.#replace(place, table, their, new Map([...their, ...taken]));
  }

  /** Removes a row that is out of date, whatever the other side has made of it. */
  forget(place: TableChange, row: Row): boolean {
    const current = this.#theirVersion(place, row);
    if (current) this.patch.remove(place.name, place.identity, current);
    return current !== undefined;
  }

  #addRow(place: TableChange, table: Table, row: Row): boolean {
    const { name, identity } = place;
    const theirs = this.theirs.get(name);
    const twins = theirs?.added.get(keyOf(identity, row)) ?? [];
    const same = twins.findIndex((twin) => differing(identity, twin, row).length === 0);
    const [twin] = twins.splice(Math.max(0, same), 1);
    if (same >= 0 || (twin && this.leniency.isDisposable(name, row))) return false;
    if ((twin && !this.leniency.isDisposable(name, twin)) || theirs?.change?.kind === 'removed') {
      this.clashes.push({ table: name, identity, row, columns: twin ? differing(identity, twin, row) : [] });
    }
    // A serial number means nothing, and the other side may have given this one out too.
    const { serial } = identity;
    const numbered =
      theirs && serial !== undefined && new Map([...row, [serial, Buffer.from(String(++theirs.highestSerial))]]);
    return this.#replace(place, table, twin, numbered || row);
  }

  /** A row of the base as the dump has it, if it still does. */
  #theirVersion({ name, identity }: TableChange, row: Row): Row | undefined {
    const theirs = this.theirs.get(name);
    const id = rowId(identity, row);
    if (theirs?.edited.has(id)) return theirs.edited.get(id);
    const equal = theirs?.rows.get(keyOf(identity, row))?.filter((each) => differing(identity, each, row).length === 0);
    return equal?.find((each) => rowId(identity, each) === id) ?? equal?.[0] ?? row;
  }

  #replace({ name, identity }: TableChange, table: Table, old: Row | undefined, row: Row | undefined): boolean {
    const theirTable = this.theirs.get(name)?.change?.table;
    if (old) this.patch.remove(name, identity, old);
    if (row) this.patch.add(theirTable && theirTable.columns.length > table.columns.length ? theirTable : table, row);
    return true;
  }
}

function differing({ serial }: Identity, a: Row, b: Row): string[] {
  return [...b.keys()].filter((column) => column !== serial && !isDeepStrictEqual(a.get(column), b.get(column)));
}
