import { escapeSplices, type Escaping } from '../structured/escapes.js';
import { addSplices, growthOf, type ByteString, type Splice } from '../structured/splice.js';
import type { PhpCustom, PhpString } from './nodes.js';

const HEX_ESCAPES: Escaping = {
  pattern: /\\[0-9a-f]{2}/gi,
  decode: (escape) => String.fromCharCode(parseInt(escape.slice(1), 16)),
};

/** Turns splices of a string's value, or of a `C:` payload, into splices of `text` that keep its length right. */
export function splicePhpString(text: ByteString, node: PhpString | PhpCustom, inner: readonly Splice[]): Splice[] {
  const splices: Splice[] = [];
  const growth = growthOf(inner);
  if (growth !== 0) {
    const start = node.type === 'custom' ? node.count.start : node.start + 2;
    splices.push({ start, end: node.contentStart - 2, text: String(node.value.length + growth) });
  }
  const isEscaped = node.type === 'string' && node.escaped;
  const raw = isEscaped ? escapeSplices(text.slice(node.contentStart, node.end - 2), HEX_ESCAPES, inner, hex) : inner;
  addSplices(splices, raw, node.contentStart);
  return splices;
}

function hex(text: ByteString): ByteString {
  return text.replace(/[^ -[\]-~]/g, (byte) => `\\${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
