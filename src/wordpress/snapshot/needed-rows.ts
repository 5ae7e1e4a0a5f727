import type { Changeset, Identity, Row } from '../../changeset/changeset.js';
import type { Relation } from '../../changeset/merge/types.js';
import { wordsIn } from '../../changeset/rows.js';
import { groupBy } from '../../core/lists.js';
import type { LiveData } from '../merge/live-data.js';
import type { Note, Notes } from './notes.js';

export interface SideEffectRules {
  readonly notes: Notes;
  readonly data: LiveData;
  /** Whether a row stays out of git, whoever wrote it. */
  readonly staysOut: (table: string, row: Row) => boolean;
}

/** A row that a side effect added. */
interface AddedRow {
  readonly table: string;
  readonly identity: Identity;
  readonly row: Row;
  readonly note: Note;
}

/**
 * Works out which of the rows that side effects added must travel all the same, and gives the test for those that stay.
 * WordPress makes a draft, a menu or a theme's styles on first view. Such a row travels once an edit changes it, names
 * it or adds to it, and with it go the parts that the same request made.
 */
export async function findNeededRows(
  { tables, tableNames }: Changeset,
  { notes, data, staysOut }: SideEffectRules,
): Promise<(table: string, row: Row, note: Note | undefined) => boolean> {
  const relations = tableNames.flatMap((table) => data.relationsOf(table));
  const relationsOf = groupBy(relations, ({ table }) => table);
  const parentColumns = new Map(relations.map(({ parent, parentColumn }) => [parent, parentColumn]));
  const parentOf = ({ parent, column }: Relation, row: Row): string => `${parent} ${String(row.get(column))}`;
  const ownId = ({ table, row }: AddedRow): string => `${table} ${String(row.get(parentColumns.get(table) ?? ''))}`;
  const ownerOf = (table: string, row: Row): string => {
    const relation = relationsOf.get(table)?.find(({ isOwned }) => isOwned);
    return relation ? parentOf(relation, row) : '';
  };

  const added: AddedRow[] = [];
  for (const { name: table, identity, ...change } of tables.filter(({ name }) => notes.inTable(name))) {
    const isRelated = relationsOf.has(table) || parentColumns.has(table);
    for await (const { before, after: row } of change.rows()) {
      const note = row && !before && (isRelated || data.referenceTo(table, row)) && notes.of(change.table, row);
      if (note && /^(?:added|adopted)$/.test(note.state) && !staysOut(table, row))
        added.push({ table, identity, row, note });
    }
  }
  const byId = groupBy(added, ownId);
  const byOwner = groupBy(added, ({ table, row }) => ownerOf(table, row));
  const byReference = groupBy(added, ({ table, row }) => data.referenceTo(table, row) ?? '');
  byReference.delete('');

  const needed = new Set(added.filter(({ note }) => note.state === 'adopted'));
  const needWhatIsNamed = (table: string, identity: Identity, row: Row): void => {
    // A shop adds to its customer's meta when an editor handles the order, which is no reason to publish the customer.
    const naming = relationsOf.get(table)?.filter(({ isOwned, parent }) => !isOwned || !parent.endsWith('users')) ?? [];
    for (const relation of naming) for (const each of byId.get(parentOf(relation, row)) ?? []) needed.add(each);
    if (byReference.size === 0) return;
    for (const word of wordsIn(row, identity)) for (const each of byReference.get(word) ?? []) needed.add(each);
  };
  const hasCandidates = added.some(({ table }) => parentColumns.has(table)) || byReference.size > 0;
  for (const change of hasCandidates ? tables : []) {
    for await (const { after } of change.rows()) {
      const isEdit = after && !staysOut(change.name, after) && notes.of(change.table, after)?.state !== 'added';
      if (isEdit) needWhatIsNamed(change.name, change.identity, after);
    }
  }
  // The loop also meets what is added to the set.
  for (const each of needed) {
    needWhatIsNamed(each.table, each.identity, each.row);
    for (const part of byOwner.get(ownId(each)) ?? []) if (part.note.request === each.note.request) needed.add(part);
  }

  const neededNotes = new Set([...needed].map(({ note }) => note));
  const isHeld = (note: Note | undefined): boolean => note?.state === 'added' && !neededNotes.has(note);
  return (table, row, note) =>
    isHeld(note) || (byId.get(ownerOf(table, row)) ?? []).some((owner) => isHeld(owner.note));
}
