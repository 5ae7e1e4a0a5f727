import { didYouMean } from '../../../site/config/suggest.js';

export interface Source {
  /** The path of an included file; the main text has none. */
  readonly file?: string;
  readonly text: string;
}

export interface Place {
  readonly source: Source;
  readonly offset: number;
}

export interface Problem {
  readonly severity: 'error' | 'warning';
  /** Set when the problem is in an included file. */
  readonly file?: string;
  /** From 1, in the file as written. Tempesta's own log counts lines after preprocessing. */
  readonly line: number;
  /** From 1, in characters. */
  readonly column: number;
  readonly message: string;
  /** The line, with secrets masked, and under it a caret. */
  readonly excerpt: string;
}

const MOST_OF_A_SEVERITY = 200;
const MOST_SUGGESTIONS = 20;
const EXCERPT_REACH = 100;

/** Collects problems. Each severity has its own limit, so that a flood of warnings cannot hide an error. */
export class Problems {
  /** Whether an `!include` was not read, so that what seems to be missing may be in it. */
  incomplete = false;
  private readonly found: Problem[] = [];
  private readonly counts = { error: 0, warning: 0 };

  error(place: Place, message: string): void {
    this.add('error', place, message);
  }

  warning(place: Place, message: string): void {
    this.add('warning', place, message);
  }

  /** For something that the config needs and does not have. */
  missing(place: Place, message: string): void {
    if (this.incomplete) this.warning(place, `${message} It may be in an !include that was not read.`);
    else this.error(place, message);
  }

  /** Comparing names is slow, so it stops once a file has proved to be junk. */
  suggest(typed: string, known: Iterable<string>): string {
    if (this.found.length >= MOST_SUGGESTIONS) return '';
    return didYouMean(typed, [...known].filter(({ length }) => length <= 64).slice(0, 200));
  }

  inOrder(): Problem[] {
    return this.found.toSorted(
      (a, b) => (a.file ?? '').localeCompare(b.file ?? '') || a.line - b.line || a.column - b.column,
    );
  }

  private add(severity: Problem['severity'], place: Place, message: string): void {
    const excess = ++this.counts[severity] - MOST_OF_A_SEVERITY;
    if (excess > 1) return;
    const said =
      excess === 1 ? `There are more than ${MOST_OF_A_SEVERITY} ${severity}s; the rest are left out.` : message;
    this.found.push({ severity, message: said, ...locate(place) });
  }
}

/** A word from the config, short and with its invisible characters spelt out. */
export function quote(text: string): string {
  const short = text.length > 60 ? `${text.slice(0, 60)}...` : text;
  return `"${short.replace(/(?! )[\p{C}\p{Z}]/gu, (hidden) => `\\u{${hidden.codePointAt(0)?.toString(16) ?? ''}}`)}"`;
}

function locate({ source: { file, text }, offset }: Place): Omit<Problem, 'severity' | 'message'> {
  let [line, start] = [1, 0];
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', start))
    [line, start] = [line + 1, at + 1];
  const end = text.indexOf('\n', offset);
  const shown = mask(text.slice(start, Math.min(end < 0 ? text.length : end, offset + EXCERPT_REACH + 1)).trimEnd());
  const at = offset - start;
  const before = (at > EXCERPT_REACH ? '...' : '') + shown.slice(Math.max(0, at - EXCERPT_REACH), at);
  const after = shown.slice(at, at + EXCERPT_REACH) + (shown.length > at + EXCERPT_REACH ? '...' : '');
  return {
    ...(file !== undefined && { file }),
    line,
    column: text.slice(start, offset).replace(/[\u{10000}-\u{10FFFF}]/gu, ' ').length + 1,
    excerpt: `${(before + after).replace(/(?!\t)\p{C}/gu, '?')}\n${before.replace(/[^\t]/gu, ' ')}^`,
  };
}

// Session and ticket secrets, and the values of headers and cookies, whether set or matched.
const BEFORE_SECRET = [
  /\bsecret[\s=]+/,
  /\b(?:cookie|hdr)\s+[^\s=~]{1,200}\s*(?:[=!]=|~)\s*/,
  /_hdr_(?:set|add)\s+[^\s;]{1,200}\s+/,
];
const SECRET = new RegExp(
  `(${BEFORE_SECRET.map(({ source }) => source).join('|')})("(?:\\\\.|[^"\\\\])*"?|[^\\s;]+)`,
  'gi',
);

function mask(line: string): string {
  return line.replace(SECRET, (_, lead: string, value: string) => lead + '*'.repeat(value.length));
}
