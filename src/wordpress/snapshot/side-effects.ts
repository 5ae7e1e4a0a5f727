import type { Changeset, DefinitionChange, Row, RowChange, TableChange } from '../../changeset/changeset.js';
import { withDefaults } from '../../changeset/dump-rows.js';
import { changedColumns, keyId } from '../../changeset/rows.js';
import { groupBy } from '../../core/lists.js';
import { quoteName } from '../../formats/sql/strings.js';
import { findNeededRows, type SideEffectRules } from './needed-rows.js';
import { notedValues, type Note, type TableNotes } from './notes.js';

/** An environment's changes as they would be without its side effects. */
export interface EditedChangeset extends Changeset {
  /** By table, how many changes that holds back. A table is counted as its rows are read. */
  readonly heldBack: ReadonlyMap<string, number>;
}

export async function withoutSideEffects(changeset: Changeset, rules: SideEffectRules): Promise<EditedChangeset> {
  const heldBack = new Map<string, number>();
  if (!changeset.tables.some(({ name }) => rules.notes.inTable(name))) return { ...changeset, heldBack };
  const isHeld = await findNeededRows(changeset, rules);
  const tables: TableChange[] = [];
  for (const change of changeset.tables) {
    const notes = rules.notes.inTable(change.name);
    const rows = async function* (): AsyncGenerator<RowChange> {
      const edited = editedRows(change, notes, rules, isHeld);
      heldBack.set(change.name, 0);
      for await (const row of change.rows()) {
        const kept = edited(row);
        if (kept) yield kept;
        else if (!rules.staysOut(change.name, row.after ?? row.before ?? new Map()))
          heldBack.set(change.name, (heldBack.get(change.name) ?? 0) + 1);
      }
    };
    const own = { ...change, rows };
    tables.push(...(notes ? await withoutMigration(own, notes, rules) : [own]));
  }
  return { ...changeset, tables, heldBack };
}

/** Gives each change with the row as it was last edited, or `undefined` where that leaves no change. */
function editedRows(
  { name, identity, table }: TableChange,
  notes: TableNotes | undefined,
  rules: SideEffectRules,
  isHeld: (table: string, row: Row, note: Note | undefined) => boolean,
): (change: RowChange) => RowChange | undefined {
  const place = { table: name, identity };
  const rowsThatWere = (wanted: Note['state']): Row[] =>
    [...(notes?.rows.values() ?? [])]
      .filter(({ state }) => state === wanted)
      .map((note) => notedValues(note.earlier, table));
  const removed = groupBy(rowsThatWere('removed'), (row) => keyId(place, row));
  for (const row of rowsThatWere('deleted')) removed.delete(keyId(place, row));
  // Options and meta are often saved by deleting them and adding them again.
  const takeRemoved = (row: Row, before: Row | undefined): Row | undefined => {
    const rows = removed.get(keyId(place, row)) ?? [];
    const same = before ? rows.findIndex((each) => changedColumns(identity, before, each).length === 0) : -1;
    return rows.splice(Math.max(same, 0), 1)[0];
  };

  return (change) => {
    const { before, after: live } = change;
    if (change.isNoise) return change;
    const note = live && rules.notes.of(table, live);
    const isGone = !live || isHeld(name, live, note);
    let after = live;
    if (isGone) after = takeRemoved(live ?? before ?? new Map(), before);
    else if (note && note.state !== 'added') after = new Map([...live, ...notedValues(note.earlier, table)]);
    // If a side effect added a row again that an edit had deleted, that row is what the edit led to.
    if (after === live || (before && !after)) return change;
    if (!after) return undefined;
    const columns = before
      ? changedColumns(identity, table ? withDefaults(before, table) : before, after)
      : change.columns;
    return columns.length > 0 || !before ? { ...change, after, columns } : undefined;
  };
}

/** A table or a column that a plugin's migration added stays behind, unless an edit has written there. */
async function withoutMigration(
  change: TableChange,
  { columns }: TableNotes,
  rules: SideEffectRules,
): Promise<TableChange[]> {
  const added = change.definition.flatMap(({ column, before }) =>
    column !== undefined && before === undefined ? column : [],
  );
  // A key on a new column comes with that column.
  const isMigrations = ({ column, before, after = '' }: DefinitionChange): boolean =>
    before === undefined &&
    (column === undefined ? added.some((each) => after.includes(quoteName(each))) : columns.has(column));
  const isMigrated =
    change.kind === 'added' ? columns.has('') : added.length > 0 && change.definition.every(isMigrations);
  if (!isMigrated) return [change];
  for await (const { before, after, columns: edited } of change.rows()) {
    const needsIt = !before || edited.some((column) => added.includes(column));
    if (after && needsIt && !rules.staysOut(change.name, after)) return [change];
  }
  if (change.kind === 'added') return [];

  const isOld = (column: string): boolean => !added.includes(column);
  async function* rows(): AsyncGenerator<RowChange> {
    for await (const row of change.rows()) {
      const after = row.after && new Map([...row.after].filter(([column]) => isOld(column)));
      yield { ...row, after, columns: row.columns.filter(isOld) };
    }
  }
  return [{ ...change, definition: [], rows }];
}
