import { UsageError } from '../../core/errors.js';
import { toUtf8, type ByteString } from '../../formats/structured/splice.js';
import { addressMatcher } from './address-matcher.js';
import { authorityOf, lowerCase, parseAddress } from './address.js';
import { combineMatchers, escapeRegExp, type Matcher } from './matcher.js';
import { rulesFor, type Move, type Rule } from './rules.js';
import { textMatcher } from './text-matcher.js';

export interface Pair {
  readonly from: string;
  readonly to: string;
}

/** Pairs of old and new, ready to look for. */
export interface Search {
  /** Every match, in any spelling and layer, holds one of these in some case. `undefined` if nothing is sure. */
  readonly needles: readonly ByteString[] | undefined;
  /** The same test, on text. */
  readonly hint: RegExp;
  readonly all: Matcher;
  /** Without the plain texts, which could be anything: these alone may touch keys and formats that we do not know. */
  readonly addresses: Matcher;
  readonly moves: readonly Move[];
  /** Captures an old host with its `www.` added or dropped. */
  readonly twins: RegExp | undefined;
}

const NOTHING: Matcher = { find: () => [] };

export function createSearch(pairs: readonly Pair[], isSubsite: Rule['isSubsite']): Search {
  const moves: Move[] = [];
  const texts: Pair[] = [];
  for (const pair of pairs) {
    if (pair.from === '') {
      throw new UsageError('empty-search', 'The text to replace is empty.', { hint: 'Give a URL, a host or a text.' });
    }
    const from = parseAddress(pair.from);
    if (from === undefined) texts.push(pair);
    else moves.push({ from, to: parseAddress(pair.to, !from.isUrl) ?? toUtf8(withoutSlash(pair.to)) });
  }
  const rules = rulesFor(moves, isSubsite);
  const addresses = rules.length > 0 ? addressMatcher(rules) : NOTHING;
  // The longest part of each that is the same in every spelling. The block editor escapes `--`.
  const hosts = rules.filter(({ isGuard }) => !isGuard).map(({ from }) => longest(from.host.split(/--|[^\w.-]/)));
  const words = texts.map(({ from }) => longest(from.split(/[^a-zA-Z0-9]/)));
  const parts = withoutRedundant([...hosts, ...words]);
  return {
    needles: parts.includes('') ? undefined : parts,
    hint: new RegExp(parts.map(escapeRegExp).join('|'), 'i'),
    all: combineMatchers([
      ...(rules.length > 0 ? [addresses] : []),
      ...texts.map(({ from, to }) => textMatcher(from, to)),
    ]),
    addresses,
    moves,
    twins: twinsOf(moves),
  };
}

// An old address loses its final slash, so what follows a match brings its own.
function withoutSlash(to: string): string {
  return to.replace(/\/+$/, '');
}

function longest(parts: readonly string[]): string {
  return parts.reduce((best, part) => (part.length > best.length ? part : best), '');
}

function withoutRedundant(words: readonly string[]): string[] {
  const unique = [...new Set(words)];
  return unique.filter((word) => !unique.some((other) => other !== word && word.includes(other)));
}

function twinsOf(moves: readonly Move[]): RegExp | undefined {
  const named = moves.flatMap(({ from, to }) => (typeof to === 'string' ? [from] : [from, to])).map(authorityOf);
  const twins = moves
    .map(({ from }) => lowerCase(authorityOf(from)))
    .map((host) => (host.startsWith('www.') ? host.slice('www.'.length) : `www.${host}`))
    .filter((twin) => !named.map(lowerCase).includes(twin));
  return twins.length > 0 ? new RegExp(`/(${twins.map(escapeRegExp).join('|')})(?![\\w-]|\\.\\w)`, 'i') : undefined;
}
