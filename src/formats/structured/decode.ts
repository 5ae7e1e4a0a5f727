import { checkDepth, checkLayers } from './limits.js';
import { openText } from './open.js';
import type { Place } from './place.js';
import type { PlainValue } from './plain-value.js';
import type { ByteString } from './splice.js';

/** A stored value, opened at every layer, for showing and comparing. Edits never go through it. */
export type Tree =
  | { readonly kind: 'text'; readonly bytes: Buffer }
  /** `source` tells `i:1;` from `d:1;`, and keeps the digits of an integer that is too large for a number. */
  | { readonly kind: 'literal'; readonly value: number | boolean | null; readonly source: string }
  /** An enum, a `C:` object, or a reference to a collection, as it is written. */
  | { readonly kind: 'opaque'; readonly source: string }
  | {
      readonly kind: 'collection';
      readonly format: 'php' | 'json';
      readonly className: string | undefined;
      readonly isList: boolean;
      /** In stored order, under the keys that `getPath` and `setPath` take. */
      readonly entries: ReadonlyMap<string, Tree>;
    };

/** A value that holds no array or object, or a broken one, is `text`. */
export function decode(value: Buffer): Tree {
  return decodeText(value.toString('latin1'), 0, 0);
}

export function decodePlace(place: Place, depth = 0, layers = 0): Tree {
  if (place.kind === 'leaf') return place.tree;
  if (place.kind === 'text') return decodeText(place.value, depth, layers);
  // To follow references here could go round for ever, or multiply a small value into gigabytes.
  if (place.reference !== undefined && depth > 0) return { kind: 'opaque', source: place.reference };
  checkDepth(depth + 1);
  const entries = new Map<string, Tree>();
  for (const [key, entry] of place.entries()) entries.set(key, decodePlace(entry, depth + 1, layers));
  return { kind: 'collection', format: place.format, className: place.className, isList: place.isList, entries };
}

export function toPlain(tree: Tree): PlainValue {
  if (tree.kind === 'text') return tree.bytes.toString();
  if (tree.kind === 'literal') return tree.value;
  if (tree.kind === 'opaque') return tree.source;
  if (tree.isList) return [...tree.entries.values()].map(toPlain);
  return Object.fromEntries([...tree.entries].map(([key, entry]) => [key, toPlain(entry)]));
}

function decodeText(text: ByteString, depth: number, layers: number): Tree {
  const place = openText(text);
  if (typeof place === 'object') {
    checkLayers(layers + 1);
    const tree = decodePlace(place, depth, layers + 1);
    if (tree.kind === 'collection') return tree;
  }
  return { kind: 'text', bytes: Buffer.from(text, 'latin1') };
}
