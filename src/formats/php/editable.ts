import type { Editable, LeafValue } from '../structured/editable.js';
import type { PlainValue } from '../structured/plain-value.js';
import { fromUtf8, type ByteString, type Splice } from '../structured/splice.js';
import { changePhp } from './change.js';
import { encodePhp, encodePhpKey } from './encode.js';
import { keyName, type PhpNode } from './nodes.js';
import { Slots } from './slots.js';
import { splicePhpString } from './strings.js';

/** Wraps a parsed serialized value for editing. References behave as in PHP code that assigns to the same path. */
export function editablePhp(text: ByteString, root: PhpNode): Editable {
  const slots = new Slots(text, root);

  function wrap(written: PhpNode): Editable {
    const node = slots.resolve(written) ?? written;
    const isAlias = written.type === 'reference' && written.shares === 'variable';
    const variable = isAlias ? (slots.at(written.slot, written) ?? written) : written;
    const assign = (value: PlainValue): Splice[] =>
      changePhp(text, root, slots, { node: variable, value: encodePhp(value) });
    if (node.type === 'string') {
      return { kind: 'text', value: node.value, assign, splice: (inner) => splicePhpString(text, node, inner) };
    }
    if (!('entries' in node)) return { kind: 'leaf', tree: leafOf(text, node), assign };
    return {
      kind: 'collection',
      format: 'php',
      className: node.className === undefined ? undefined : fromUtf8(node.className),
      isList: node.type === 'array' && node.entries.every((entry, index) => keyName(node, entry) === String(index)),
      reference: node === written ? undefined : text.slice(written.start, written.end),
      assign,
      // PHP keeps the last of two equal keys. A parent class's private property comes first, so it loses too.
      entries: () => new Map(node.entries.map((entry) => [fromUtf8(keyName(node, entry)), wrap(entry.value)])),
      add: (key, value) =>
        changePhp(text, root, slots, { node, key: encodePhpKey(key, node.type), value: encodePhp(value) }),
      remove(key) {
        if (/[;}][Rr]:\d+;/.test(text)) return undefined;
        const removed = node.entries.filter((entry) => fromUtf8(keyName(node, entry)) === key);
        const cuts = removed.map((entry) => ({ start: entry.key.start, end: entry.value.end, text: '' }));
        return [{ ...node.count, text: String(node.entries.length - removed.length) }, ...cuts];
      },
    };
  }

  return wrap(root);
}

function leafOf(text: ByteString, node: PhpNode): LeafValue {
  const source = fromUtf8(text.slice(node.start, node.end));
  switch (node.type) {
    case 'null':
      return { kind: 'literal', value: null, source };
    case 'boolean':
      return { kind: 'literal', value: node.source === '1', source };
    case 'integer':
    case 'float':
      return { kind: 'literal', value: Number(node.source.replace('INF', 'Infinity')), source };
    default:
      return { kind: 'opaque', source };
  }
}
