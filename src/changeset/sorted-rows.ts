import { sortLines, type Keyed } from '../formats/dump-folder/external-sort.js';
import { Appender } from '../formats/dump-folder/appender.js';
import type { Alignment } from './alignment.js';
import { NULL, sortKey, UNKNOWN } from './lines.js';
import type { SpooledTable } from './side.js';

/** A table's rows by key, a line break, then content: equal rows meet in step, however many share their key. */
export async function sortedRows(
  side: SpooledTable | undefined,
  alignment: Alignment,
  signal: AbortSignal | undefined,
): Promise<Iterable<Keyed>> {
  if (side === undefined || side.spool.sizeBytes === 0) return [];
  const parse = alignment.parserFor(side);
  const overwrites = alignment.uniqueKey.length > 0 && side.shapes.some(({ onDuplicate }) => onDuplicate !== 'fail');
  const { path } = overwrites ? await survivors(side, alignment, signal) : side.spool;
  const keyOf = (line: string): string => {
    const fields = parse(line);
    return `${alignment.keyOf(fields)}\n${alignment.contentOf(fields)}`;
  };
  return sortLines(path, keyOf, signal);
}

/** The rows that REPLACE and INSERT IGNORE leave in the table. */
async function survivors(side: SpooledTable, alignment: Alignment, signal: AbortSignal | undefined): Promise<Appender> {
  const parse = alignment.parserFor(side);
  const keyFields = (line: string): string[] => alignment.pick(parse(line), alignment.uniqueKey);
  const kept = new Appender(`${side.spool.path}-kept`);
  let held: Keyed | undefined;
  for (const row of await sortLines(side.spool.path, (line) => sortKey(keyFields(line)), signal)) {
    const clashes = held?.key === row.key && keyFields(row.line).every((field) => field !== NULL && field !== UNKNOWN);
    const onDuplicate = clashes ? side.shapes[parseInt(row.line, 10)]?.onDuplicate : undefined;
    if (onDuplicate === 'ignore') continue;
    if (held && onDuplicate !== 'replace') kept.write(`${held.line}\n`);
    held = row;
  }
  if (held) kept.write(`${held.line}\n`);
  kept.flush();
  return kept;
}
