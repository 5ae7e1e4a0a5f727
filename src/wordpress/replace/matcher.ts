import type { ByteString, Splice } from '../../formats/structured/splice.js';

/** Finds what to replace in a text that has no structure left to open. */
export interface Matcher {
  find(text: ByteString): Splice[];
}

/** One pass for all: where matches overlap, the one that begins first wins, and no result is replaced again. */
export function combineMatchers(matchers: readonly Matcher[]): Matcher {
  const [first] = matchers;
  if (first !== undefined && matchers.length === 1) return first;
  return {
    find(text) {
      const all = matchers.flatMap((matcher) => matcher.find(text)).sort((a, b) => a.start - b.start || b.end - a.end);
      const kept: Splice[] = [];
      for (const splice of all) if (splice.start >= (kept.at(-1)?.end ?? 0)) kept.push(splice);
      return kept;
    },
  };
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
