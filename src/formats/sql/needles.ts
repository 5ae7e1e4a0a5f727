// The bytes that some tool writes with a backslash, or doubles.
// eslint-disable-next-line no-control-regex
const ESCAPABLE = /[\0\x08\t\n\r\x1a'"\\/]/;
const RARE_TO_COMMON = 'zqjxkvbywgfmu.-pcdlh9876543210:,rsnioate ';
// A shorter one would be found in too many rows that do not hold the whole.
const SHORTEST_NEEDLE = 6;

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
  return shortest.map((part) => Buffer.from(fromRarestByte(part), 'latin1'));
}

/** A search stops at each occurrence of its first byte, so "xample.com" is found eight times as fast as "example.com". */
function fromRarestByte(part: string): string {
  const frequency = (at: number): number => RARE_TO_COMMON.indexOf(part.charAt(at));
  let rarest = 0;
  for (let at = 1; at <= part.length - SHORTEST_NEEDLE; at++) if (frequency(at) < frequency(rarest)) rarest = at;
  return part.slice(rarest);
}

/** Tells whether stretches of SQL hold a needle. Asked in order, it searches each byte once for each needle. */
export class NeedleFinder {
  readonly #hits: number[];

  constructor(
    private readonly bytes: Buffer,
    private readonly needles: readonly Buffer[],
  ) {
    this.#hits = needles.map(() => -1);
  }

  /** `start` must never decrease. */
  isIn(start: number, end: number): boolean {
    for (let index = 0; index < this.#hits.length; index++) {
      let hit = this.#hits[index] ?? -1;
      if (hit < start) {
        hit = this.bytes.indexOf(this.needles[index] ?? '', start);
        this.#hits[index] = hit = hit < 0 ? this.bytes.length : hit;
      }
      if (hit < end) return true;
    }
    return false;
  }
}
