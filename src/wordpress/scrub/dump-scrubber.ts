import { isAscii } from 'node:buffer';
import { canonicalValue } from '../../changeset/canonical.js';
import type { Value } from '../../changeset/changeset.js';
import { toValue } from '../../changeset/dump-rows.js';
import { readRow, type RowsSegment, type StatementSegment } from '../../formats/sql/segment.js';
import { applyBufferSplices, shiftOffsets, type BufferSplice } from '../../formats/sql/splice.js';
import { quoteLike } from '../../formats/sql/strings.js';
import { identifyingKeys, type Table } from '../../formats/sql/table.js';
import { WORDPRESS_RULES } from '../diff/rules.js';
import type { Scrubber } from './scrubber.js';

/** Scrubs a whole dump as it streams past. */
export class DumpScrubber {
  /** How many statements were left out because only a server can tell what they write. */
  unreadable = 0;

  /** `tables` are the final definitions, as a dump may declare its keys after its rows. */
  constructor(
    private readonly scrubber: Scrubber,
    private readonly tables: ReadonlyMap<string, Table>,
  ) {}

  filter(segment: StatementSegment | RowsSegment): StatementSegment | RowsSegment | undefined {
    if (segment.kind === 'rows') return this.#scrubRows(segment);
    if (!/^(?:INSERT|REPLACE|UPDATE|DELETE)$/.test(segment.tokens[0]?.key ?? '')) return segment;
    this.unreadable++;
    return undefined;
  }

  #scrubRows(segment: RowsSegment): RowsSegment | undefined {
    const { insert } = segment;
    const { scrubIndex } = this.scrubber;
    const table = this.tables.get(insert.table.name) ?? insert.table;
    if (scrubIndex.leavesOutTable(table.name)) return undefined;
    const [first = 0] = segment.starts;
    const names =
      insert.names.length > 0 ? insert.names : WORDPRESS_RULES.columnsOf(table.name, readRow(segment, first).length);
    if (names.length === 0) {
      this.unreadable++;
      return undefined;
    }

    const identity = WORDPRESS_RULES.identityOf(table.name, names) ?? { key: identifyingKeys(table)[0] ?? [] };
    const [starts, ends, splices]: [number[], number[], BufferSplice[]] = [[], [], []];
    segment.starts.forEach((start, index) => {
      const literals = readRow(segment, start);
      const row = new Map<string, Value>();
      literals.forEach((literal, at) => {
        const value = toValue(canonicalValue(segment, literal, insert.columns[at]));
        if (value !== undefined) row.set(names[at] ?? '', value);
      });
      const scrubbed = scrubIndex.leavesOut(table.name, row) ? undefined : this.scrubber.scrub(table, identity, row);
      if (!scrubbed) return;
      starts.push(start);
      ends.push(segment.ends[index] ?? start);
      if (scrubbed === row) return;
      literals.forEach(({ start, end }, at) => {
        const [old, value] = [row.get(names[at] ?? ''), scrubbed.get(names[at] ?? '')];
        if (value && value !== old) splices.push({ start, end, bytes: toLiteral(segment, value, at) });
      });
    });
    if (starts.length === 0) return undefined;
    return {
      ...segment,
      bytes: applyBufferSplices(segment.bytes, splices),
      starts: shiftOffsets(starts, splices),
      ends: shiftOffsets(ends, splices),
      isStatementPerRow: segment.isStatementPerRow || starts.length < segment.starts.length,
    };
  }
}

/** Writes a value as an SQL literal. The value is UTF-8, whatever the dump's character set. */
function toLiteral({ insert, session }: RowsSegment, value: Buffer, at: number): Buffer {
  if (insert.columns[at]?.holds === 'binary') return Buffer.from(`0x${value.toString('hex')}`);
  const quoted = quoteLike(value, Buffer.from("''"), session);
  return isAscii(value) || session.charset.startsWith('utf8')
    ? quoted
    : Buffer.concat([Buffer.from('_utf8mb4'), quoted]);
}
