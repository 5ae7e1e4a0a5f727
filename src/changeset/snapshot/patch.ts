import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { printCreateTable } from '../../formats/dump-folder/create-table.js';
import { LayoutFile, printName, STANDARD_SETTINGS } from '../../formats/dump-folder/layout-file.js';
import { folderDump } from '../../formats/dump-folder/open.js';
import { FOLDERS, isLayoutFile } from '../../formats/dump-folder/order.js';
import { printBits, printHex, printQuoted } from '../../formats/dump-folder/print-row.js';
import { writeDumpFolder } from '../../formats/dump-folder/write.js';
import type { Dump, DumpFile } from '../../formats/sql/dump.js';
import { fileDump } from '../../formats/sql/open.js';
import type { RowsSegment, StatementSegment } from '../../formats/sql/segment.js';
import { type Column, sameName, type Table } from '../../formats/sql/table.js';
import { pathOf } from '../changed-files.js';
import type { Identity, Row, Value } from '../changeset.js';
import { rowAt } from '../dump-rows.js';
import { isUnapplied } from '../spooled-dump.js';
import { blockOfRow, type ChangedBlocks, FileExtents } from './extents.js';

/** Changes to make to a dump. New rows wait on disk, and of a row that is to go, only a digest is kept. */
export class Patch {
  /** Set where the new rows hold the effect of the dump's UPDATE statements and their like. */
  foldsStatements = false;
  readonly #removed = new Map<string, { readonly identity: Identity; readonly rows: Map<string, number> }>();
  readonly #redefined = new Map<string, Table>();
  readonly #dropped = new Set<string>();
  readonly #blocks: ChangedBlocks = new Map();
  readonly #tables: LayoutFile;
  readonly #rows: LayoutFile;

  /** `extents` spares reading the files that a comparison has read already. */
  constructor(
    private readonly folder: string,
    private readonly extents = new FileExtents(),
  ) {
    this.#tables = new LayoutFile(join(folder, 'tables.sql'));
    this.#rows = new LayoutFile(join(folder, 'rows.sql'));
  }

  get isEmpty(): boolean {
    return this.#tables.sizeBytes + this.#rows.sizeBytes + this.#removed.size === 0;
  }

  dropTable(name: string): void {
    this.#dropped.add(name);
    this.#touch(name);
    this.#tables.add(`DROP TABLE IF EXISTS ${printName(name, 'utf8mb4')};`, STANDARD_SETTINGS);
  }

  /** Creates a table, or gives it a new definition and keeps its rows. */
  define(table: Table): void {
    this.dropTable(table.name);
    this.#tables.add(printCreateTable(table, 'utf8mb4'), STANDARD_SETTINGS);
    this.#redefined.set(table.name, table);
  }

  /** Removes one row, which must be given as the dump has it. */
  remove(table: string, identity: Identity, row: Row): void {
    const { rows } = this.#removed.get(table) ?? { rows: new Map<string, number>() };
    const id = rowDigest(identity, row);
    this.#touch(table, row);
    this.#removed.set(table, { identity, rows: rows.set(id, (rows.get(id) ?? 0) + 1) });
  }

  add(table: Table, row: Row): void {
    const cells = [...row].flatMap(([name, value]) => {
      const column = table.columns.find((each) => sameName(each.name, name) && !each.isGenerated);
      return column ? { name: printName(column.name, 'utf8mb4'), value: printValue(value, column) } : [];
    });
    this.#touch(table.name, row);
    const [names, values] = [cells.map(({ name }) => name), cells.map(({ value }) => value)];
    this.#rows.add(
      `INSERT INTO ${printName(table.name, 'utf8mb4')} (${names.join()}) VALUES (${values.join()});`,
      STANDARD_SETTINGS,
    );
  }

  /** The part of `dump` that `write` needs. What it makes of these files takes their place, and the others stay. */
  affectedIn<File extends DumpFile>(dump: readonly File[], signal: AbortSignal): Promise<readonly File[]> {
    return this.extents.affectedFiles(dump, this.#blocks, signal);
  }

  /** Writes `dump` with these changes as a dump folder. It can be called once. */
  async write(dump: Dump, directory: string, signal: AbortSignal): Promise<void> {
    const files = await this.#inLayout(dump, signal);
    const isRowsOrBefore = (file: DumpFile): boolean => pathOf(file) < FOLDERS.counters;
    const own = [this.#open(this.#tables, 'tables.sql'), this.#open(this.#rows, 'rows.sql')];
    const filter = (segment: StatementSegment | RowsSegment): StatementSegment | RowsSegment | undefined => {
      if (own.some(({ name }) => name === segment.file)) return segment;
      if (segment.kind === 'rows') return this.#keepRows(segment);
      const isGone = segment.tokens[0]?.key === 'ALTER' && this.#dropped.has(segment.tokens[2]?.text ?? '');
      return isGone || (this.foldsStatements && isUnapplied(segment)) ? undefined : segment;
    };
    const whole = [...files.filter(isRowsOrBefore), ...own, ...files.filter((file) => !isRowsOrBefore(file))];
    await writeDumpFolder(whole, directory, { filter, signal });
  }

  #touch(table: string, row?: Row): void {
    this.#blocks.set(table, (this.#blocks.get(table) ?? new Set<string | undefined>()).add(row && blockOfRow(row)));
  }

  async #inLayout(dump: Dump, signal: AbortSignal): Promise<Dump> {
    if (dump.every((file) => isLayoutFile(pathOf(file)))) return dump;
    await writeDumpFolder(dump, join(this.folder, 'layout'), { signal });
    return folderDump(join(this.folder, 'layout'));
  }

  /** A file is closed only when its turn comes, as the rows of a redefined table are added while the dump is read. */
  #open(file: LayoutFile, name: string): DumpFile {
    const path = join(this.folder, name);
    return {
      name: path,
      async *open() {
        file.add('SET NAMES utf8mb4;', STANDARD_SETTINGS);
        file.close();
        for (const written of fileDump(path)) yield* written.open();
      },
    };
  }

  #keepRows(segment: RowsSegment): RowsSegment | undefined {
    const { name } = segment.insert.table;
    const [removed, redefined] = [this.#removed.get(name), segment.isInRowFile ? this.#redefined.get(name) : undefined];
    if (!removed?.rows.size && !redefined) return segment;
    const kept = segment.starts.flatMap((start, at) => {
      const row = rowAt(segment, start);
      const id = removed ? rowDigest(removed.identity, row) : '';
      const count = removed?.rows.get(id) ?? 0;
      if (count > 1) removed?.rows.set(id, count - 1);
      else if (count === 1) removed?.rows.delete(id);
      else if (redefined) this.add(redefined, row);
      return count > 0 || redefined ? [] : { start, end: segment.ends[at] ?? start };
    });
    if (kept.length === segment.starts.length) return segment;
    const [starts, ends] = [kept.map(({ start }) => start), kept.map(({ end }) => end)];
    return kept.length === 0 ? undefined : { ...segment, starts, ends, isStatementPerRow: true };
  }
}

/** Tells a row from the others in its table, however its dump was read. */
export function rowDigest({ key, serial }: Identity, row: Row): string {
  const names = key.length === 0 ? [...row.keys()] : [...key, ...(serial === undefined ? [] : [serial])];
  const values = new Map([...row].map(([name, value]) => [name.toLowerCase(), value]));
  const hash = createHash('md5');
  for (const name of names.map((each) => each.toLowerCase()).sort()) {
    const value = values.get(name);
    hash.update(value ? `${value.length}:` : `${String(value)};`).update(value ?? '');
  }
  return hash.digest('binary');
}

/** Spells a value as the layout does. */
export function printValue(value: Value, { holds }: Column): string {
  if (value === null) return 'NULL';
  if (holds === 'bits') return printBits(BigInt(value.toString()));
  return holds !== 'binary' && isUtf8(value) ? printQuoted(value) : printHex(value);
}
