import type { Row } from '../../changeset/changeset.js';
import type { Relation } from '../../changeset/merge/types.js';
import { WORDPRESS_RULES } from '../diff/rules.js';
import type { ReferenceRule, RowRule } from '../recipes/recipe.js';
import { fromRecipes, type OwnRecipes } from '../recipes/all.js';
import { RowRules, splitTableName } from './row-rules.js';

/** The site's own additions to the built-in recipes. */
export interface DataRules extends OwnRecipes {
  readonly liveOnly: readonly RowRule[];
  /** Rows that come from git, whatever the recipes say. */
  readonly fromGit: readonly RowRule[];
}

// A network has these once, under the main site's prefix.
const SHARED_TABLES = ['users', 'usermeta'];

/** Tells the rows that belong to a running site from those that git manages. */
export class LiveData {
  readonly #ownNoise: RowRules<RowRule>;
  readonly #liveOnly: RowRules<RowRule>;
  readonly #markers: RowRules<RowRule>;
  readonly #fromGit: RowRules<RowRule>;
  readonly #references: RowRules<ReferenceRule>;

  constructor(
    private readonly tablePrefix: string,
    private readonly own: DataRules,
  ) {
    this.#ownNoise = new RowRules(tablePrefix, own.recipes?.flatMap(({ noise }) => noise ?? []) ?? []);
    this.#liveOnly = new RowRules(tablePrefix, [...fromRecipes('liveOnly', own), ...own.liveOnly]);
    this.#markers = new RowRules(tablePrefix, fromRecipes('markers', own));
    this.#fromGit = new RowRules(tablePrefix, own.fromGit);
    this.#references = new RowRules(tablePrefix, fromRecipes('references', own));
  }

  isNoise(table: string, row: Row): boolean {
    return WORDPRESS_RULES.isNoise(table, row) || this.#ownNoise.has(table, row);
  }

  isLiveOnlyTable(table: string): boolean {
    return this.#liveOnly.hasWhole(table) && this.#fromGit.forTable(table).length === 0;
  }

  /** Looks at the row alone. A row whose owner is live-only is live-only too: see `relationsOf`. */
  isLiveOnly(table: string, row: Row): boolean {
    return this.#liveOnly.has(table, row) && !this.#fromGit.has(table, row);
  }

  isMarker(table: string, row: Row): boolean {
    return this.#markers.has(table, row) && !this.#fromGit.has(table, row);
  }

  /** The word by which other rows' values name this row, if they do. */
  referenceTo(table: string, row: Row): string | undefined {
    const [rule] = this.#references.forRow(table, row);
    return rule && `${rule.prefix ?? ''}${String(row.get(rule.column))}`;
  }

  /** The columns of `table` that name rows of other tables, with whole table names. Those may not exist. */
  relationsOf(table: string): Relation[] {
    const { prefix, name } = splitTableName(this.tablePrefix, table);
    if (!table.startsWith(this.tablePrefix)) return [];
    return fromRecipes('relations', this.own)
      .filter((rule) => rule.table === name)
      .map((rule) => ({
        ...rule,
        table,
        parent: (SHARED_TABLES.includes(rule.parent) ? this.tablePrefix : prefix) + rule.parent,
      }));
  }
}
