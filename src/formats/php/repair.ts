import { checkDepth } from '../structured/limits.js';
import { matchAt } from '../structured/match-at.js';
import type { ByteString } from '../structured/splice.js';
import { parsePhp } from './parse.js';

const COLLECTION = /a:(\d+):\{|O:\d+:"[^"]+":(\d+):\{/y;
const STRING = /s:(\d+):"/y;
const KEY = /i:-?\d+;|s:\d+:"/y;
const SERIALIZED = /a:\d+:\{|O:\d+:"|s:\d+:"/y;
const TRAILING_SPACE = /[ \t\n\r\0\v]*$/y;

/** Whether what follows a value could begin at `position`. */
type Follows = (position: number) => boolean;

interface Mended {
  readonly text: ByteString;
  /** Where the value ended in the broken text. */
  readonly end: number;
}

/**
 * Corrects string lengths that a blind search and replace left stale, also in serialized text inside a string.
 * A string is taken to end at the first `";` after which its array goes on as its count says.
 * Gives `undefined` for any other damage, such as a value that was cut short.
 */
export function repairPhp(text: ByteString, start: number): ByteString | undefined {
  const atEnd: Follows = (position) => matchAt(TRAILING_SPACE, text, position) !== null;
  const mended = mend(text, start, atEnd, 0);
  return mended && atEnd(mended.end) ? text.slice(0, start) + mended.text + text.slice(mended.end) : undefined;
}

function mend(text: ByteString, start: number, follows: Follows, depth: number): Mended | undefined {
  checkDepth(depth);
  const collection = matchAt(COLLECTION, text, start);
  if (collection !== null) return mendCollection(text, collection, follows, depth);
  const string = matchAt(STRING, text, start);
  if (string !== null) return mendString(text, string, follows, depth);
  const node = parsePhp(text, start);
  return node && { text: text.slice(start, node.end), end: node.end };
}

function mendCollection(text: ByteString, head: RegExpExecArray, follows: Follows, depth: number): Mended | undefined {
  const size = Number(head[1] ?? head[2]);
  const beforeValue: Follows = (position) => /^(?:[sidbaOCERrS]:|N;)/.test(text.slice(position, position + 2));
  const beforeKey: Follows = (position) => matchAt(KEY, text, position) !== null;
  const beforeClose: Follows = (position) => text[position] === '}' && follows(position + 1);
  let mended = head[0];
  let end = head.index + mended.length;
  for (let index = 1; index <= size; index++) {
    const key = beforeKey(end) ? mend(text, end, beforeValue, depth + 1) : undefined;
    const value = key && mend(text, key.end, index < size ? beforeKey : beforeClose, depth + 1);
    if (key === undefined || value === undefined) return undefined;
    mended += key.text + value.text;
    end = value.end;
  }
  return text[end] === '}' ? { text: `${mended}}`, end: end + 1 } : undefined;
}

function mendString(text: ByteString, head: RegExpExecArray, follows: Follows, depth: number): Mended | undefined {
  const start = head.index + head[0].length;
  const closes: Follows = (position) => text.startsWith('";', position) && follows(position + 2);
  const upTo = (end: number): Mended => ({ text: text.slice(start, end), end });
  let content: Mended | undefined;
  if (closes(start + Number(head[1]))) {
    content = upTo(start + Number(head[1]));
  } else if (matchAt(SERIALIZED, text, start) !== null) {
    content = mend(text, start, closes, depth + 1);
  } else {
    let end = text.indexOf('";', start);
    while (end !== -1 && !closes(end)) end = text.indexOf('";', end + 1);
    content = end === -1 ? undefined : upTo(end);
  }
  if (content === undefined || !closes(content.end)) return undefined;
  return { text: `s:${content.text.length}:"${content.text}";`, end: content.end + 2 };
}
