import type { Row } from '../../changeset/changeset.js';
import type { MergePolicy } from '../../changeset/merge/types.js';
import { WORDPRESS_RULES } from '../diff/rules.js';
import type { ColumnRule } from '../recipes/recipe.js';
import { fromRecipes, type OwnRecipes } from '../recipes/all.js';
import { RowRules } from './row-rules.js';

/** What every merge knows of WordPress's rows. A deploy adds what it knows of a running site. */
export class WordPressMergePolicy implements MergePolicy {
  readonly itemKeys: readonly string[];
  readonly #totals: RowRules<ColumnRule>;
  readonly #stamps: RowRules<ColumnRule>;

  /** Git's merge driver sees one file, and so knows neither `tablePrefix` nor the site's own recipes. */
  constructor(tablePrefix?: string, site?: OwnRecipes) {
    this.itemKeys = fromRecipes('itemKeys', site);
    this.#totals = new RowRules(tablePrefix, fromRecipes('totals', site));
    this.#stamps = new RowRules(tablePrefix, fromRecipes('stamps', site));
  }

  /** Every save makes a revision, with the next id, so two people who edit different pages could always conflict. */
  isDisposable(table: string, row: Row): boolean {
    const isRevision = table.endsWith('posts') && row.get('post_type')?.toString() === 'revision';
    return isRevision || WORDPRESS_RULES.isNoise(table, row);
  }

  ruleFor(table: string, row: Row, column: string): 'ours' | 'highest' | undefined {
    const isCount = this.isTotal(table, row, column) && /^\d+$/.test(String(row.get(column)));
    return isCount || namesColumn(this.#stamps, table, row, column) ? 'highest' : undefined;
  }

  protected isTotal(table: string, row: Row, column: string): boolean {
    return namesColumn(this.#totals, table, row, column);
  }
}

/** Git's merge driver sees one file. It cannot drop a revision's meta, which would then belong to the post with its id. */
export class WordPressFilePolicy extends WordPressMergePolicy {
  override isDisposable(table: string, row: Row): boolean {
    return WORDPRESS_RULES.isNoise(table, row);
  }
}

function namesColumn(rules: RowRules<ColumnRule>, table: string, row: Row, column: string): boolean {
  const names = ({ columns }: ColumnRule): boolean => columns.includes(column);
  return rules.forTable(table).some(names) && rules.forRow(table, row).some(names);
}
