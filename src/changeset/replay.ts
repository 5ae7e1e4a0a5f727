import { isDeepStrictEqual } from 'node:util';
import type { Table } from '../formats/sql/table.js';
import type { Changeset, Identity, Row, RowChange, TableChange } from './changeset.js';
import { type Patch, rowId } from './patch.js';

/** Something that two sides changed in different ways. Without `row`, it is the table itself. */
export interface Clash {
  readonly table: string;
  readonly identity: Identity;
  readonly row?: Row;
  readonly columns: readonly string[];
}

/** What one side did to a table since the base. It is held in memory. */
interface Theirs {
  readonly change: TableChange;
  /** By the id of the base's row: what it has become, or `undefined` if it is gone. */
  readonly edited: ReadonlyMap<string, Row | undefined>;
  /** By key. */
  readonly added: Map<string, Row[]>;
  readonly serials: ReadonlySet<string>;
}

/**
 * Carries changes that were made to a base over to a dump that has moved on from that base in its own way.
 * Where they clash, the carried change wins, and the clash is listed.
 */
export class Replay {
  readonly clashes: Clash[] = [];
  #renumbered: { readonly table: Table; readonly serial: string; readonly row: Row }[] = [];
  #highestSerial = 0n;

  private constructor(
    private readonly theirs: ReadonlyMap<string, Theirs>,
    private readonly patch: Patch,
    /** Columns that follow from others, such as a date of last change, and so never clash. */
    private readonly isDerived: (table: string, column: string) => boolean,
  ) {}

  /** `since` leads from the base to the dump that `patch` is for. Without it, the two are the same. */
  static async onto(
    since: Changeset | undefined,
    patch: Patch,
    isDerived: (table: string, column: string) => boolean,
  ): Promise<Replay> {
    const theirs = new Map<string, Theirs>();
    for (const change of since?.tables ?? []) theirs.set(change.name, await collect(change));
    return new Replay(theirs, patch, isDerived);
  }

  /** Each of these says whether the other side lacks the change. */
  dropTable({ name, identity }: TableChange): boolean {
    const theirs = this.theirs.get(name);
    if (theirs?.change.kind === 'removed') return false;
    if (theirs) this.clashes.push({ table: name, identity, columns: [] });
    this.patch.dropTable(name);
    return true;
  }

  define({ name, identity }: TableChange, table: Table, isSame: (theirs: Table) => boolean): boolean {
    const { change } = this.theirs.get(name) ?? {};
    if (change && reshapes(change)) {
      if (change.table && isSame(change.table)) return false;
      this.clashes.push({ table: name, identity, columns: [] });
    }
    this.patch.define(table);
    return true;
  }

  changeRow(
    { name, identity }: TableChange,
    table: Table,
    change: Pick<RowChange, 'before' | 'after' | 'columns'>,
  ): boolean {
    const { before, after, columns } = change;
    const theirs = this.theirs.get(name);
    const clash = (row: Row, clashing: readonly string[] = []): void =>
      void this.clashes.push({ table: name, identity, row, columns: clashing });
    const replace = (old: Row | undefined, row: Row | undefined): boolean => {
      if (old) this.patch.remove(name, identity, old);
      if (row) this.#add(theirs?.change.table ?? table, table, identity, row, old ? undefined : theirs);
      return true;
    };

    if (!before) {
      if (!after) return false;
      const twins = theirs?.added.get(keyOf(identity, after)) ?? [];
      const same = twins.findIndex((twin) => differing(identity, twin, after).length === 0);
      const [twin] = twins.splice(Math.max(0, same), 1);
      if (same >= 0) return false;
      if (twin || theirs?.change.kind === 'removed') clash(after, twin && differing(identity, twin, after));
      return replace(twin, after);
    }

    const id = rowId(identity, before);
    if (!theirs?.edited.has(id)) return replace(before, after);
    const their = theirs.edited.get(id);
    if (!their && !after) return false;
    if (!their || !after) {
      clash(before);
      return replace(their, after);
    }
    const lacking = columns.filter((column) => !isDeepStrictEqual(their.get(column), after.get(column)));
    const clashing = lacking.filter(
      (column) => !isDeepStrictEqual(their.get(column), before.get(column)) && !this.isDerived(name, column),
    );
    if (clashing.length > 0) clash(after, clashing);
    const taken = [...after].filter(([column]) => lacking.includes(column));
    return taken.length > 0 && replace(their, new Map([...their, ...taken]));
  }

  /** Removes a row that is out of date, whatever the other side has made of it. */
  forget({ name, identity }: TableChange, row: Row): boolean {
    const edited = this.theirs.get(name)?.edited;
    const current = edited?.has(rowId(identity, row)) ? edited.get(rowId(identity, row)) : row;
    if (current) this.patch.remove(name, identity, current);
    return current !== undefined;
  }

  /** Call it after each table's last row. */
  endTable(): void {
    for (const { table, serial, row } of this.#renumbered) {
      this.patch.add(table, new Map([...row, [serial, Buffer.from(String(++this.#highestSerial))]]));
    }
    [this.#renumbered, this.#highestSerial] = [[], 0n];
  }

  /** A serial number means nothing, so a new row whose number the other side has given out too gets another. */
  #add(theirTable: Table, ourTable: Table, { serial }: Identity, row: Row, theirs: Theirs | undefined): void {
    const table = theirTable.columns.length > ourTable.columns.length ? theirTable : ourTable;
    const number = serial === undefined ? undefined : row.get(serial)?.toString();
    if (serial === undefined || number === undefined || !theirs) return this.patch.add(table, row);
    const numbers = this.#highestSerial === 0n ? [number, ...theirs.serials] : [number];
    this.#highestSerial = numbers.map(BigInt).reduce((a, b) => (a > b ? a : b), this.#highestSerial);
    if (theirs.serials.has(number)) this.#renumbered.push({ table, serial, row });
    else this.patch.add(table, row);
  }
}

async function collect(change: TableChange): Promise<Theirs> {
  const { identity } = change;
  const theirs = {
    change,
    edited: new Map<string, Row | undefined>(),
    added: new Map<string, Row[]>(),
    serials: new Set<string>(),
  };
  for await (const { before, after } of change.rows()) {
    const number = identity.serial === undefined ? undefined : after?.get(identity.serial)?.toString();
    if (number !== undefined) theirs.serials.add(number);
    if (before) theirs.edited.set(rowId(identity, before), after);
    else if (after)
      theirs.added.set(keyOf(identity, after), [...(theirs.added.get(keyOf(identity, after)) ?? []), after]);
  }
  return theirs;
}

function reshapes({ kind, definition }: TableChange): boolean {
  return kind !== 'kept' || definition.length > 0;
}

function keyOf({ key }: Identity, row: Row): string {
  return rowId({ key }, row);
}

function differing({ serial }: Identity, a: Row, b: Row): string[] {
  return [...b.keys()].filter((column) => column !== serial && !isDeepStrictEqual(a.get(column), b.get(column)));
}
