import type { ByteString, Splice } from './splice.js';

/** A way of writing bytes with escapes: JSON's backslashes, URLs' percent signs. */
export interface Escaping {
  /** Matches one escape. It must be global and have no capturing group. */
  readonly pattern: RegExp;
  readonly decode: (escape: string) => ByteString;
}

export function unescapeText(raw: ByteString, { pattern, decode }: Escaping): ByteString {
  return raw.replace(pattern, decode);
}

/** Turns splices of the unescaped text into splices of `raw`, so that every other escape keeps its spelling. */
export function escapeSplices(
  raw: ByteString,
  { pattern, decode }: Escaping,
  splices: readonly Splice[],
  encode: (text: ByteString) => ByteString,
): Splice[] {
  pattern.lastIndex = 0;
  let next = pattern.exec(raw);
  let surplus = 0;
  const toRaw = (offset: number): number => {
    while (next !== null && next.index - surplus < offset) {
      surplus += next[0].length - decode(next[0]).length;
      next = pattern.exec(raw);
    }
    return offset + surplus;
  };
  return splices.map(({ start, end, text }) => ({ start: toRaw(start), end: toRaw(end), text: encode(text) }));
}
