import { sharedLength } from '../../formats/dump-folder/ranges.js';
import { type Cells, dispute, type Entry, isSame, type Subject, type Versions } from './entry.js';

/** For each version, whether a row is in the narrowest range of keys that its file can have had. */
export type Spans = Versions<(row: Cells) => boolean>;

export function spansOf({ orderOf }: Subject, versions: Versions<readonly Cells[]>): Spans {
  const span = (rows: readonly Cells[]): ((row: Cells) => boolean) => {
    if (rows.length === 0) return () => false;
    const prefix = rows.map(orderOf).reduce((a, b) => a.slice(0, sharedLength(a, b)));
    return (row) => orderOf(row).startsWith(prefix);
  };
  return { base: span(versions.base), ours: span(versions.ours), theirs: span(versions.theirs) };
}

/**
 * When a range is divided or joined, rows change files. Git shows a driver one file and lets it write no other, so
 * there a move looks like a deletion or an addition. Where the difference matters, a person has to decide.
 */
export function disputeMoves(entries: readonly Entry[], spans: Spans): void {
  for (const [side, other] of [
    ['ours', 'theirs'],
    ['theirs', 'ours'],
  ] as const) {
    const isOutside = (row: Cells | undefined): boolean => row !== undefined && !spans[side](row);
    const lacking = entries.filter((entry) => !entry[side]);
    if (!lacking.some(({ base }) => isOutside(base))) continue;
    // This side may have them in another file, where the other's change would never arrive.
    for (const entry of lacking) {
      if (isOutside(entry.base ?? entry[other]) && !isSame(entry.base, entry[other])) dispute(entry, 'moved');
    }
  }

  // If both sides brought rows in from another file, a row that only one brought may be one that the other deleted.
  const arrived = entries.filter(({ base, ours, theirs }) => !base && !spans.base(ours ?? theirs ?? []));
  if (!arrived.some(({ ours, theirs }) => ours && theirs)) return;
  for (const entry of arrived) if (!entry.ours || !entry.theirs) dispute(entry, 'moved');
}
