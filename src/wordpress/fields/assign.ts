import { isDeepStrictEqual } from 'node:util';
import { Secret } from '../../core/secret.js';
import { getPath, setPath } from '../../formats/structured/paths.js';
import { isList, type PlainMapping, type PlainValue } from '../../formats/structured/plain-value.js';
import type { DraftCell } from './draft-cell.js';
import type { FieldPath } from './field-plan.js';
import type { FieldValue } from './fields.js';

/** Decides whether to add a key that the stored value lacks, given the stored keys that the field does not name. */
export type MissingKeyPolicy = (path: FieldPath, unnamedSiblings: readonly string[]) => boolean;

// WordPress passes these columns through `maybe_serialize`.
const SERIALIZING_COLUMNS = ['option_value', 'meta_value'];
// The texts that WordPress's `is_serialized` accepts.
const LOOKS_SERIALIZED = /^(?:N;|s:\d+:[^]*"[;}]|[aOE]:\d+:[^]*[;}]|[bid]:[\d.E+-]+;)$/;

/** Stores a field's value: a mapping key by key, anything else as a whole. */
export function assign(cell: DraftCell, field: string, fieldValue: FieldValue, onMissing: MissingKeyPolicy): void {
  const value = revealAll(fieldValue);
  if (!isMapping(value)) cell.replace(field, storedForm(cell, value));
  else if (Object.keys(value).length > 0) assignKeys(cell, field, [], value, onMissing);
  else if (cell.value === undefined) cell.replace(field, storedForm(cell, []));
}

/** The keys of the array or object at `path`, if one is there. */
export function keysAt(cell: DraftCell, path: FieldPath): string[] {
  const value = cell.get(path);
  return typeof value === 'object' && value !== null ? Object.keys(value) : [];
}

function assignKeys(
  cell: DraftCell,
  field: string,
  at: FieldPath,
  mapping: PlainMapping,
  onMissing: MissingKeyPolicy,
): void {
  const unnamedSiblings = keysAt(cell, at).filter((key) => !Object.hasOwn(mapping, key));
  for (const [key, value] of Object.entries(mapping)) {
    const path = [...at, key];
    if (cell.get(path) === undefined) {
      if (onMissing(path, unnamedSiblings)) addKeys(cell, field, path, value);
    } else if (isMapping(value)) assignKeys(cell, field, path, value, onMissing);
    else cell.set(field, path, value);
  }
}

// Keys are added leaf by leaf, so that the field owns the same paths now as it will once they exist.
function addKeys(cell: DraftCell, field: string, path: FieldPath, value: PlainValue): void {
  const entries = isMapping(value) ? Object.entries(value) : [];
  if (entries.length === 0) cell.set(field, path, value);
  for (const [key, inner] of entries) addKeys(cell, field, [...path, key], inner);
}

function storedForm(cell: DraftCell, value: Exclude<PlainValue, PlainMapping>): Buffer | null {
  const serializes = SERIALIZING_COLUMNS.includes(cell.address.column.toLowerCase());
  if (value === null) return cell.address.column === 'option_value' ? Buffer.alloc(0) : null;
  if (value === true) return Buffer.from('1');
  if (value === false) return Buffer.from(serializes ? '' : '0');
  if (typeof value === 'number') return Buffer.from(String(value));
  if (typeof value === 'string') {
    const trimmed = value.replace(/^[ \t\n\r\0\v]+|[ \t\n\r\0\v]+$/g, '');
    return serializes && LOOKS_SERIALIZED.test(trimmed) ? serialize(value) : Buffer.from(value);
  }
  if (cell.value && isDeepStrictEqual(getPath(cell.value, []), value)) return cell.value;
  return /^\s*[[{]/.test(cell.text) ? Buffer.from(JSON.stringify(value)) : serialize(value);
}

function serialize(value: PlainValue): Buffer {
  return setPath(Buffer.alloc(0), [], value);
}

function isMapping(value: PlainValue): value is PlainMapping {
  return typeof value === 'object' && value !== null && !isList(value);
}

function revealAll(value: FieldValue): PlainValue {
  if (value instanceof Secret) return value.reveal();
  if (value === null || typeof value !== 'object') return value;
  if (isList(value)) return value.map(revealAll);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, revealAll(item)]));
}
