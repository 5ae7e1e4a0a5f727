import { checkDepth } from '../structured/limits.js';
import { matchAt, type ByteString } from '../structured/splice.js';
import { parsePhp } from './parse.js';

const COLLECTION = /a:(\d+):\{|O:\d+:"[^"]+":(\d+):\{/y;
const STRING = /s:(\d+):"/y;
const KEY = /i:-?\d+;|s:\d+:"/y;
const SERIALIZED = /a:\d+:\{|O:\d+:"|s:\d+:"/y;
const TRAILING_SPACE = /[ \t\n\r\0\v]*$/y;

/** Whether what follows a value could begin at `position`. */
type Follows = (position: number) => boolean;

interface Repaired {
  readonly text: ByteString;
  /** Where the value ended in the broken text. */
  readonly end: number;
}

/**
 * Corrects the string lengths that a naive search and replace left wrong, also in serialized text inside a string. A
 * string is assumed to end at the first `";` after which its array continues as its count says. Returns `undefined` for
 * any other damage, such as a truncated value.
 */
export function repairPhp(text: ByteString, start: number): ByteString | undefined {
  const atEnd: Follows = (position) => matchAt(TRAILING_SPACE, text, position) !== null;
  const repaired = repairValue(text, start, atEnd, 0);
  return repaired && atEnd(repaired.end) ? text.slice(0, start) + repaired.text + text.slice(repaired.end) : undefined;
}

function repairValue(text: ByteString, start: number, follows: Follows, depth: number): Repaired | undefined {
  checkDepth(depth);
  const collection = matchAt(COLLECTION, text, start);
  if (collection !== null) return repairCollection(text, collection, follows, depth);
  const string = matchAt(STRING, text, start);
  if (string !== null) return repairString(text, string, follows, depth);
  const node = parsePhp(text, start);
  return node && { text: text.slice(start, node.end), end: node.end };
}

function repairCollection(
  text: ByteString,
  head: RegExpExecArray,
  follows: Follows,
  depth: number,
): Repaired | undefined {
  const size = Number(head[1] ?? head[2]);
  const beforeValue: Follows = (position) => /^(?:[sidbaOCERrS]:|N;)/.test(text.slice(position, position + 2));
  const beforeKey: Follows = (position) => matchAt(KEY, text, position) !== null;
  const beforeClose: Follows = (position) => text[position] === '}' && follows(position + 1);
  let repaired = head[0];
  let end = head.index + repaired.length;
  for (let index = 1; index <= size; index++) {
    const key = beforeKey(end) ? repairValue(text, end, beforeValue, depth + 1) : undefined;
    const value = key && repairValue(text, key.end, index < size ? beforeKey : beforeClose, depth + 1);
    if (key === undefined || value === undefined) return undefined;
    repaired += key.text + value.text;
    end = value.end;
  }
  return text[end] === '}' ? { text: `${repaired}}`, end: end + 1 } : undefined;
}

function repairString(text: ByteString, head: RegExpExecArray, follows: Follows, depth: number): Repaired | undefined {
  const start = head.index + head[0].length;
  const closes: Follows = (position) => text.startsWith('";', position) && follows(position + 2);
  const upTo = (end: number): Repaired => ({ text: text.slice(start, end), end });
  let content: Repaired | undefined;
  if (closes(start + Number(head[1]))) {
    content = upTo(start + Number(head[1]));
  } else if (matchAt(SERIALIZED, text, start) !== null) {
    content = repairValue(text, start, closes, depth + 1);
  } else {
    let end = text.indexOf('";', start);
    while (end !== -1 && !closes(end)) end = text.indexOf('";', end + 1);
    content = end === -1 ? undefined : upTo(end);
  }
  if (content === undefined || !closes(content.end)) return undefined;
  return { text: `s:${content.text.length}:"${content.text}";`, end: content.end + 2 };
}
