import { isUtf8 } from 'node:buffer';
import type { Identity, RowChange, Value } from '../../changeset/changeset.js';
import { diffValues, type Difference } from '../../changeset/values.js';
import { StagingError } from '../../core/errors.js';
import type { Fields, FieldValue, RowField } from '../fields/fields.js';
import { planFields } from '../fields/plan.js';
import type { RowAnswer, RowQuery } from '../fields/row-source.js';
import { candidates, isWritableKey } from './field-value.js';
import { describePath } from './report.js';
import { namesOfColumn } from './secrets.js';
import { showBytes } from './shown.js';

/** What fields can do about one row, and why they cannot do the rest. */
export interface RowFields {
  readonly option?: readonly [name: string, value: FieldValue];
  readonly row?: Omit<RowField, 'table'>;
  readonly leftOut: readonly string[];
}

interface Attempt {
  readonly value: FieldValue;
  /** What would still differ. */
  readonly rest: readonly Difference[];
}

const TABLE = 'options';
const NEW_OPTION: Readonly<Record<string, string>> = { autoload: 'no' };

export async function rowFields(change: RowChange, identity: Identity, isOption: boolean): Promise<RowFields> {
  const { before, after } = change;
  if (after === undefined) return { leftOut: ['a field cannot remove a row'] };
  if (before === undefined && !isOption) return { leftOut: ['a field cannot add a row'] };
  const where = whereOf(change, identity);
  if (where === undefined) return { leftOut: ['it has no key that a field can name'] };

  const name = String(where.option_name);
  const set = new Map<string, FieldValue>();
  const leftOut: string[] = [];
  let option: RowFields['option'];
  for (const column of change.columns) {
    const isOptionValue = isOption && column === 'option_value' && isWritableKey([], name);
    const [old, current] = [before?.get(column), after.get(column)];
    if (before === undefined && !isOptionValue) {
      if (current?.toString() !== NEW_OPTION[column]) leftOut.push(`a field cannot set the ${column} of a new option`);
      continue;
    }
    const fieldsFor = (value: FieldValue): Fields =>
      isOptionValue ? { options: { [name]: value } } : { rows: [{ table: TABLE, where, set: { [column]: value } }] };
    const names = namesOfColumn(column, before, after);
    const attempt =
      current === undefined || (before && old === undefined)
        ? undefined
        : await best(candidates(old, current, names, isOptionValue), fieldsFor, column, old, current);
    if (attempt && isOptionValue) option = [name, attempt.value];
    else if (attempt) set.set(column, attempt.value);
    const rest = attempt?.rest ?? diffValues(old, current);
    leftOut.push(...new Set(rest.map((each) => reasonFor(each, [column, ...describePath(names, each)].join('.')))));
  }
  return { option, row: set.size > 0 ? { where, set: Object.fromEntries(set) } : undefined, leftOut };
}

function whereOf({ before, after, isRepeated }: RowChange, { key, serial }: Identity): RowField['where'] | undefined {
  if (key.length === 0 || (isRepeated && serial === undefined)) return undefined;
  const row = before ?? after;
  const where = new Map<string, string | number>();
  for (const column of isRepeated && serial !== undefined ? [...key, serial] : key) {
    const value = row?.get(column);
    const text = value?.toString() ?? '';
    if (!value || !isUtf8(value) || showBytes(value, namesOfColumn(column, row)) !== text) return undefined;
    where.set(column, /^(?:0|[1-9]\d{0,14})$/.test(text) ? Number(text) : text);
  }
  return Object.fromEntries(where);
}

/** Each value is tried with the code that applies fields, so what is printed is known to work. */
async function best(
  values: readonly FieldValue[],
  fieldsFor: (value: FieldValue) => Fields,
  column: string,
  before: Value | undefined,
  after: Value,
): Promise<Attempt | undefined> {
  let partial: Attempt | undefined;
  for (const value of values) {
    const stored = await storedBy(fieldsFor(value), column, before);
    if (stored === undefined) continue;
    const rest = diffValues(stored, after);
    if (rest.length === 0) return { value, rest };
    // What differs as a whole, or only in its bytes, was stored as something else than it should be.
    const isPart = ({ kind, steps }: Difference): boolean => steps.length > 0 || kind === 'reordered';
    if (rest.every(isPart)) partial ??= { value, rest };
  }
  return partial;
}

/** `undefined` if the fields are refused, or change nothing. */
async function storedBy(fields: Fields, column: string, before: Value | undefined): Promise<Value | undefined> {
  const rows = before === undefined ? [] : [{ identity: '', values: new Map([[column, before]]) }];
  const find = (queries: readonly RowQuery[]): Promise<RowAnswer[]> =>
    Promise.resolve(queries.map(() => ({ kind: 'rows', rows })));
  try {
    return (await planFields({ find }, fields, { tablePrefix: '', constants: {} })).edits[0]?.after;
  } catch (error) {
    if (error instanceof StagingError) return undefined;
    throw error;
  }
}

function reasonFor({ kind }: Difference, place: string): string {
  if (kind === 'removed') return `a field cannot remove ${place}`;
  if (kind === 'reordered') return `a field cannot reorder the keys of ${place}`;
  return kind === 'added' ? `a field cannot add ${place}` : `a field cannot spell the new ${place}`;
}
