import type { Rows } from './piece.js';

// The bytes that some tool writes with a backslash, or doubles.
// eslint-disable-next-line no-control-regex
const ESCAPABLE = /[\0\x08\t\n\r\x1a'"\\/]/;

/**
 * Turns needles in values into needles in SQL: the longest part of each that reads the same however it is escaped.
 * Undefined when some needle has no such part, so that every row has to be looked at.
 */
export function rawNeedles(needles: readonly Buffer[] | undefined): Buffer[] | undefined {
  const parts = needles?.map((needle) =>
    needle
      .toString('latin1')
      .split(ESCAPABLE)
      .reduce((longest, part) => (part.length > longest.length ? part : longest)),
  );
  if (parts === undefined || parts.includes('')) return undefined;
  const distinct = [...new Set(parts)];
  const shortest = distinct.filter((part) => !distinct.some((other) => other !== part && part.includes(other)));
  return shortest.map((part) => Buffer.from(part, 'latin1'));
}

/** The indexes of the rows that may hold a needle, in order. */
export function candidateRows({ bytes, starts, ends, hasHex }: Rows, needles: readonly Buffer[] | undefined): number[] {
  if (needles === undefined || hasHex) return starts.map((_, row) => row);
  const rows = new Set<number>();
  for (const needle of needles) {
    for (let row = 0; row < starts.length; row++) {
      const hit = bytes.indexOf(needle, starts[row]);
      if (hit < 0) break;
      while ((ends[row] ?? Infinity) <= hit) row++;
      if (row < starts.length) rows.add(row);
    }
  }
  return needles.length > 1 ? [...rows].sort((a, b) => a - b) : [...rows];
}
