import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { codeOf, messageOf, StagingError } from '../core/errors.js';
import { makeScratch } from '../core/scratch.js';
import { readSegments } from '../formats/sql/read.js';
import { Alignment } from './alignment.js';
import { changedFiles, type Files } from './changed-files.js';
import type { Changeset, RowChange, Rules, TableChange } from './changeset.js';
import { pairRows } from './compare-rows.js';
import { compareDefinitions } from './definitions.js';
import { SpooledDump, type SpooledTable } from './spooled-dump.js';
import type { FileExtents } from './snapshot/extents.js';

export interface CompareOptions {
  readonly rules: Rules;
  readonly signal?: AbortSignal;
  /** Also reads the files that two dump folders share, which makes `tableNames` and `isRepeated` complete. */
  readonly readsAll?: boolean;
  /** Learns what each file holds as it is read. */
  readonly extents?: FileExtents;
}

/** Runs `work` on what differs between two dumps. Both are read to their end first; their rows wait on disk. */
export async function withChangeset<T>(
  before: Files,
  after: Files,
  options: CompareOptions,
  work: (changeset: Changeset) => Promise<T>,
): Promise<T> {
  await using scratch = await makeScratch('staging-diff-').catch(cannotSpool);
  const { signal, extents } = options;
  const spool = (files: Files, name: string): Promise<SpooledDump> =>
    SpooledDump.read(extents?.read(files, signal) ?? readSegments(files, { signal }), join(scratch.path, name));
  const read = async ([a, b]: readonly [Files, Files], name: string): Promise<[SpooledDump, SpooledDump]> => [
    await spool(a, `${name}-before`),
    await spool(b, `${name}-after`),
  ];
  try {
    const changed = options.readsAll ? undefined : await changedFiles(before, after, signal);
    const partial = changed && (await read(changed, 'changed'));
    const dumps = partial?.every((dump) => dump.isAdditive) ? partial : await read([before, after], 'all');
    return await work(compareDumps(...dumps, options));
  } catch (error) {
    if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT') cannotSpool(error);
    throw error;
  }
}

function compareDumps(before: SpooledDump, after: SpooledDump, options: CompareOptions): Changeset {
  const tableNames = [...new Set([...before.tables.keys(), ...after.tables.keys()])].sort();
  const tables: TableChange[] = tableNames.flatMap((name): TableChange[] => {
    const [old, current] = [before.tables.get(name), after.tables.get(name)];
    const definition = compareDefinitions(old?.table, current?.table);
    if (old && current && definition.length === 0 && hasSameLines(old, current)) return [];
    const alignment = new Alignment(name, [current ?? [], old ?? []].flat(), options.rules);
    const kind = !old && !before.isRowsOnly ? 'added' : !current && !after.isRowsOnly ? 'removed' : 'kept';
    const rows = (): AsyncIterable<RowChange> => compareRows(name, old, current, alignment, options);
    const ownerName = options.rules.ownerOf?.(name);
    const owner = (): TableChange | undefined => tables.find((each) => each.name === ownerName);
    return [{ name, kind, identity: alignment.identity, table: current?.table, definition, owner, rows }];
  });
  return {
    tables,
    tableNames,
    unapplied: [before, after].flatMap((dump) => dump.firstUnapplied ?? []),
    unappliedDiffer: !before.unappliedDigest.digest().equals(after.unappliedDigest.digest()),
  };
}

function hasSameLines(a: SpooledTable, b: SpooledTable): boolean {
  return isDeepStrictEqual(a.shapes, b.shapes) && a.digest.digest().equals(b.digest.digest());
}

async function* compareRows(
  table: string,
  old: SpooledTable | undefined,
  current: SpooledTable | undefined,
  alignment: Alignment,
  { rules, signal }: CompareOptions,
): AsyncGenerator<RowChange> {
  for await (const pair of pairRows(old, current, alignment, signal)) {
    const before = pair.before && old && alignment.rowOf(pair.before, old);
    const after = pair.after && current && alignment.rowOf(pair.after, current);
    const columns = alignment
      .differing(pair.before, pair.after)
      .filter((name) => before?.has(name) || after?.has(name));
    const isNoise = [before, after].every((row) => row === undefined || rules.isNoise(table, row));
    yield { before, after, columns, isRepeated: pair.isRepeated, isNoise };
  }
}

function cannotSpool(cause: unknown): never {
  throw new StagingError('cannot-spool', `Cannot sort the dumps' rows in ${tmpdir()}: ${messageOf(cause)}.`, {
    hint: 'Set TMPDIR to a folder with room for twice both dumps.',
    cause,
  });
}
