import { sharedLength } from '../../formats/dump-folder/ranges.js';
import { mapVersions, type Versions } from '../merge/versions.js';
import { type Cells, hasSameCells } from './cells.js';
import { type FileTable, markConflict, type MergedLine } from './merge-lines.js';

/** For each version, whether a row is in the narrowest range of keys that its file can have had. */
type KeyRanges = Versions<(row: Cells) => boolean>;

export function keyRangesOf({ orderOf }: FileTable, versions: Versions<readonly Cells[]>): KeyRanges {
  return mapVersions(versions, (rows): KeyRanges['base'] => {
    if (rows.length === 0) return () => false;
    const prefix = rows.map(orderOf).reduce((a, b) => a.slice(0, sharedLength(a, b)));
    return (row) => orderOf(row).startsWith(prefix);
  });
}

/**
 * When a range is divided or joined, rows change files. Git shows a driver one file and lets it write no other, so
 * there a move looks like a deletion or an addition. Where the difference matters, a person has to decide.
 */
export function markMovedRows(lines: readonly MergedLine[], ranges: KeyRanges): void {
  for (const [side, other] of [
    ['ours', 'theirs'],
    ['theirs', 'ours'],
  ] as const) {
    const isOutside = (row: Cells | undefined): boolean => row !== undefined && !ranges[side](row);
    const lacking = lines.filter((line) => !line[side]);
    if (!lacking.some(({ base }) => isOutside(base))) continue;
    // This side may have them in another file, where the other's change would never arrive.
    for (const line of lacking) {
      if (isOutside(line.base ?? line[other]) && !hasSameCells(line.base, line[other])) markConflict(line, 'moved');
    }
  }

  // If both sides brought rows in from another file, a row that only one brought may be one that the other deleted.
  const arrived = lines.filter(({ base, ours, theirs }) => !base && !ranges.base(ours ?? theirs ?? []));
  if (!arrived.some(({ ours, theirs }) => ours && theirs)) return;
  for (const line of arrived) if (!line.ours || !line.theirs) markConflict(line, 'moved');
}
