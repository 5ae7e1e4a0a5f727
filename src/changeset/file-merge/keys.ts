import { type Cells, dispute, type Entry, type Subject } from './entry.js';

/**
 * Gives new ids to the options and meta that got an id which our side gave to another, as a snapshot does.
 * `fits` says whether a row belongs in this file: any other file may have its id already.
 */
export function renumber({ serial }: Subject, entries: readonly Entry[], fits: (row: Cells) => boolean): void {
  if (serial < 0) return;
  const idOf = (cells: Cells | undefined): bigint => BigInt(cells?.[serial] ?? 0);
  const finalId = ({ result: [ours, theirs] }: Entry): bigint => idOf(ours ?? theirs);
  const present = entries.filter(({ result }) => result.some(Boolean));
  const isOurs = (entry: Entry): boolean => entry.ours !== undefined && idOf(entry.ours) === finalId(entry);
  const taken = new Set(present.filter(isOurs).map(finalId));
  let highest = entries
    .flatMap(({ base, ours, theirs }) => [base, ours, theirs].map(idOf))
    .reduce((a, b) => (a > b ? a : b), 0n);

  // The values of one meta key are in the order of their ids, so those after a renumbered one follow it.
  const moved = new Set<string>();
  for (const entry of present.filter((each) => !isOurs(each)).sort((a, b) => Number(finalId(a) - finalId(b)))) {
    if (!taken.has(finalId(entry)) && !moved.has(entry.group)) continue;
    const [ours, theirs] = entry.result.map((cells) => cells?.with(serial, String(highest + 1n)));
    if (!fits(ours ?? theirs ?? [])) continue;
    highest++;
    moved.add(entry.group);
    entry.result = [ours, theirs];
  }
}

/** Two rows that each side could hold alone, but that no table can hold together. */
export function disputeDuplicates({ table, columns }: Subject, entries: readonly Entry[]): void {
  for (const key of [table.primaryKey, ...table.uniqueKeys]) {
    const positions = key.map((name) => columns.indexOf(name));
    if (key.length === 0 || positions.includes(-1)) continue;
    const valueOf = (cells: Cells | undefined): string | undefined => {
      const parts = positions.map((at) => cells?.[at] ?? 'NULL');
      // WordPress's collations ignore case.
      return parts.includes('NULL') ? undefined : Buffer.from(parts.join(), 'latin1').toString().toLowerCase();
    };
    const holders = new Map<string, Entry>();
    for (const entry of entries) {
      const value = valueOf(entry.result[0] ?? entry.result[1]);
      if (value === undefined) continue;
      const other = holders.get(value);
      holders.set(value, entry);
      const rivals = other ? [other, entry] : [];
      if ((['ours', 'theirs'] as const).some((side) => rivals.every((each) => valueOf(each[side]) === value))) continue;
      for (const rival of rivals) if (!rival.conflict) dispute(rival, 'unique', key);
    }
  }
}
