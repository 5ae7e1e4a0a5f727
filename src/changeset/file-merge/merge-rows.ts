import { isUtf8 } from 'node:buffer';
import { printString } from '../../formats/dump-folder/layout-file.js';
import { valueIn } from './cells.js';
import { type Cells, dispute, type Entry, isSame, type MergeRules, type Subject, type Versions } from './entry.js';

type Group = Versions<Cells[]>;
type Match = (a: Cells, b: Cells) => boolean;

/** Finds each row in the three versions, and merges it: whole where one side changed it, or else by column. */
export function mergeRows(subject: Subject, versions: Versions<readonly Cells[]>, rules: MergeRules): Entry[] {
  const entries = [...groupsOf(subject, versions)].flatMap(([name, group]) =>
    align(group, subject.serial).map((rows) => mergeRow(name, rows, subject, rules)),
  );
  // With no key, an edit is one row gone and another added. So a row that both sides lack may have been edited.
  if (subject.key.length === 0 && entries.some(({ ours, theirs }) => !ours && !theirs)) {
    for (const entry of entries) if (!entry.base && !isSame(entry.ours, entry.theirs)) dispute(entry, 'changed');
  }
  return entries;
}

function groupsOf({ columns, key }: Subject, versions: Versions<readonly Cells[]>): Map<string, Group> {
  const positions = (key.length > 0 ? key : columns).map((name) => columns.indexOf(name));
  const groups = new Map<string, Group>();
  for (const side of ['base', 'ours', 'theirs'] as const) {
    for (const cells of versions[side]) {
      const name = positions.map((at) => cells[at]).join();
      const group = groups.get(name) ?? { base: [], ours: [], theirs: [] };
      groups.set(name, group);
      group[side].push(cells);
    }
  }
  return groups;
}

/** Says which rows of a group are versions of each other. Only meta and tables with no key have more than one. */
function align({ base, ours, theirs }: Group, serial: number): Versions<Cells | undefined>[] {
  const hasSameValues: Match = (a, b) => isSame(a, b, serial);
  const likeliestFirst: Match[] = [isSame, hasSameValues, (a, b) => a[serial] === b[serial], () => true];
  const [our, their] = [pair(base, ours, likeliestFirst), pair(base, theirs, likeliestFirst)];
  // A key that had a value and gained another takes many, so there two new values are not rivals.
  const added = pair(our.rest, their.rest, base.length > 0 ? [isSame, hasSameValues] : likeliestFirst);
  return [
    ...base.map((row) => ({ base: row, ours: our.partners.get(row), theirs: their.partners.get(row) })),
    ...our.rest.map((row) => ({ base: undefined, ours: row, theirs: added.partners.get(row) })),
    ...added.rest.map((row) => ({ base: undefined, ours: undefined, theirs: row })),
  ];
}

function pair(
  rows: readonly Cells[],
  others: readonly Cells[],
  matches: readonly Match[],
): { partners: Map<Cells, Cells>; rest: Cells[] } {
  const partners = new Map<Cells, Cells>();
  const rest = [...others];
  for (const match of matches) {
    for (const row of rows) {
      const at = partners.has(row) ? -1 : rest.findIndex((other) => match(row, other));
      if (at >= 0) for (const partner of rest.splice(at, 1)) partners.set(row, partner);
    }
  }
  return { partners, rest };
}

function mergeRow(group: string, rows: Versions<Cells | undefined>, subject: Subject, rules: MergeRules): Entry {
  const { base, ours, theirs } = rows;
  const { columns, serial } = subject;
  if (!ours || !theirs) {
    const only = ours ?? theirs;
    const entry: Entry = { ...rows, group, result: base ? [undefined, undefined] : [only, only] };
    if (base && only && !isSame(base, only, serial)) dispute(entry, 'deleted');
    return entry;
  }
  const merged = ours.map((our, at) => {
    const [old, their = ''] = [base?.[at], theirs[at]];
    if (our === their || their === old) return our;
    if (our === old) return their;
    if (at === serial) return our;
    return old === undefined ? undefined : settle(subject, at, { base: old, ours: our, theirs: their }, rules);
  });
  // Both lines of a conflict have all the rest, so that choosing one loses no other edit.
  const fill = (side: Cells): Cells => side.map((cell, at) => merged[at] ?? cell);
  const open = columns.filter((_, at) => merged[at] === undefined);
  const conflict = open.length > 0 ? ({ kind: base ? 'changed' : 'added', columns: open } as const) : undefined;
  return { ...rows, group, result: [fill(ours), fill(theirs)], conflict };
}

function settle(
  { table, columns }: Subject,
  at: number,
  cells: Versions<string>,
  rules: MergeRules,
): string | undefined {
  const texts = [cells.base, cells.ours, cells.theirs];
  const [base, ours, theirs] = texts.map(valueIn);
  const value = base && ours && theirs && rules.settle(table.name, columns[at] ?? '', { base, ours, theirs });
  if (!value) return undefined;
  if (value.equals(ours)) return cells.ours;
  if (value.equals(theirs)) return cells.theirs;
  return texts.every((text) => text.startsWith("'")) && isUtf8(value)
    ? printString(value.toString('latin1'))
    : undefined;
}
