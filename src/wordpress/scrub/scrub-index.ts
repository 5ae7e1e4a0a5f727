import type { Row } from '../../changeset/changeset.js';
import type { Relation } from '../../changeset/merge/types.js';
import type { Dump } from '../../formats/sql/dump.js';
import { readRows } from '../../formats/sql/rows.js';
import { WORDPRESS_RULES } from '../diff/rules.js';
import { findTablePrefixes } from '../inspect-prefix.js';
import { LiveData } from '../merge/live-data.js';
import { RowRules, splitTableName } from '../merge/row-rules.js';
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
  /** For each parent table, by the column that other rows refer to, its values in the rows that stay out of git. */
  readonly #leftOutIds = new Map<string, Map<string, IdSet>>();
  readonly #staff = new IdSet();
  /** The users who stay out of git unless they are staff or named. Only a whole dump can tell, so `read` fills it. */
  readonly #optionalUsers = new IdSet();
  /** The users whom a row that goes into git names. */
  readonly #namedUsers = new IdSet();
  readonly #userColumns = new Map<string, readonly string[]>();
  /** By `term_relationships` table, the taxonomy entries that are given to terms and not to posts. */
  readonly #givenToTerms = new Map<string, IdSet>();
  readonly #termTaxonomies: readonly string[];
  readonly #users: string;
  readonly #usermeta: string;

  /** Builds the index from `rows` alone, for when there is no dump to read. */
  constructor(
    private readonly settings: ScrubSettings,
    rows: Iterable<{ readonly table: string; readonly row: Row }>,
  ) {
    const { tablePrefix, tableNames, rules, isProduction } = settings;
    const leftOut = isProduction ? fromRecipes('private', rules) : [];
    this.#users = `${tablePrefix}users`;
    this.#usermeta = `${tablePrefix}usermeta`;
    this.#termTaxonomies = fromRecipes('termTaxonomies', rules);
    this.#live = new LiveData(tablePrefix, rules);
    this.#private = new RowRules(tablePrefix, leftOut);
    this.#exempt = new RowRules(
      tablePrefix,
      [...rules.public, ...fromRecipes('public', rules)].filter(({ columns }) => columns.includes('*')),
    );
    this.#prefixes = [tablePrefix, ...findTablePrefixes(tableNames)].sort((a, b) => b.length - a.length);
    for (const { parent, parentColumn } of tableNames.flatMap((table) => this.#ownersOf(table)))
      this.#leftOutIds.set(parent, new Map(this.#leftOutIds.get(parent)).set(parentColumn, new IdSet()));
    for (const { table, row } of rows) this.#add(table, row);
  }

  /** Reads a dump. Tables come in any order, so it takes one pass per level of ownership: posts, then comments. */
  static async read(dump: Dump, settings: ScrubSettings, signal: AbortSignal): Promise<ScrubIndex> {
    const { isProduction, tableNames } = settings;
    const index = new ScrubIndex(settings, []);
    const isAboutUsers = (table: string): boolean =>
      table === index.#users || table === index.#usermeta || index.#userColumnsOf(table).length > 0;
    const tables = tableNames.filter((table) => index.#leftOutIds.has(table) || (isProduction && isAboutUsers(table)));
    for (const depth of [...new Set(tables.map((table) => index.#depthOf(table)))].sort((a, b) => a - b)) {
      const level = new Set(tables.filter((table) => index.#depthOf(table) === depth));
      for await (const { table, columns, rows } of readRows(dump, { tables: (name) => level.has(name), signal })) {
        const names = columns.length > 0 ? columns : WORDPRESS_RULES.columnsOf(table.name, rows[0]?.length ?? 0);
        for (const values of rows) {
          const row = new Map(names.map((name, at) => [name, values[at] ?? null]));
          index.#add(table.name, row);
          if (isProduction) index.#noteUsers(table.name, row);
        }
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
      this.#ownersOf(table).some((owner) => this.#leavesOutOwner(owner, row)) ||
      this.#isUnnamedVisitors(table, row)
    );
  }

  isStaff(userId: string): boolean {
    return this.#staff.has(userId);
  }

  #leavesOutOwner({ table, column, parent, parentColumn }: Relation, row: Row): boolean {
    if (column === 'object_id' && this.#givenToTerms.get(table)?.has(textOf(row, 'term_taxonomy_id'))) return false;
    return this.#leftOutIds.get(parent)?.get(parentColumn)?.has(textOf(row, column)) ?? false;
  }

  /**
   * Whether a row is a user who is neither staff nor named, or belongs to one. The answer goes by the user's id, so it
   * holds for git's version of the row too, which a pull then leaves as it is. Only a staff role that the user has lost
   * is taken out of git.
   */
  #isUnnamedVisitors(table: string, row: Row): boolean {
    const isUnnamed = (id: string): boolean =>
      this.#optionalUsers.has(id) && !this.#staff.has(id) && !this.#namedUsers.has(id);
    if (table === this.#users) return isUnnamed(textOf(row, 'ID'));
    if (table === this.#usermeta && grantsStaffRole(row, this.settings.tablePrefix)) return false;
    return this.#ownersOf(table).some(({ column, parent }) => parent === this.#users && isUnnamed(textOf(row, column)));
  }

  #noteUsers(table: string, row: Row): void {
    if (table === this.#users && !this.#exempt.has(table, row)) this.#optionalUsers.add(textOf(row, 'ID'));
    const columns = this.#userColumnsOf(table);
    if (columns.length === 0 || this.leavesOut(table, row)) return;
    for (const column of columns) this.#namedUsers.add(textOf(row, column));
  }

  #add(table: string, row: Row): void {
    const { tablePrefix, adminLogins } = this.settings;
    const leftOut = this.#leftOutIds.get(table);
    if (leftOut && this.leavesOut(table, row)) for (const [column, ids] of leftOut) ids.add(textOf(row, column));
    if (table.endsWith('term_taxonomy') && this.#termTaxonomies.includes(textOf(row, 'taxonomy'))) {
      const relationships = table.replace(/taxonomy$/, 'relationships');
      const ids = this.#givenToTerms.get(relationships) ?? new IdSet();
      ids.add(textOf(row, 'term_taxonomy_id'));
      this.#givenToTerms.set(relationships, ids);
    }
    if (table === this.#usermeta && grantsStaffRole(row, tablePrefix)) this.#staff.add(textOf(row, 'user_id'));
    if (table !== this.#users) return;
    const login = textOf(row, 'user_login').toLowerCase();
    if (adminLogins.some((admin) => admin.toLowerCase() === login)) this.#staff.add(textOf(row, 'ID'));
  }

  /** Whether a table belongs to another install in the same database, whose users' data must stay out of git too. */
  #isForeign(table: string): boolean {
    const { isProduction, tablePrefix } = this.settings;
    return isProduction && (this.#prefixes.find((prefix) => table.startsWith(prefix)) ?? tablePrefix) !== tablePrefix;
  }

  /** The pass in which a table is read. `above` ends a circle of owners, which a site's own recipes can make. */
  #depthOf(table: string, above: readonly string[] = []): number {
    // Who is named is known only after the pass over comments, in which users' meta is read too.
    const stepFrom = (parent: string): number => (parent === this.#users && table !== this.#usermeta ? 2 : 1);
    const parents = above.includes(table) ? [] : this.#ownersOf(table).map(({ parent }) => parent);
    return Math.max(0, ...parents.map((parent) => this.#depthOf(parent, [...above, table]) + stepFrom(parent)));
  }

  /** The columns in which a table's rows name a user who does not own them. */
  #userColumnsOf(table: string): readonly string[] {
    const columns = this.#userColumns.get(table) ?? [
      ...this.#live
        .relationsOf(table)
        .flatMap(({ column, parent, isOwned }) => (parent === this.#users && !isOwned ? column : [])),
      ...(splitTableName(this.settings.tablePrefix, table).name === 'comments' ? ['user_id'] : []),
    ];
    this.#userColumns.set(table, columns);
    return columns;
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
