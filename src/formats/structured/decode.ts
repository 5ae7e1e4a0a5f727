import { checkDepth, checkLayers } from './limits.js';
import { openText } from './open.js';
import type { Editable, EditableCollection, LeafValue } from './editable.js';
import type { PlainValue } from './plain-value.js';
import type { ByteString } from './splice.js';

/** A stored value, decoded through every layer, for showing and comparing. It is never used for edits. */
export type DecodedValue =
  | { readonly kind: 'text'; readonly bytes: Buffer }
  | LeafValue
  | (Pick<EditableCollection, 'kind' | 'format' | 'className' | 'isList'> & {
      /** The entries in stored order, under the keys that `getPath` and `setPath` take. */
      readonly entries: ReadonlyMap<string, DecodedValue>;
    });

/** Decodes a stored value. One that is broken, or holds no array or object, is decoded as `text`. */
export function decodeValue(value: Buffer): DecodedValue {
  return decodeText(value.toString('latin1'), 0, 0);
}

export function decodeEditable(editable: Editable, depth = 0, layers = 0): DecodedValue {
  if (editable.kind === 'leaf') return editable.tree;
  if (editable.kind === 'text') return decodeText(editable.value, depth, layers);
  // Following references here could loop for ever, or expand a small value into gigabytes.
  if (editable.reference !== undefined && depth > 0) return { kind: 'opaque', source: editable.reference };
  checkDepth(depth + 1);
  const entries = new Map<string, DecodedValue>();
  for (const [key, entry] of editable.entries()) entries.set(key, decodeEditable(entry, depth + 1, layers));
  const { kind, format, className, isList } = editable;
  return { kind, format, className, isList, entries };
}

export function toPlain(tree: DecodedValue): PlainValue {
  if (tree.kind === 'text') return tree.bytes.toString();
  if (tree.kind === 'literal') return tree.value;
  if (tree.kind === 'opaque') return tree.source;
  if (tree.isList) return [...tree.entries.values()].map(toPlain);
  return Object.fromEntries([...tree.entries].map(([key, entry]) => [key, toPlain(entry)]));
}

function decodeText(text: ByteString, depth: number, layers: number): DecodedValue {
  const editable = openText(text);
  if (typeof editable === 'object') {
    checkLayers(layers + 1);
    const tree = decodeEditable(editable, depth, layers + 1);
    if (tree.kind === 'collection') return tree;
  }
  return { kind: 'text', bytes: Buffer.from(text, 'latin1') };
}
