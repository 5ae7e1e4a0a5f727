import type { Connection } from 'mysql2/promise';
import type { Identity, Row } from '../../changeset/changeset.js';
import { withDefaults } from '../../changeset/merge/from-dumps.js';
import { idOf } from '../../changeset/merge/rows.js';
import type { LiveSource, Lookup, Relation } from '../../changeset/merge/types.js';
import { storedColumns } from '../../formats/dump-folder/print-row.js';
import { quoteName } from '../../formats/sql/strings.js';
import type { Table } from '../../formats/sql/table.js';
import { WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import { asUtf8, select } from '../fields/sql.js';
import { finds, fromServer, readExpression } from './values.js';

const LOOKUPS_PER_QUERY = 200;

/** Reads rows of the selected schema by key, and remembers how many it saw, so that the commit can check that again. */
export class LiveRows implements LiveSource {
  readonly #seen = new Map<string, { readonly from: string; readonly rows: Row[] }>();

  constructor(
    private readonly connection: Connection,
    private readonly tables: ReadonlyMap<string, Table>,
    /** The tables that are about to be made or changed. */
    private readonly future: ReadonlyMap<string, Table>,
    readonly relations: readonly Relation[],
  ) {}

  /** Conditions that hold for as long as no row has come or gone under any key that was looked up. */
  get observations(): string[] {
    return [...this.#seen.values()].map(({ from, rows }) => `(SELECT COUNT(*) ${from}) = ${rows.length}`);
  }

  tableOf(name: string): Table | undefined {
    return this.future.get(name) ?? this.tables.get(name);
  }

  identityOf(name: string): Identity {
    const table = this.tableOf(name);
    const columns = table?.columns.map((column) => column.name) ?? [];
    return WORDPRESS_RULES.identityOf(name, columns) ?? { key: table?.primaryKey ?? [] };
  }

  uniqueKeysOf(name: string): (readonly string[])[] {
    const table = this.tableOf(name);
    return table ? [table.primaryKey, ...table.uniqueKeys].filter((key) => key.length > 0) : [];
  }

  async find(lookups: readonly Lookup[]): Promise<Row[][]> {
    const fresh = [...new Map(lookups.map((lookup) => [idOf(lookup), lookup]))].filter(([id]) => !this.#seen.has(id));
    const reads = [...this.tables.values()].flatMap((table) => {
      const own = fresh.filter(([, lookup]) => lookup.table === table.name);
      const starts = Array.from(
        { length: Math.ceil(own.length / LOOKUPS_PER_QUERY) },
        (_, at) => at * LOOKUPS_PER_QUERY,
      );
      return starts.map((start) => () => this.#read(table, own.slice(start, start + LOOKUPS_PER_QUERY)));
    });
    for (const read of reads) await read();
    return lookups.map((lookup) => this.#seen.get(idOf(lookup))?.rows ?? []);
  }

  async #read(table: Table, lookups: readonly (readonly [string, Lookup])[]): Promise<void> {
    const columns = storedColumns(table.columns);
    const names = columns.map(({ name }) => quoteName(name)).join();
    const found = lookups.map(([id, { where }]) => ({
      id,
      from: `FROM ${quoteName(table.name)} WHERE ${finds(table, where)}`,
      rows: new Array<Row>(),
    }));
    const parts = found.map(({ from }, at) => `SELECT ${at} AS staging_lookup, ${names} ${from}`);
    const list = [asUtf8('staging_lookup'), ...columns.map(readExpression)].join();
    const order =
      table.primaryKey.length > 0 ? `ORDER BY ${table.primaryKey.map((name) => quoteName(name)).join()}` : '';
    const rows = await select(
      this.connection,
      `read ${table.name}`,
      `SELECT ${list} FROM (${parts.join(' UNION ALL ')}) found ${order}`,
    );
    for (const [position, ...values] of rows) {
      const row = new Map(columns.map((column, at) => [column.name, fromServer(column, values[at] ?? null)]));
      found[Number(String(position))]?.rows.push(withDefaults(row, this.future.get(table.name) ?? table));
    }
    for (const { id, ...seen } of found) this.#seen.set(id, seen);
  }
}
