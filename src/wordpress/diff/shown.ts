import { isUtf8 } from 'node:buffer';
import type { PathStep } from '../../changeset/values.js';
import type { DecodedValue } from '../../formats/structured/decode.js';
import { isList } from '../../formats/structured/plain-value.js';
import { isSealed, isSecret, labelsOf, MASK, scrub, showKey, type Names } from './secrets.js';

/** A value with no secret left in it. */
export type Shown = string | number | boolean | null | Label | readonly Shown[] | { readonly [key: string]: Shown };

/** Words that stand for a value, and so are printed without quotes. */
export class Label {
  constructor(readonly text: string) {}

  toJSON(): string {
    return this.text;
  }
}

export const SECRET = new Label(MASK);

const SHOWN_BINARY_BYTES = 16;
const SAMPLE_BYTES = 4096;
const CHARACTER_OR_STRAY_BYTE =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

export function show(tree: DecodedValue, names: Names): Shown {
  if (tree.kind === 'text') return showBytes(tree.bytes, names);
  if (tree.kind === 'opaque') return isSecret(names, tree.source) ? SECRET : new Label(scrub(tree.source).text);
  if (tree.kind === 'literal') {
    if (typeof tree.value !== 'number') return tree.value;
    const digits = tree.source.replace(/^[id]:|;$/g, '');
    if (isSecret(names, digits)) return SECRET;
    if (tree.source.startsWith('d:') && /^-?\d+$/.test(digits)) return new Label(`${digits}.0`);
    return String(tree.value) === digits ? tree.value : new Label(digits);
  }
  if (isSealed(names)) return SECRET;
  const entries = [...tree.entries].map(
    ([key, entry]) => [showKey(names, key), show(entry, namesAt(names, [{ key, within: tree }]))] as const,
  );
  return tree.isList ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

export function showBytes(bytes: Buffer, names: Names): string | Label {
  const text = textOf(bytes);
  if (isSecret(names, text ?? bytes.toString('latin1'))) return SECRET;
  if (text !== undefined) return scrub(text).text;
  const more = bytes.length > SHOWN_BINARY_BYTES ? '…' : '';
  return new Label(`[binary, ${bytes.length} B: 0x${bytes.toString('hex', 0, SHOWN_BINARY_BYTES)}${more}]`);
}

/** Spells a value on one line, much as JSON does. */
export function spellShown(value: Shown): string {
  if (value instanceof Label) return value.text;
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  if (isList(value)) return `[${value.map(spellShown).join(', ')}]`;
  const entries = Object.entries(value).map(([key, inner]) => `${spellKey(key)}: ${spellShown(inner)}`);
  return `{${entries.join(', ')}}`;
}

export function spellKey(key: string): string {
  return /^[\w-]+$/.test(key) || key === MASK ? key : JSON.stringify(key);
}

export function namesAt(names: Names, steps: readonly PathStep[]): Names {
  const inner = steps.flatMap(({ key, within: { entries } }) => {
    const labels = labelsOf(key, entries.keys(), (sibling) => {
      const entry = entries.get(sibling);
      return entry?.kind === 'text' ? entry.bytes : undefined;
    });
    return [...labels, key];
  });
  return [...names, ...inner];
}

/** Decodes text, and gives `undefined` for binary data. In what is mostly text, a byte that is not UTF-8 is spelled `\xE9`. */
export function textOf(bytes: Buffer): string | undefined {
  const sample = bytes.toString('utf8', 0, SAMPLE_BYTES);
  const odd = sample.match(/[^\P{Cc}\t\n\r]|\ufffd/gu)?.length ?? 0;
  if (odd * 4 > sample.length) return undefined;
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(CHARACTER_OR_STRAY_BYTE, (sequence) => {
    const part = Buffer.from(sequence, 'latin1');
    return isUtf8(part) ? part.toString() : part.toString('hex').toUpperCase().replace(/../g, '\\x$&');
  });
}

/** Text from a database, made safe for one line of a terminal or of a commit message. */
export function oneLine(text: string): string {
  return text.replace(/[\p{C}\s]+/gu, ' ');
}
