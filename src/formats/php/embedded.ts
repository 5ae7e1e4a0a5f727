import { matchAt, type ByteString } from '../structured/splice.js';
import type { PhpNode } from './nodes.js';
import { parsePhp } from './parse.js';

const ANY_START = /[aOCsS]:\d+:["{]/g;
const STRING_START = /s:\d+:"/g;
const VALUE_START = /(?<![a-zA-Z0-9])(?:[aOCEsSidbRr]:|N;)/g;
// A failed parse may have read to the end of the text, so only a few are allowed. Trying a string is always cheap.
const MAX_FAILURES = 16;

/** The serialized arrays, objects and strings inside another text: a session, a log line, a `C:` payload. */
export function embeddedPhp(text: ByteString): PhpNode[] {
  return scan(text, 0, (failures) => (failures < MAX_FAILURES ? ANY_START : STRING_START));
}

/** The values of every type in a `C:` payload, which runs from `start` to the end of `text`. */
export function payloadValues(text: ByteString, start: number): PhpNode[] {
  return scan(text, start, () => VALUE_START);
}

function scan(text: ByteString, from: number, patternAfter: (failures: number) => RegExp): PhpNode[] {
  const nodes: PhpNode[] = [];
  let failures = 0;
  let position = from;
  for (;;) {
    const start = matchAt(patternAfter(failures), text, position)?.index;
    if (start === undefined) return nodes;
    const node = parsePhp(text, start);
    if (node === undefined) failures++;
    else nodes.push(node);
    position = node?.end ?? start + 1;
  }
}
