import type { ByteString } from '../../formats/structured/splice.js';

const MOST_LETTERS = 3;
const FALSE_HIT_COST = 1000;
// From the rarest in English to the commonest, with the dot where it falls in a dump. Digits and dashes count as `y`.
const BY_RARITY = 'zqxjkv.bpygfwmucldrhsnioate';
const EVERYWHERE =
  'https www. .com .org .net wp-block paragraph class wp-content uploads publish image locale calendar';

/**
 * Needles for a word in any case. A dump is searched for exact bytes, so these are all the spellings of a short part of
 * it. Eight searches for a rare start take less time than one for a whole host that begins with a common letter.
 */
export function caselessNeedles(word: ByteString): ByteString[] {
  const parts = Array.from(word, (_, start) => partAt(word, start));
  const fullest = Math.max(...parts.map(letterCount));
  const [rarest = word] = parts.filter((part) => letterCount(part) === fullest).sort((a, b) => cost(a) - cost(b));
  return Array.from(rarest).reduce(
    (starts, byte) => starts.flatMap((start) => [...new Set([byte, byte.toUpperCase()])].map((next) => start + next)),
    [''],
  );
}

function partAt(word: ByteString, start: number): ByteString {
  let end = word.length;
  while (letterCount(word.slice(start, end)) > MOST_LETTERS) end--;
  return word.slice(start, end);
}

function letterCount(part: ByteString): number {
  return part.replace(/[^a-z]/g, '').length;
}

// A search pauses at each occurrence of the first byte, and a false hit costs the reading of a whole row.
function cost(part: ByteString): number {
  const share = (byte: string): number => (BY_RARITY.indexOf(/[a-z.]/.test(byte) ? byte : 'y') + 2) ** 2 / 10_000;
  const hits = Array.from(part).reduce((product, byte) => product * share(byte), 1);
  return EVERYWHERE.includes(part) ? 1 : share(part.charAt(0)) + hits * FALSE_HIT_COST;
}
