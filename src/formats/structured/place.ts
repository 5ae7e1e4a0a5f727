import type { Tree } from './decode.js';
import type { PlainValue } from './plain-value.js';
import type { ByteString, Splice } from './splice.js';

/** A value inside a serialized or JSON text. Every splice that it makes is a splice of that whole text. */
export type Place = TextPlace | CollectionPlace | LeafPlace;

interface Assignable {
  assign(value: PlainValue): Splice[];
}

export interface TextPlace extends Assignable {
  readonly kind: 'text';
  readonly value: ByteString;
  /** Takes splices of `value`. */
  splice(inner: readonly Splice[]): Splice[];
}

export interface CollectionPlace extends Assignable {
  readonly kind: 'collection';
  readonly format: 'php' | 'json';
  readonly className: string | undefined;
  readonly isList: boolean;
  /** Reached through a reference, so its entries also stand somewhere else, perhaps above it. */
  readonly reference: string | undefined;
  entries(): ReadonlyMap<string, Place>;
  /** Gives `undefined` if the collection cannot take such a key. */
  add(key: string, value: PlainValue): Splice[] | undefined;
  /** Gives `undefined` where that would renumber something else: a reference, or the items of a JSON list. */
  remove(key: string): Splice[] | undefined;
}

export interface LeafPlace extends Assignable {
  readonly kind: 'leaf';
  readonly tree: Extract<Tree, { kind: 'literal' | 'opaque' }>;
}
