import { keyName, type PhpNode } from '../../formats/php/nodes.js';
import { parsePhp } from '../../formats/php/parse.js';
import { MAX_LAYERS, NestingError } from '../../formats/structured/limits.js';
import { type ByteString, fromUtf8 } from '../../formats/structured/splice.js';
import { MAX_DECODED_BYTES } from '../values.js';

/** A stored value or a part of one, with the bytes that it is written as. */
export interface Piece {
  readonly raw: ByteString;
  /** What it says, if it is a string. */
  readonly text: ByteString | undefined;
  /** Set for an array or an object, also one that is serialized inside a string. */
  readonly collection: Collection | undefined;
}

export interface Collection {
  readonly className: ByteString | undefined;
  /** By the key as it is written. */
  readonly entries: ReadonlyMap<ByteString, Entry>;
  /** The bytes of the piece with other entries, each a key and a value as they are written. */
  write(entries: readonly ByteString[]): ByteString;
}

export interface Entry extends Piece {
  readonly name: string;
}

/** A value is one piece if it is broken, too large or too deep to open, or has references, which count positions. */
export function pieceOf(text: ByteString, layer = 0): Piece {
  const whole = { raw: text, text, collection: undefined };
  if (!/^(?:[aO]:\d+:|s:\d+:"[aOs]:\d+:)/.test(text) || text.length > MAX_DECODED_BYTES || layer > MAX_LAYERS)
    return whole;
  try {
    const node = parsePhp(text);
    return node?.end === text.length && !hasReferences(node)
      ? { ...whole, collection: describe(text, node, layer).collection }
      : whole;
  } catch (error) {
    if (error instanceof NestingError) return whole;
    throw error;
  }
}

function describe(source: ByteString, node: PhpNode, layer: number): Piece {
  const raw = source.slice(node.start, node.end);
  if (node.type === 'string') {
    const inner = pieceOf(node.value, layer + 1).collection;
    const write = (entries: readonly ByteString[]): ByteString => {
      const content = inner?.write(entries) ?? '';
      return `s:${content.length}:"${content}";`;
    };
    return { raw, text: node.value, collection: inner && { ...inner, write } };
  }
  if (node.type !== 'array' && node.type !== 'object') return { raw, text: undefined, collection: undefined };
  const entries = new Map(
    node.entries.map((entry) => [
      source.slice(entry.key.start, entry.key.end),
      { ...describe(source, entry.value, layer), name: fromUtf8(keyName(node, entry)) },
    ]),
  );
  const head = source.slice(node.start, node.count.start);
  const write = (written: readonly ByteString[]): ByteString => `${head}${written.length}:{${written.join('')}}`;
  const hasRepeatedKeys = entries.size < node.entries.length;
  return {
    raw,
    text: undefined,
    collection: hasRepeatedKeys ? undefined : { className: node.className, entries, write },
  };
}

function hasReferences(node: PhpNode): boolean {
  if (node.type === 'custom') return /[Rr]:\d+;/.test(node.value);
  if (node.type !== 'array' && node.type !== 'object') return node.type === 'reference';
  return node.entries.some(({ value }) => hasReferences(value));
}
