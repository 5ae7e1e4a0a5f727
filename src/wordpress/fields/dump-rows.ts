import type { Dump } from '../../formats/sql/dump.js';
import { readRows, type Column, type RowBatch } from '../../formats/sql/rows.js';
import { sameName } from '../../formats/sql/table.js';
import type { PhpCharset } from './constants.js';
import { coreColumns } from './core-columns.js';
import { DumpText } from './dump-text.js';
import type { FoundRow, RowAnswer, RowQuery, RowSource } from './row-source.js';

/** What the dump says of a table, where its rows stand. */
interface Layout {
  readonly names: readonly string[];
  readonly columns: readonly Column[];
  readonly charset: string;
}

/** A dump's rows for the planner: one pass, which keeps only the rows that were asked for. */
export class DumpRows implements RowSource {
  /** The first statement, such as an UPDATE, whose effect on the rows only a server could work out. */
  firstUnapplied: string | undefined;
  private readonly layouts = new Map<string, Layout>();

  constructor(
    /** Gives a dump in which at least those tables are as they would be loaded. */
    private readonly open: (tables: (name: string) => boolean) => Dump,
    readonly tablePrefix: string,
    readonly phpCharset: PhpCharset,
    private readonly signal?: AbortSignal,
  ) {}

  async find(queries: readonly RowQuery[]): Promise<readonly RowAnswer[]> {
    const wanted = new Set(queries.map(({ table }) => table));
    const tables = (name: string): boolean => wanted.has(name);
    const searches = queries.map((query): { query: RowQuery; rows: FoundRow[] } => ({ query, rows: [] }));
    const onUnapplied = ({ line }: { line: number }): void => void (this.firstUnapplied ??= `line ${line}`);
    let position = 0;
    for await (const batch of readRows(this.open(tables), { tables, onUnapplied, signal: this.signal })) {
      const names = this.noteLayout(batch);
      for (const { query, rows } of searches) {
        if (query.table !== batch.table.name || lacking(query, names).length > 0) continue;
        const matches = this.matcher(query, names);
        batch.rows.forEach((row, index) => {
          if (rows.length === 2 || !matches((at) => row[at])) return;
          const values = query.columns.map(
            (name) => [name, this.copy(query, name, row[indexOf(names, name)])] as const,
          );
          rows.push({ identity: String(position + index), values: new Map(values) });
        });
      }
      position += batch.rows.length;
    }
    return searches.map(({ query, rows }) => {
      const layout = this.layouts.get(query.table);
      if (layout === undefined) return { kind: 'no-table' };
      const columns = rows.length > 0 ? [] : lacking(query, layout.names);
      return columns.length > 0 ? { kind: 'no-columns', columns } : { kind: 'rows', rows };
    });
  }

  /** Tells whether a row is the query's. It reads a value by its position among `names`. */
  matcher(
    { table, key, ignoreCase }: Omit<RowQuery, 'columns'>,
    names: readonly string[],
  ): (valueAt: (index: number) => Buffer | null | undefined) => boolean {
    const terms = Object.entries(key).map(([name, text]) => ({
      index: indexOf(names, name),
      spelling: this.textOf(table, name),
      bytes: Buffer.from(text),
      folded: text.toLowerCase(),
    }));
    return (valueAt) =>
      terms.every(({ index, spelling, bytes, folded }) => {
        const stored = valueAt(index);
        const value = stored && spelling.read(stored);
        return ignoreCase ? value?.toString().toLowerCase() === folded : value?.equals(bytes);
      });
  }

  columnOf(table: string, name: string): Column | undefined {
    return this.layouts.get(table)?.columns.find((column) => sameName(column.name, name));
  }

  textOf(table: string, name: string, charset = this.layouts.get(table)?.charset ?? 'utf8mb4'): DumpText {
    return new DumpText(this.phpCharset, charset, this.columnOf(table, name));
  }

  private noteLayout({ table, columns, rows: [row], charset }: RowBatch): readonly string[] {
    const names = columns.length > 0 ? columns : coreColumns(this.tablePrefix, table.name, row?.length ?? 0);
    // A CREATE or ALTER TABLE may stand under another SET NAMES than the rows do.
    if (row !== undefined || !this.layouts.has(table.name)) {
      this.layouts.set(table.name, { names, columns: table.columns, charset });
    }
    return names;
  }

  // The batch's values would keep megabytes of the dump alive.
  private copy({ table }: RowQuery, name: string, stored: Buffer | null | undefined): Buffer | null {
    return stored ? Buffer.from(this.textOf(table, name).read(stored)) : null;
  }
}

function indexOf(names: readonly string[], name: string): number {
  return names.findIndex((candidate) => sameName(candidate, name));
}

function lacking({ key, columns }: RowQuery, names: readonly string[]): string[] {
  return [...Object.keys(key), ...columns].filter((name) => indexOf(names, name) < 0);
}
