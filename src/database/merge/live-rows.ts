import type { Connection } from 'mysql2/promise';
import { fromServer } from '../../changeset/canonical.js';
import type { Identity, Row } from '../../changeset/changeset.js';
import { withDefaults } from '../../changeset/dump-rows.js';
import { pick, RowPacker } from '../../changeset/packed-row.js';
import { idOf, type Lookup } from '../../changeset/rows.js';
import type { LiveSource } from '../../changeset/deploy/types.js';
import type { Relation } from '../../changeset/merge/types.js';
import { chunksOf, groupBy } from '../../core/lists.js';
import { storedColumns } from '../../formats/dump-folder/print-row.js';
import { quoteName } from '../../formats/sql/strings.js';
import type { Table } from '../../formats/sql/table.js';
import { WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import { asUtf8, select } from '../fields/sql.js';
import type { CostedStatement } from './hold.js';
import { inLists, checksumOf, needsScan, ROWS_PER_LIST, shapeOf } from './row-sets.js';
import { columnsIn, equalsByCollation, readExpression } from './values.js';

// The server compares each row that it finds with each of these.
const COLLATED_LOOKUPS_PER_QUERY = 200;
const MOST_KEPT = 1000;
const NONE: readonly Row[] = [];

/** Reads rows of the selected schema by key, and remembers which it saw, so that the commit can check that again. */
export class LiveRows implements LiveSource {
  /** Statements that succeed for as long as no row has come or gone under any key that was looked up. */
  readonly observations: CostedStatement[] = [];
  readonly #packer = new RowPacker();
  readonly #seen = { exact: new Map<string, readonly Row[]>(), collated: new Map<string, readonly Row[]>() };

  constructor(
    private readonly connection: Connection,
    private readonly tables: ReadonlyMap<string, Table>,
    /** A table as it will be, once it has been made or changed. */
    readonly tableOf: (name: string) => Table | undefined,
    readonly relations: readonly Relation[],
  ) {}

  identityOf(name: string): Identity {
    const table = this.tableOf(name);
    const columns = table?.columns.map((column) => column.name) ?? [];
    return WORDPRESS_RULES.identityOf(name, columns) ?? { key: table?.primaryKey ?? [] };
  }

  uniqueKeysOf(name: string): (readonly string[])[] {
    const table = this.tableOf(name);
    return table ? [table.primaryKey, ...table.uniqueKeys].filter((key) => key.length > 0) : [];
  }

  async find(lookups: readonly Lookup[], match: 'exact' | 'collated' = 'collated'): Promise<(readonly Row[])[]> {
    // Keeping rows spares a later lookup its round trip, which is not worth the memory of very many.
    const isKept = match === 'exact' || lookups.length <= MOST_KEPT;
    const seen = isKept ? this.#seen[match] : new Map<string, readonly Row[]>();
    const fresh: Lookup[] = [];
    const ids = lookups.map((lookup) => {
      const id = idOf(lookup);
      if (!seen.has(id)) fresh.push(lookup);
      seen.set(id, seen.get(id) ?? NONE);
      return id;
    });
    for (const sameShape of groupBy(fresh, ({ table, where }) => `${table}\0${shapeOf(where)}`).values()) {
      const table = this.tables.get(sameShape[0].table);
      if (!table) continue;
      const isOnePass = needsScan(table, sameShape[0].where) || this.identityOf(table.name).key.length === 0;
      const size = match === 'collated' ? COLLATED_LOOKUPS_PER_QUERY : isOnePass ? Infinity : ROWS_PER_LIST;
      for (const chunk of chunksOf(sameShape, size)) {
        for (const [id, found] of groupBy(await this.#read(table, chunk, match === 'exact'), ({ id }) => id))
          seen.set(
            id,
            found.map(({ row }) => row),
          );
      }
    }
    return ids.map((id) => seen.get(id) ?? NONE);
  }

  /** Gives each row once for each lookup that finds it. The lookups have one shape. */
  async #read(table: Table, lookups: readonly Lookup[], isExact: boolean): Promise<{ id: string; row: Row }[]> {
    const wheres = lookups.map(({ where }) => where);
    const [first = new Map<string, null>()] = wheres;
    const columns = storedColumns(table.columns);
    const from = `FROM ${quoteName(table.name)} WHERE ${inLists(table, wheres, isExact)}`;
    const checksum = checksumOf(columnsIn(table, first).map(readExpression));
    // Only the server knows which texts its collation takes for equal.
    const finders = isExact ? ["''"] : wheres.map((where, at) => `IF(${equalsByCollation(table, where)}, ${at}, NULL)`);
    const list = [asUtf8(checksum), asUtf8(`CONCAT_WS(',', ${finders.join()})`), ...columns.map(readExpression)];
    const order =
      table.primaryKey.length > 0 ? `ORDER BY ${table.primaryKey.map((name) => quoteName(name)).join()}` : '';

    const ids = lookups.map(idOf);
    const [wanted, names] = [new Set(ids), [...first.keys()]];
    const found: { id: string; row: Row }[] = [];
    let [rows, sum] = [0, 0n];
    const sql = `SELECT ${list.join()} ${from} ${order}`;
    for (const [own, positions, ...values] of await select(this.connection, `read ${table.name}`, sql)) {
      [rows, sum] = [rows + 1, sum + BigInt(String(own))];
      const cells = new Map(columns.map((column, at) => [column.name, fromServer(column, values[at] ?? null)]));
      const whole = withDefaults(cells, this.tableOf(table.name) ?? table);
      const row = this.#packer.pack(whole);
      const finding = isExact
        ? [idOf({ table: table.name, where: pick(whole, names) })].filter((id) => wanted.has(id))
        : (String(positions).match(/\d+/g) ?? []).flatMap((at) => ids[Number(at)] ?? []);
      for (const id of finding) found.push({ id, row });
    }
    this.observations.push({
      sql: `SELECT COUNT(*) ${from} HAVING COUNT(*) = ${rows} AND IFNULL(SUM(${checksum}), 0) = ${sum}`,
      rows: 1,
      reads: Math.max(rows, lookups.length),
      scans: needsScan(table, first) ? table.name : undefined,
    });
    return found;
  }
}
