import { rmSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Appender } from '../formats/dump-folder/appender.js';
import { type Keyed, sortLines } from '../formats/dump-folder/external-sort.js';
import type { Alignment } from './alignment.js';
import { NULL, sortKey, type SpoolValue, UNKNOWN } from './spool-line.js';
import type { SpooledTable } from './spooled-dump.js';

/** A row that is not the same in both dumps. */
interface DifferingRow {
  readonly before: readonly SpoolValue[] | undefined;
  readonly after: readonly SpoolValue[] | undefined;
  readonly isRepeated: boolean;
}

interface SortedRows {
  readonly rows: Iterable<Keyed>;
  readonly parse: (line: string) => SpoolValue[];
}

/** Rows with one key and no equal in the other dump. */
interface Group {
  readonly key: string;
  readonly before: SpoolValue[][];
  readonly after: SpoolValue[][];
  sizeBytes: number;
  /** How many rows of the earlier dump have the key, equal ones too. */
  count: number;
}

const MAX_GROUP_BYTES = 4 * 1024 * 1024;
const ROW_OVERHEAD_BYTES = 200;
const ROWS_PER_TURN = 10_000;

/** Cancels equal rows, then pairs those that are left under each key. */
export async function* pairRows(
  beforeTable: SpooledTable | undefined,
  afterTable: SpooledTable | undefined,
  alignment: Alignment,
  signal: AbortSignal | undefined,
): AsyncGenerator<DifferingRow> {
  const before = await sortedRows(beforeTable, alignment, signal);
  const after = await sortedRows(afterTable, alignment, signal);
  let group = emptyGroup('', 0);
  let seen = 0;
  for (const [old, current] of inStep(before.rows, after.rows)) {
    const order = (old ?? current)?.key ?? '';
    const key = order.slice(0, order.indexOf('\n'));
    const isFull = group.sizeBytes > MAX_GROUP_BYTES && group.before.length + group.after.length > 1;
    if (key !== group.key || isFull) {
      if (group.sizeBytes > 0) yield* pairsOf(group, alignment);
      group = emptyGroup(key, key === group.key ? group.count : 0);
    }
    if (old) group.count++;
    if (old && !current) group.before.push(before.parse(old.line));
    if (current && !old) group.after.push(after.parse(current.line));
    if (!old || !current) group.sizeBytes += order.length + ROW_OVERHEAD_BYTES;
    if (++seen % ROWS_PER_TURN > 0) continue;
    await nextTurn();
    signal?.throwIfAborted();
  }
  yield* pairsOf(group, alignment);
}

function emptyGroup(key: string, count: number): Group {
  return { key, before: [], after: [], sizeBytes: 0, count };
}

function* inStep(before: Iterable<Keyed>, after: Iterable<Keyed>): Generator<readonly [Keyed?, Keyed?]> {
  const later = after[Symbol.iterator]();
  try {
    let next = later.next();
    for (const row of before) {
      for (; !next.done && next.value.key < row.key; next = later.next()) yield [undefined, next.value];
      if (next.done || next.value.key !== row.key) yield [row];
      else {
        yield [row, next.value];
        next = later.next();
      }
    }
    for (; !next.done; next = later.next()) yield [undefined, next.value];
  } finally {
    later.return?.();
  }
}

/** Pairs the rows that kept their serial, and then the others in the order of their serials. */
function* pairsOf(group: Group, alignment: Alignment): Generator<DifferingRow> {
  const { key, serial } = alignment.identity;
  const isRepeated = group.count > 1;
  if (key.length === 0) {
    for (const before of group.before) yield { before, after: undefined, isRepeated };
    for (const after of group.after) yield { before: undefined, after, isRepeated };
    return;
  }
  const serialOf = (row: readonly SpoolValue[]): string => sortKey(alignment.pick(row, serial ? [serial] : []));
  const inOrder = (rows: SpoolValue[][]): SpoolValue[][] =>
    rows.sort((a, b) => Number(serialOf(a) > serialOf(b)) - Number(serialOf(a) < serialOf(b)));
  const bySerial = new Map(group.after.map((row) => [serialOf(row), row]));
  const partners = new Map<SpoolValue[], SpoolValue[]>();
  for (const row of group.before) {
    const partner = bySerial.get(serialOf(row));
    if (partner) partners.set(row, partner);
    bySerial.delete(serialOf(row));
  }
  const taken = new Set(partners.values());
  const free = inOrder(group.after.filter((row) => !taken.has(row)));
  for (const before of inOrder(group.before)) yield { before, after: partners.get(before) ?? free.shift(), isRepeated };
  for (const after of free) yield { before: undefined, after, isRepeated };
}

/** A table's rows by key, a line break, then content: equal rows meet in step, however many share their key. */
async function sortedRows(
  table: SpooledTable | undefined,
  alignment: Alignment,
  signal: AbortSignal | undefined,
): Promise<SortedRows> {
  if (table === undefined || table.spool.sizeBytes === 0) return { rows: [], parse: () => [] };
  const parse = alignment.parserFor(table);
  const overwrites = alignment.uniqueKey.length > 0 && table.shapes.some(({ onDuplicate }) => onDuplicate !== 'fail');
  const { path } = overwrites ? await withoutDuplicates(table, alignment, signal) : table.spool;
  const keyOf = (line: string): string => {
    const values = parse(line);
    return `${alignment.keyOf(values)}\n${alignment.contentOf(values)}`;
  };
  return { rows: await sortLines(path, keyOf, signal), parse };
}

/** The rows that REPLACE and INSERT IGNORE leave in the table. */
async function withoutDuplicates(
  table: SpooledTable,
  alignment: Alignment,
  signal: AbortSignal | undefined,
): Promise<Appender> {
  const parse = alignment.parserFor(table);
  const keyValues = (line: string): string[] => alignment.pick(parse(line), alignment.uniqueKey);
  const kept = new Appender(`${table.spool.path}-kept`);
  rmSync(kept.path, { force: true });
  let held: Keyed | undefined;
  for (const row of await sortLines(table.spool.path, (line) => sortKey(keyValues(line)), signal)) {
    const isDuplicate =
      held?.key === row.key && keyValues(row.line).every((value) => value !== NULL && value !== UNKNOWN);
    const onDuplicate = isDuplicate ? table.shapes[parseInt(row.line, 10)]?.onDuplicate : undefined;
    if (onDuplicate === 'ignore') continue;
    if (held && onDuplicate !== 'replace') kept.write(`${held.line}\n`);
    held = row;
  }
  if (held) kept.write(`${held.line}\n`);
  kept.flush();
  return kept;
}
