import { matchAt, type ByteString, type Splice } from '../../formats/structured/splice.js';
import { DEFAULT_PORTS, lowerCase, type Address } from './address.js';
import { escapeRegExp, type Matcher } from './matcher.js';
import type { AddressRule } from './rules.js';
import { AT, COLON, pathPattern, SLASH, spellLike } from './spelling.js';

// Two-byte UTF-8 covers the accented and Cyrillic letters. Longer characters are quotes, dashes, or scripts that put
// no space round a URL, so they end a name.
const LABEL = String.raw`(?:[\w-]|[\xc3-\xd7][\x80-\xbf])`;
const ESCAPE = String.raw`(?:%(?:25){0,3}[0-9a-fA-F]{2}|\\[nrt]|\\u[0-9a-fA-F]{4})`;
const NAME_CONTINUES = String.raw`${LABEL}|\.(?:[a-zA-Z0-9]|[\xc3-\xd7])`;

const HOST_BEGINS = new RegExp(String.raw`(?<!${LABEL}\.?)|(?<=${ESCAPE}\.?)`, 'y');
const SUBDOMAIN = new RegExp(String.raw`(?<=(?<!%|%2|%25|%252|\\|\\u|\\u0|\\u00|\\u002)((?:[\w-]{1,63}\.){1,8}))`, 'y');
const USER = String.raw`(?:[\w.~!$*+,;=:-]|%(?!2[fF])){1,128}${AT}`;
const URL_BEGINS = new RegExp(`(?<=(?:(https?)(${COLON}))?(${SLASH})(${SLASH})(${USER})?)`, 'iy');
// Before `//`, these characters indicate another scheme, or a doubled slash in a path.
const NOT_RELATIVE = new RegExp(String.raw`(?<=${COLON}|${SLASH})|(?<=\w)(?<!${ESCAPE})`, 'y');
const AFTER_AT = new RegExp(`(?<=${AT})`, 'y');
const NEXT_SLASH = new RegExp(SLASH, 'y');
// A port, or else the end of a name that is not someone's user name. `example.com./` is the same host, written in full.
const HOST_ENDS = new RegExp(
  String.raw`(?:\.(?=${SLASH}))?(?:(${COLON})(\d{1,5}))?(?!${NAME_CONTINUES}|${COLON}\d|(?::[\w.~-]{1,128})?${AT})`,
  'y',
);
const PATH_ENDS = String.raw`(?!${NAME_CONTINUES}|~|%(?:25){0,3}[c-fC-F][0-9a-fA-F])`;

/** Finds hosts and URLs in all their spellings, and writes the new one in the spelling that it found. */
export function addressMatcher(rules: readonly AddressRule[]): Matcher {
  const compiled = rules.map((rule) => ({ rule, path: new RegExp(pathPattern(rule.from.path) + PATH_ENDS, 'y') }));
  const hosts = new RegExp([...new Set(rules.map(({ from }) => escapeRegExp(from.host)))].join('|'), 'gi');
  return (text) => {
    const splices: Splice[] = [];
    let done = 0;
    for (let hit = matchAt(hosts, text, 0); hit !== null; hit = hosts.exec(text)) {
      const host = lowerCase(hit[0]);
      let splice: Splice | undefined;
      for (const { rule, path } of compiled) {
        if (rule.from.host === host) splice ??= matchRule(rule, path, text, hit.index);
      }
      if (splice === undefined || splice.start < done) {
        hosts.lastIndex = hit.index + 1;
        continue;
      }
      hosts.lastIndex = done = splice.end;
      if (splice.text !== text.slice(splice.start, splice.end)) splices.push(splice);
    }
    return splices;
  };
}

/** The part of a URL before its host. */
interface UrlPrefix {
  readonly start: number;
  readonly scheme: string | undefined;
  readonly colon: string;
  readonly slash: string | undefined;
  /** The two slashes and any `user:password@`, as written. */
  readonly kept: ByteString;
}

function matchRule(rule: AddressRule, path: RegExp, text: ByteString, index: number): Splice | undefined {
  const { from, to, isSubsite } = rule;
  const labels = isSubsite === undefined ? '' : matchAt(SUBDOMAIN, text, index)?.[1];
  if (labels === undefined || isSubsite?.(lowerCase(labels) + from.host) === false) return undefined;
  const hostStart = index - labels.length;
  const prefix = urlPrefix(text, hostStart) ?? (from.isUrl ? undefined : barePrefix(text, hostStart));
  const hostEnd = prefix && matchAt(HOST_ENDS, text, index + from.host.length);
  if (!prefix || !hostEnd) return undefined;

  const [, portColon, port = ''] = hostEnd;
  if (port !== from.port && (from.port !== '' || port !== DEFAULT_PORTS[prefix.scheme ?? ''])) return undefined;
  const pathStart = HOST_ENDS.lastIndex;
  if (from.path !== '' && matchAt(path, text, pathStart) === null) return undefined;
  const end = from.path === '' ? pathStart : path.lastIndex;
  const slash = prefix.slash ?? matchAt(NEXT_SLASH, text, pathStart)?.[0] ?? '/';
  // In a URL that is not itself encoded, `/blog%20two` is one segment.
  if (from.path !== '' && !slash.includes('%') && text.startsWith('%20', end)) return undefined;

  if (typeof to === 'string') return { start: prefix.start, end, text: spellLike(slash, to) };
  const colon = portColon ?? (prefix.colon || spellLike(slash, ':'));
  const newPort = to.port === '' ? '' : colon + to.port;
  return {
    start: prefix.start,
    end,
    text: newPrefix(prefix, to) + labels + to.host + newPort + spellLike(slash, to.path),
  };
}

function urlPrefix(text: ByteString, hostStart: number): UrlPrefix | undefined {
  if (text.startsWith('https://', hostStart - 8) && hostStart >= 8) {
    return { start: hostStart - 8, scheme: 'https', colon: ':', slash: '/', kept: '//' };
  }
  const [, scheme = '', colon = '', slash, second = '', user = ''] = matchAt(URL_BEGINS, text, hostStart) ?? [];
  if (slash === undefined) return undefined;
  const kept = slash + second + user;
  const start = hostStart - kept.length - colon.length - scheme.length;
  if (scheme === '' && matchAt(NOT_RELATIVE, text, start) !== null) return undefined;
  return { start, scheme: scheme === '' ? undefined : scheme.toLowerCase(), colon, slash: second, kept };
}

function barePrefix(text: ByteString, start: number): UrlPrefix | undefined {
  if (matchAt(HOST_BEGINS, text, start) === null) return undefined;
  // After an `@` it is a mail address, unless `//` shows a user name in a URL of some other scheme.
  const slash = matchAt(URL_BEGINS, text, start)?.[4];
  if (slash === undefined && matchAt(AFTER_AT, text, start) !== null) return undefined;
  return { start, scheme: undefined, colon: '', slash, kept: '' };
}

function newPrefix({ scheme, colon, kept }: UrlPrefix, to: Address): ByteString {
  return scheme === undefined ? kept : (to.scheme ?? scheme) + colon + kept;
}
