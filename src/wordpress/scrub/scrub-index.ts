import type { Row } from '../../changeset/changeset.js';
import type { Relation } from '../../changeset/merge/types.js';
import type { Dump } from '../../formats/sql/dump.js';
import { readRows } from '../../formats/sql/rows.js';
import { WORDPRESS_RULES } from '../diff/rules.js';
import { findTablePrefixes } from '../inspect-prefix.js';
import { LiveData } from '../merge/live-data.js';
import { RowRules } from '../merge/row-rules.js';
import { fromRecipes } from '../recipes/all.js';
import type { RowRule } from '../recipes/recipe.js';
import { IdSet } from './id-set.js';
import type { ScrubSettings } from './settings.js';

const STAFF_ROLES: readonly string[] = ['administrator', 'editor', 'author', 'contributor', 'shop_manager'];

/** Facts about a row that depend on other rows: whether its owner stays out of git, and whether its user is staff. */
export class ScrubIndex {
  readonly #live: LiveData;
  readonly #private: RowRules<RowRule>;
  readonly #exempt: RowRules<RowRule>;
  /** The table prefixes of all installs in the database, longest first. */
  readonly #prefixes: readonly string[];
  readonly #owners = new Map<string, readonly Relation[]>();
  /** For each parent table, the column that other rows refer to, and its values in the rows that stay out of git. */
  readonly #leftOutIds = new Map<string, { readonly column: string; readonly ids: IdSet }>();
  readonly #staff = new IdSet();

  /** Builds the index from `rows` alone, for when there is no dump to read. */
  constructor(
    private readonly settings: ScrubSettings,
    rows: Iterable<{ readonly table: string; readonly row: Row }>,
  ) {
    const { tablePrefix, tableNames, rules, isProduction } = settings;
    const leftOut = isProduction ? fromRecipes('private', rules) : [];
    this.#live = new LiveData(tablePrefix, rules);
    this.#private = new RowRules(tablePrefix, leftOut);
    this.#exempt = new RowRules(
      tablePrefix,
      rules.public.filter(({ columns }) => columns.includes('*')),
    );
    this.#prefixes = [tablePrefix, ...findTablePrefixes(tableNames)].sort((a, b) => b.length - a.length);
    for (const { parent, parentColumn } of tableNames.flatMap((table) => this.#ownersOf(table)))
      this.#leftOutIds.set(parent, { column: parentColumn, ids: new IdSet() });
    for (const { table, row } of rows) this.#add(table, row);
  }

  /** Reads a dump. Tables come in any order, so it takes one pass per level of ownership: posts, then comments. */
  static async read(dump: Dump, settings: ScrubSettings, signal: AbortSignal): Promise<ScrubIndex> {
    const index = new ScrubIndex(settings, []);
    const depthOf = (table: string): number =>
      Math.max(0, ...index.#ownersOf(table).map(({ parent }) => depthOf(parent) + 1));
    const users = settings.isProduction ? ['users', 'usermeta'].map((name) => settings.tablePrefix + name) : [];
    const tables = [...index.#leftOutIds.keys(), ...users].filter((table) => settings.tableNames.includes(table));
    for (const depth of [...new Set(tables.map(depthOf))].sort()) {
      const level = new Set(tables.filter((table) => depthOf(table) === depth));
      for await (const { table, columns, rows } of readRows(dump, { tables: (name) => level.has(name), signal })) {
        const names = columns.length > 0 ? columns : WORDPRESS_RULES.columnsOf(table.name, rows[0]?.length ?? 0);
        for (const row of rows) index.#add(table.name, new Map(names.map((name, at) => [name, row[at] ?? null])));
      }
    }
    return index;
  }

  leavesOutTable(table: string): boolean {
    if (this.#live.isLiveOnlyTable(table)) return true;
    return this.#exempt.forTable(table).length === 0 && (this.#private.hasWhole(table) || this.#isForeign(table));
  }

  leavesOut(table: string, row: Row): boolean {
    return (
      this.#live.isLiveOnly(table, row) ||
      this.#live.isNoise(table, row) ||
      (this.#private.has(table, row) && !this.#exempt.has(table, row)) ||
      this.#ownersOf(table).some(({ column, parent }) => this.#leftOutIds.get(parent)?.ids.has(textOf(row, column)))
    );
  }

  isStaff(userId: string): boolean {
    return this.#staff.has(userId);
  }

  #add(table: string, row: Row): void {
    const { tablePrefix, adminLogins } = this.settings;
    const leftOut = this.#leftOutIds.get(table);
    if (leftOut && this.leavesOut(table, row)) leftOut.ids.add(textOf(row, leftOut.column));
    if (table === `${tablePrefix}usermeta` && grantsStaffRole(row, tablePrefix))
      this.#staff.add(textOf(row, 'user_id'));
    if (table !== `${tablePrefix}users`) return;
    const login = textOf(row, 'user_login').toLowerCase();
    if (adminLogins.some((admin) => admin.toLowerCase() === login)) this.#staff.add(textOf(row, 'ID'));
  }

  /** Whether a table belongs to another install in the same database, whose users' data must stay out of git too. */
  #isForeign(table: string): boolean {
    const { isProduction, tablePrefix } = this.settings;
    return isProduction && (this.#prefixes.find((prefix) => table.startsWith(prefix)) ?? tablePrefix) !== tablePrefix;
  }

  #ownersOf(table: string): readonly Relation[] {
    const owners = this.#owners.get(table) ?? this.#live.relationsOf(table).filter(({ isOwned }) => isOwned);
    this.#owners.set(table, owners);
    return owners;
  }
}

/** Whether a usermeta row makes its user staff. A role that a plugin added is recognized by its user level. */
function grantsStaffRole(row: Row, tablePrefix: string): boolean {
  const key = textOf(row, 'meta_key');
  const name = key.startsWith(tablePrefix) ? key.slice(tablePrefix.length).replace(/^\d+_/, '') : '';
  if (name === 'user_level') return Number(textOf(row, 'meta_value')) > 0;
  return name === 'capabilities' && STAFF_ROLES.some((role) => textOf(row, 'meta_value').includes(`"${role}"`));
}

function textOf(row: Row, column: string): string {
  return row.get(column)?.toString() ?? '';
}
