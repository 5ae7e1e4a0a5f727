import { createHash } from 'node:crypto';
import type { Identity, Row } from '../../changeset/changeset.js';
import { type Column, sameName, type Table } from '../../formats/sql/table.js';
import type { FakeKind } from '../recipes/recipe.js';
import { FAKE_MARKERS } from './is-fake.js';

const { address, slug, text } = FAKE_MARKERS;

// Fake logins and keys are written so that WordPress's sanitizers leave their marker intact.
const FORMATS: Readonly<Record<FakeKind, (tag: string) => string>> = {
  name: (tag) => `Visitor ${tag} ${text}`,
  login: (tag) => `user-${tag}-${slug}`,
  email: (tag) => `person-${tag}@${address}`,
  url: () => `https://${address}/`,
  hash: () => '*',
  secret: () => slug,
  text: () => text,
};

/** A tag that makes each row's fakes unique. It comes from the key alone, so it reveals no real value. */
export function tagOf({ key }: Identity, row: Row): string {
  const parts = key.map((column) => row.get(column)?.toString() ?? '');
  if (/^\d{1,20}$/.test(parts.join())) return parts.join();
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 12);
}

export function fakeOf(kind: FakeKind, tag: string): string {
  return FORMATS[kind](tag);
}

/** A fake for a whole value that fits the column's length and unique keys, if there is one. */
export function fittingFake(table: Table, column: string, kind: FakeKind, tag: string): string | undefined {
  const isUnique = table.uniqueKeys.some((key) => key.some((part) => sameName(part, column)));
  const choices = [fakeOf(kind, tag), ...(isUnique ? [] : [text]), `${tag}${text}`];
  const maxLength = maxLengthOf(table, column);
  return choices.find((fake) => fake.length <= maxLength && (!isUnique || fake.includes(tag)));
}

/** The length of the longest text that the column can hold. It is 0 for a number, a date and other non-text types. */
export function maxLengthOf(table: Table, name: string): number {
  const at = table.columns.findIndex((column) => sameName(column.name, name));
  const column: Column | undefined = table.columns[at];
  if (!column) return Infinity;
  if (/^tiny(?:text|blob)$/.test(column.type)) return 255;
  if (/(?:text|blob)$/.test(column.type)) return Infinity;
  const size = Number(table.definition.columns[at]?.[3]?.text);
  return /char$|^varbinary$/.test(column.type) && size > 0 ? size : 0;
}
