import { diffArrays } from 'diff';

export interface Run {
  readonly kind: 'same' | 'removed' | 'added';
  readonly text: string;
}

// Scripts that put no spaces between words are compared character by character.
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{M}\p{N}_]){1,200}|\[secret\]|[^]/gu;
const LINE = /[^\n]*\n|[^\n]+/g;
const MAX_WORD_CHARACTERS = 300_000;
const MAX_LINE_CHARACTERS = 4_000_000;
const MAX_EDITS = 1000;
const TIME_LIMIT_MS = 1000;
const LONGEST_WORD = 200;
const CHUNK = 4096;

/**
 * Both texts as runs, in order. Where words would take too long, whole lines are compared first, and past that all
 * between the first and the last difference is one change.
 */
export function diffWords(before: string, after: string): Run[] {
  const deadline = performance.now() + TIME_LIMIT_MS;
  const by = (pattern: RegExp, most: number, old: string, current: string): Run[] | undefined => {
    const timeout = deadline - performance.now();
    if (old === '' || current === '' || old.length + current.length > most || timeout <= 0) return undefined;
    const split = (text: string): string[] => text.match(pattern) ?? [];
    return diffArrays(split(old), split(current), { maxEditLength: MAX_EDITS, timeout })?.map((run) => ({
      kind: run.added ? 'added' : run.removed ? 'removed' : 'same',
      text: run.value.join(''),
    }));
  };
  const byWords = (old: string, current: string): Run[] | undefined => by(WORD, MAX_WORD_CHARACTERS, old, current);
  const byLines = (old: string, current: string): Run[] => {
    const lines = by(LINE, MAX_LINE_CHARACTERS, old, current);
    return lines ? regroup(lines, (a, b) => byWords(a, b) ?? replaced(a, b)) : replaced(old, current);
  };

  const [start, end] = sharedEnds(before, after);
  const [old, current] = [before.slice(start, before.length - end), after.slice(start, after.length - end)];
  const middle = byWords(old, current) ?? byLines(old, current);
  const [head, tail] = [before.slice(0, start), before.slice(before.length - end)];
  return regroup([{ kind: 'same', text: head }, ...middle, { kind: 'same', text: tail }], replaced);
}

function replaced(old: string, current: string): Run[] {
  const runs: Run[] = [
    { kind: 'removed', text: old },
    { kind: 'added', text: current },
  ];
  return runs.filter(({ text }) => text !== '');
}

/** Joins neighbours, also across a single space, so that a rewritten phrase reads as one change. */
function regroup(runs: readonly Run[], change: (old: string, current: string) => Run[]): Run[] {
  const groups: Run[][] = [];
  let [same, old, current] = ['', '', ''];
  const flush = (): void => {
    groups.push(change(old, current), same === '' ? [] : [{ kind: 'same', text: same }]);
    [same, old, current] = ['', '', ''];
  };
  for (const { kind, text } of runs) {
    if (kind === 'same') same += text;
    else {
      if (same === ' ' && old + current !== '') [same, old, current] = ['', `${old} `, `${current} `];
      else if (same !== '') flush();
      if (kind === 'removed') old += text;
      else current += text;
    }
  }
  flush();
  return groups.flat();
}

/** How much the texts share at their start and at their end, in whole words. */
function sharedEnds(a: string, b: string): [start: number, end: number] {
  const most = Math.min(a.length, b.length);
  const measure = (limit: number, part: (text: string, from: number, to: number) => string): number => {
    let length = 0;
    for (const step of [CHUNK, 1]) {
      while (length + step <= limit && part(a, length, length + step) === part(b, length, length + step))
        length += step;
    }
    const isWordy = (at: number): boolean => /[\p{L}\p{M}\p{N}_\p{Cs}[\]]/u.test(part(a, at - 1, at));
    const isInsidePair = (at: number): boolean => /\p{Cs}/u.test(part(a, at - 1, at));
    const floor = Math.max(0, length - LONGEST_WORD);
    while (length > 0 && (length > floor ? isWordy(length) : isInsidePair(length))) length--;
    return length;
  };
  const start = measure(most, (text, from, to) => text.slice(from, to));
  return [start, measure(most - start, (text, from, to) => text.slice(text.length - to, text.length - from))];
}
