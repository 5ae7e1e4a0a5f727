import { toUtf8, type ByteString, type Splice } from '../../formats/structured/splice.js';
import { combineMatchers, type Matcher } from './matcher.js';

type Form = (text: string) => string;

const json: Form = (text) => JSON.stringify(text).slice(1, -1);
const slashes: Form = (text) => json(text).replaceAll('/', '\\/');
const phpJson: Form = (text) =>
  slashes(text).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
const url: Form = (text) => toUtf8(text).replace(/[^\w.~-]/g, percent);
const query: Form = (text) => url(text).replaceAll('%20', '+');
const lowerHex =
  (form: Form): Form =>
  (text) =>
    form(text).replace(/%../g, (escape) => escape.toLowerCase());

// Where two forms spell the old text alike, the earlier one spells the new text.
const FORMS: readonly Form[] = [
  (text) => text,
  phpJson,
  slashes,
  json,
  (text) => phpJson(phpJson(text)),
  url,
  query,
  lowerHex(url),
  lowerHex(query),
];

/** Finds a plain text, exactly, and its JSON-escaped and URL-encoded forms. */
export function textMatcher(from: string, to: string): Matcher {
  const spellings = new Map(FORMS.toReversed().map((form) => [toUtf8(form(from)), toUtf8(form(to))]));
  return combineMatchers([...spellings].map(([old, replacement]) => exactMatcher(old, replacement)));
}

function exactMatcher(old: ByteString, replacement: ByteString): Matcher {
  const reach = replacement.length - 1;
  // Where the new text holds the old, an old one that overlaps a new one was replaced before.
  const isDone = replacement.includes(old)
    ? (text: ByteString, start: number) =>
        text.slice(Math.max(0, start - reach), start + old.length + reach).includes(replacement)
    : () => false;
  return {
    find(text) {
      const splices: Splice[] = [];
      let start = text.indexOf(old);
      while (start !== -1) {
        const skips = isDone(text, start);
        if (!skips) splices.push({ start, end: start + old.length, text: replacement });
        start = text.indexOf(old, start + (skips ? 1 : old.length));
      }
      return splices;
    },
  };
}

function percent(byte: ByteString): string {
  return `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}
