import type { Canonical } from './canonical.js';

/** A value with no tab or line break in it. Two fields are equal exactly when their values are. */
export type Field = string;

export const UNKNOWN: Field = '\x01?';
export const NULL: Field = '\x01N';

// The mark is a byte that text hardly ever holds, unlike the backslashes of JSON.
const ESCAPES: Readonly<Record<string, string>> = { '\x01': '\x01m', '\t': '\x01t', '\n': '\x01n' };
const UNESCAPES = Object.fromEntries(Object.entries(ESCAPES).map(([byte, escape]) => [escape, byte]));
const SPECIAL = new RegExp(`[${Object.keys(ESCAPES).join('')}]`, 'g');
const ESCAPED = new RegExp(Object.values(ESCAPES).join('|'), 'g');

export function toField(value: Canonical): Field {
  if (typeof value !== 'string') return value === null ? NULL : UNKNOWN;
  return value.replace(SPECIAL, (byte) => ESCAPES[byte] ?? byte);
}

export function fromField(field: Field): Canonical {
  if (field === NULL) return null;
  return field === UNKNOWN ? undefined : field.replace(ESCAPED, (escape) => UNESCAPES[escape] ?? escape);
}

/** Text that sorts as the fields do, whole numbers by their size. No key is the start of another of as many fields. */
export function sortKey(fields: readonly Field[]): string {
  let key = '';
  for (const field of fields)
    key += /^\d{1,20}$/.test(field) ? `#${field.length.toString(36)}${field}\t` : `:${field}\t`;
  return key;
}
