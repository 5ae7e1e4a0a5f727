import type { Row, Value } from '../changeset.js';
import { changedColumns, isEqual, pairUp, unpaired } from '../rows.js';
import { isUnchanged, mergeValue, type ValueRules, withoutFakes } from './merge-value.js';
import type { ColumnConflict, KeyedTable, MergePolicy, MergedRow, RowConflict, Winner } from './types.js';
import { mapVersions, type Versions } from './versions.js';

/**
 * The three-way merge, which a deploy, a snapshot and git's merge driver share. It takes the rows under one key, and
 * gives "ours" what "theirs" changed since the base: by row, then by column, then inside the value. Every row of every
 * version is in exactly one item of the result, in an order that does not depend on `winner`.
 */
export function mergeRows(
  place: KeyedTable,
  versions: Versions<readonly Row[]>,
  policy: MergePolicy,
  winner: Winner,
): MergedRow[] {
  const merger = new RowMerger(place, policy, winner);
  return merger.align(versions).map((rows) => ({ ...rows, ...merger.merge(rows) }));
}

type Outcome = Omit<MergedRow, keyof Versions<unknown>>;

class RowMerger {
  constructor(
    private readonly place: KeyedTable,
    private readonly policy: MergePolicy,
    private readonly winner: Winner,
  ) {}

  /** Works out which rows are versions of each other. Only meta and tables without a key have several under one key. */
  align({ base, ours, theirs }: Versions<readonly Row[]>): Versions<Row | undefined>[] {
    const { identity } = this.place;
    const { serial } = identity;
    type Test = (a: Row, b: Row) => boolean;
    const hasSameSerial: Test = (a, b) => serial !== undefined && isEqual(a.get(serial), b.get(serial));
    const isSame: Test = (a, b) => changedColumns(identity, a, b).length === 0;
    const isUnedited: Test = (a, b) => this.#editedColumns(a, b).length === 0;
    const pairWithBase = (rows: readonly Row[], matches: Test): Map<Row, Row> =>
      pairUp(base, rows, [
        (a, b) => hasSameSerial(a, b) && matches(a, b),
        matches,
        hasSameSerial,
        () => base.length === 1 && rows.length === 1,
      ]);
    const [inOurs, inTheirs] = [pairWithBase(ours, isUnedited), pairWithBase(theirs, isSame)];
    const [ourAdded, theirAdded] = [unpaired(ours, inOurs), unpaired(theirs, inTheirs)];
    // Where a key had values already, it takes several, so two new ones do not compete.
    const addedByBoth = pairUp(theirAdded, ourAdded, [isUnedited, () => base.length === 0]);
    const ourNew = unpaired(ourAdded, addedByBoth);
    const theirNew = theirAdded.filter((row) => !addedByBoth.has(row));
    // Plugins change a value by deleting it and adding another, so a new value may replace one that both sides lack.
    const gone = base.filter((row) => !inOurs.has(row) && !inTheirs.has(row));
    const [ourSuccessors, theirSuccessors] = [pairUp(gone, ourNew, [() => true]), pairUp(gone, theirNew, [() => true])];
    return [
      ...base.map((row) => ({
        base: row,
        ours: inOurs.get(row) ?? ourSuccessors.get(row),
        theirs: inTheirs.get(row) ?? theirSuccessors.get(row),
      })),
      ...unpaired(ourNew, ourSuccessors).map((row) => ({ base: undefined, ours: row, theirs: undefined })),
      ...unpaired(theirAdded, theirSuccessors).map((row) => ({
        base: undefined,
        ours: addedByBoth.get(row),
        theirs: row,
      })),
    ];
  }

  merge({ base, ours, theirs }: Versions<Row | undefined>): Outcome {
    if (ours && theirs) return base ? this.#update(base, ours, theirs) : this.#addedByBoth(ours, theirs);
    if (!base) return theirs ? this.#insert(theirs) : { result: ours };
    if (ours) return this.#deletedByThem(base, ours);
    if (theirs) return this.#deletedByUs(base, theirs);
    // Without a key, a row that was edited looks like one that was deleted.
    const hasKey = this.place.identity.key.length > 0;
    return { result: undefined, conflict: hasKey ? undefined : { kind: 'deleted-by-both', row: base, values: [] } };
  }

  #update(base: Row | undefined, ours: Row, theirs: Row): Outcome {
    const { table, identity } = this.place;
    const changed = new Map<string, Value>();
    const values: ColumnConflict[] = [];
    for (const column of changedColumns(identity, base ?? new Map(), theirs)) {
      const [old, our, their = null] = [base?.get(column), ours.get(column), theirs.get(column)];
      const rule = this.policy.ruleFor(table, ours, column);
      if (our === undefined || rule === 'ours') continue;
      const { value, conflicts } =
        rule === 'highest'
          ? { value: isEqual(old, our) ? their : highest(our, their), conflicts: [] }
          : mergeValue({ base: old, ours: our, theirs: their }, this.#valueRules([theirs, ours], column));
      if (!isEqual(value, our)) changed.set(column, value);
      values.push(...conflicts.map((conflict) => ({ ...conflict, column })));
    }
    return {
      result: changed.size > 0 ? new Map([...ours, ...changed]) : ours,
      conflict: values.length > 0 ? { kind: 'changed-by-both', row: ours, values } : undefined,
    };
  }

  #deletedByThem(base: Row, ours: Row): Outcome {
    const { table, identity } = this.place;
    const holdsField = [...ours.keys()].some((column) => this.policy.ownedPaths?.(table, [ours], column).length);
    if (holdsField || this.policy.isProtected?.(table, ours)) return { result: ours, isRejected: true };

    const edited =
      !this.policy.checksRelations || this.policy.isUsageCount?.(table, ours)
        ? changedColumns(identity, ours, base)
        : this.#editedColumns(base, ours);
    // Whoever deleted a row with fakes never saw the real one.
    const hadFakes = [...base].some(([column, value]) => !isEqual(this.#withoutFakes(value, column), value));
    if (edited.length === 0 && !hadFakes) return { result: undefined };
    const conflict: RowConflict = {
      kind: edited.length > 0 ? 'deleted-by-them' : 'deleted-fake',
      row: ours,
      values: wholeValues(edited, { base, ours, theirs: undefined }),
    };
    return this.winner === 'ours' ? { result: ours, isRejected: true, conflict } : { result: undefined, conflict };
  }

  #deletedByUs(base: Row, theirs: Row): Outcome {
    const { table, identity } = this.place;
    const counts = (column: string): boolean =>
      !this.policy.checksRelations || !this.policy.ruleFor(table, theirs, column);
    const edited = changedColumns(identity, base, theirs).filter(counts);
    const rejected = { result: undefined, isRejected: true };
    if (edited.length === 0 || this.policy.isDisposable(table, theirs)) return rejected;
    const values = wholeValues(edited, { base, ours: undefined, theirs });
    const conflict: RowConflict = { kind: 'deleted-by-us', row: theirs, values };
    return { ...(this.winner === 'theirs' ? this.#insert(theirs) : rejected), conflict };
  }

  #addedByBoth(ours: Row, theirs: Row): Outcome {
    const { table, identity } = this.place;
    const differing = this.#editedColumns(theirs, ours);
    const isHighest = (column: string): boolean => this.policy.ruleFor(table, ours, column) === 'highest';
    const hasOtherCount = identity.serial !== undefined && changedColumns(identity, ours, theirs).some(isHighest);
    if (differing.length === 0 && !hasOtherCount) return { result: ours };
    const isFinal = this.policy.isProtected?.(table, ours);
    // Two options with one name are the same option. Two rows that only share an id are different things.
    if (identity.serial !== undefined) return isFinal ? { result: ours } : this.#update(undefined, ours, theirs);

    const [oursYields, theirsYields] = [ours, theirs].map((row) => this.policy.isDisposable(table, row));
    const values = isFinal ? [] : wholeValues(differing, { base: undefined, ours, theirs });
    const other = { table, identity, row: ours };
    const conflict: RowConflict | undefined =
      oursYields || theirsYields ? undefined : { kind: 'added-by-both', row: theirs, other, values, isFinal };
    const theirsWins = conflict ? this.winner === 'theirs' && !isFinal : !theirsYields;
    const { result } = this.#insert(theirs);
    return result && theirsWins
      ? { result: new Map([...ours, ...result]), conflict }
      : { result: ours, isRejected: true, conflict };
  }

  /** A row comes without its fakes, and not at all if a whole column is one. A new user may come without a password. */
  #insert(row: Row): Outcome {
    const real = new Map<string, Value>();
    for (const [column, value] of row) {
      const kept = column === 'user_pass' ? value : this.#withoutFakes(value, column);
      if (kept === undefined) return { result: undefined, isRejected: true, hasFakes: true };
      if (!isEqual(kept, value)) real.set(column, kept);
    }
    return real.size > 0 ? { result: new Map([...row, ...real]), hasFakes: true } : { result: row };
  }

  /** The columns in which a person made our row differ from `other`, which is the base's or theirs. */
  #editedColumns(other: Row, ours: Row): string[] {
    const { table, identity } = this.place;
    return changedColumns(identity, ours, other).filter(
      (column) =>
        ours.has(column) &&
        !this.policy.ruleFor(table, ours, column) &&
        !isUnchanged(other.get(column) ?? null, ours.get(column) ?? null, this.#valueRules([other, ours], column)),
    );
  }

  #withoutFakes(value: Value, column: string): Value | undefined {
    return this.policy.isFake ? withoutFakes(value, this.#valueRules([], column)) : value;
  }

  #valueRules(rows: readonly Row[], column: string): ValueRules {
    const { isFake } = this.policy;
    return {
      winner: this.winner,
      itemKeys: this.policy.itemKeys,
      ownedPaths: this.policy.ownedPaths?.(this.place.table, rows, column),
      isFake: isFake && ((text) => isFake(column, text)),
    };
  }
}

/** The later of two dates, or the larger of two whole numbers. */
function highest(a: Value, b: Value): Value {
  if (!a || !b) return a ?? b;
  return (a.length - b.length || a.compare(b)) >= 0 ? a : b;
}

function wholeValues(columns: readonly string[], rows: Versions<Row | undefined>): ColumnConflict[] {
  return columns.map((column) => ({ column, path: [], ...mapVersions(rows, (row) => row?.get(column)) }));
}
