import type { Dump } from '../../formats/sql/dump.js';
import { readRows, type RowBatch } from '../../formats/sql/rows.js';
import { type Column, findColumn, indexOfName } from '../../formats/sql/table.js';
import { ColumnCodec } from './column-codec.js';
import type { PhpCharset } from './constants.js';
import { coreColumns } from './core-columns.js';
import type { FoundRow, RowAnswer, RowQuery, RowSource } from './row-source.js';

/** A table's columns and character set, as they are at its rows in the dump. */
interface Layout {
  readonly names: readonly string[];
  readonly columns: readonly Column[];
  readonly charset: string;
}

/** Finds rows in a dump for the planner, in one pass that keeps only the rows that were asked for. */
export class DumpRows implements RowSource {
  /** The first statement, such as an UPDATE, whose effect on the rows only a server could work out. */
  firstUnapplied: string | undefined;
  private readonly layouts = new Map<string, Layout>();

  constructor(
    /** Opens a dump in which at least the selected tables are as they would be loaded. */
    private readonly open: (tables: (name: string) => boolean) => Dump,
    readonly tablePrefix: string,
    readonly phpCharset: PhpCharset,
    private readonly signal?: AbortSignal,
  ) {}

  async find(queries: readonly RowQuery[]): Promise<readonly RowAnswer[]> {
    const queried = new Set(queries.map(({ table }) => table));
    const tables = (name: string): boolean => queried.has(name);
    const searches = queries.map((query): { query: RowQuery; rows: FoundRow[] } => ({ query, rows: [] }));
    const onUnapplied = ({ line }: { line: number }): void => void (this.firstUnapplied ??= `line ${line}`);
    let position = 0;
    for await (const batch of readRows(this.open(tables), { tables, onUnapplied, signal: this.signal })) {
      const names = this.noteLayout(batch);
      for (const { query, rows } of searches) {
        if (query.table !== batch.table.name || missingColumns(query, names).length > 0) continue;
        const matches = this.matcher(query, names);
        batch.rows.forEach((row, index) => {
          if (rows.length === 2 || !matches((at) => row[at])) return;
          const values = query.columns.map(
            (name) => [name, this.copy(query, name, row[indexOfName(names, name)])] as const,
          );
          rows.push({ identity: String(position + index), values: new Map(values) });
        });
      }
      position += batch.rows.length;
    }
    return searches.map(({ query, rows }) => {
      const layout = this.layouts.get(query.table);
      if (layout === undefined) return { kind: 'no-table' };
      const columns = rows.length > 0 ? [] : missingColumns(query, layout.names);
      return columns.length > 0 ? { kind: 'no-columns', columns } : { kind: 'rows', rows };
    });
  }

  /** Returns a test for whether a row matches the query. The test reads values by their position in `names`. */
  matcher(
    { table, key, ignoreCase }: Omit<RowQuery, 'columns'>,
    names: readonly string[],
  ): (valueAt: (index: number) => Buffer | null | undefined) => boolean {
    const terms = Object.entries(key).map(([name, text]) => ({
      index: indexOfName(names, name),
      codec: this.textOf(table, name),
      bytes: Buffer.from(text),
      folded: text.toLowerCase(),
    }));
    return (valueAt) =>
      terms.every(({ index, codec, bytes, folded }) => {
        const stored = valueAt(index);
        const value = stored && codec.read(stored);
        return ignoreCase ? value?.toString().toLowerCase() === folded : value?.equals(bytes);
      });
  }

  columnOf(table: string, name: string): Column | undefined {
    return findColumn(this.layouts.get(table)?.columns ?? [], name);
  }

  textOf(table: string, name: string, charset = this.layouts.get(table)?.charset ?? 'utf8mb4'): ColumnCodec {
    return new ColumnCodec(this.phpCharset, charset, this.columnOf(table, name));
  }

  private noteLayout({ table, columns, rows: [row], charset }: RowBatch): readonly string[] {
    const names = columns.length > 0 ? columns : coreColumns(this.tablePrefix, table.name, row?.length ?? 0);
    // A CREATE or ALTER TABLE may have a different SET NAMES from the rows.
    if (row !== undefined || !this.layouts.has(table.name)) {
      this.layouts.set(table.name, { names, columns: table.columns, charset });
    }
    return names;
  }

  // Values are copied, because the batch's own would keep megabytes of the dump in memory.
  private copy({ table }: RowQuery, name: string, stored: Buffer | null | undefined): Buffer | null {
    return stored ? Buffer.from(this.textOf(table, name).read(stored)) : null;
  }
}

function missingColumns({ key, columns }: RowQuery, names: readonly string[]): string[] {
  return [...Object.keys(key), ...columns].filter((name) => indexOfName(names, name) < 0);
}
