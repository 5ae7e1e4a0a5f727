import type { Row } from '../../changeset/changeset.js';
import type { KeyChange, LivePolicy } from '../../changeset/deploy/types.js';
import type { KeyPath, MergedRow } from '../../changeset/merge/types.js';
import { isEqual } from '../../changeset/rows.js';
import type { ColumnRule, RowRule } from '../recipes/recipe.js';
import { containsFake } from '../scrub/is-fake.js';
import { NO_RULES, type PersonalRules, type ScrubSettings } from '../scrub/settings.js';
import { targetsIn } from '../snapshot/unset-fields.js';
import { type DeployTransform, LinkMover } from './link-mover.js';
import { type DataRules, LiveData } from './live-data.js';
import { WordPressMergePolicy } from './merge-policy.js';
import { fromRecipes } from '../recipes/all.js';
import { RowRules } from './row-rules.js';

interface LiveSite extends DeployTransform {
  readonly tablePrefix: string;
  readonly rules: DataRules & Partial<PersonalRules>;
  /** Whether the environment has the real values behind git's fakes. */
  readonly hasRealData: boolean;
  /** Set where another environment was restored from production's backup. */
  readonly fromProduction?: boolean;
}

/** What a deploy has to know about WordPress, and about one environment. */
export class WordPressLivePolicy extends WordPressMergePolicy implements LivePolicy {
  readonly checksRelations = true;
  readonly data: LiveData;
  readonly isFake: LivePolicy['isFake'];
  readonly #unique: RowRules<ColumnRule>;
  readonly #usageCounts: RowRules<RowRule>;
  readonly #stock: RowRules<ColumnRule>;
  readonly #derived: RowRules<RowRule>;
  readonly #links: LinkMover;

  constructor(readonly site: LiveSite) {
    const { tablePrefix } = site;
    super(tablePrefix, site.rules);
    this.data = new LiveData(tablePrefix, site.rules);
    this.isFake = site.hasRealData ? containsFake : undefined;
    this.#unique = new RowRules(tablePrefix, fromRecipes('unique', site.rules));
    this.#usageCounts = new RowRules(tablePrefix, fromRecipes('uses', site.rules));
    this.#stock = new RowRules(tablePrefix, fromRecipes('stock', site.rules));
    this.#derived = new RowRules(tablePrefix, fromRecipes('derived', site.rules));
    this.#links = new LinkMover(site);
  }

  /** How to mask this environment's rows in a message. A deploy reads few tables, so `tableNames` is empty. */
  get scrubSettings(): ScrubSettings {
    const { tablePrefix, rules, hasRealData, fromProduction = false, targets } = this.site;
    return {
      tablePrefix,
      tableNames: [],
      rules: { ...NO_RULES, ...rules },
      isProduction: hasRealData || fromProduction,
      adminLogins: targets.flatMap(({ key }) => key['user_login'] ?? []),
    };
  }

  leftOutAs(table: string, row: Row): 'noise' | 'live-only' | 'marker' | undefined {
    if (this.data.isNoise(table, row)) return 'noise';
    if (this.data.isLiveOnly(table, row)) return 'live-only';
    return this.data.isMarker(table, row) ? 'marker' : undefined;
  }

  /** A running site keeps its own totals. */
  override ruleFor(table: string, row: Row, column: string): 'ours' | 'highest' | undefined {
    return this.isTotal(table, row, column) ? 'ours' : super.ruleFor(table, row, column);
  }

  override isDisposable(table: string, row: Row): boolean {
    return super.isDisposable(table, row) || this.#derived.has(table, row);
  }

  yieldsToGit(table: string, { conflict }: MergedRow): boolean {
    if (!conflict) return false;
    // Git's is the later edit, and stands until the rebuild has corrected it.
    if (this.#derived.has(table, conflict.row)) return true;
    const stock = this.#stock.forRow(table, conflict.row).flatMap(({ columns }) => columns);
    const isStock =
      conflict.kind === 'changed-by-both' && conflict.values.every(({ column }) => stock.includes(column));
    return isStock && !this.site.hasRealData;
  }

  keptStock({ table, base: [before], git: [after], isLive }: KeyChange, live: readonly Row[]): string[] {
    if (!after || isLive) return [];
    return [...this.#liveStock(table, after, live)].flatMap(([column, value]) =>
      [value, before?.get(column)].some((each) => isEqual(each, after.get(column))) ? [] : column,
    );
  }

  referenceTo(table: string, row: Row): string | undefined {
    return this.data.referenceTo(table, row);
  }

  isProtected(table: string, row: Row): boolean {
    return this.leftOutAs(table, row) !== undefined;
  }

  isUsageCount(table: string, row: Row): boolean {
    return this.#usageCounts.has(table, row);
  }

  ownedPaths(table: string, rows: readonly Row[], column: string): KeyPath[] {
    const targets = this.site.targets.filter((target) => target.column === column);
    return targetsIn(targets, table, rows).map(({ path }) => path);
  }

  uniqueKeysOf(table: string, row: Row): (readonly string[])[] {
    return this.#unique.forRow(table, row).map(({ columns }) => columns);
  }

  /** With production's own stock in the base's row and in git's, the merge finds nothing to change there. */
  withLiveStock(table: string, row: Row, live: readonly Row[]): Row {
    const stock = this.#liveStock(table, row, live);
    return stock.size > 0 ? new Map([...row, ...stock]) : row;
  }

  /** A quantity that one side lacks is not kept: that is how counting stock is turned on and off. */
  #liveStock(table: string, row: Row, [ours]: readonly Row[]): Map<string, Buffer> {
    const rules = ours && this.site.hasRealData ? this.#stock.forRow(table, row) : [];
    const kept = rules
      .flatMap(({ columns }) => columns)
      .flatMap((column) => {
        const value = ours?.get(column);
        return value?.length && row.get(column)?.length ? [[column, value] as const] : [];
      });
    return new Map(kept);
  }

  /** Moving links is not exact, so a live value that a snapshot would turn into git's counts as git's. */
  translate(table: string, row: Row, live: readonly Row[]): Row {
    const moved = this.#links.toLive(table, row);
    if (moved === row) return row;
    const asInGit = live.map((each) => this.#links.toGit(table, each));
    return new Map(
      [...moved].map(([column, value]) => {
        const same = live[asInGit.findIndex((each) => isEqual(each.get(column), row.get(column)))];
        return [column, same?.get(column) ?? value];
      }),
    );
  }
}
