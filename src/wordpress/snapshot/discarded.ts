import { createHash } from 'node:crypto';
import type { VersionedFile } from '../../changeset/changed-files.js';
import type { Identity, Row } from '../../changeset/changeset.js';
import { withChangeset } from '../../changeset/compare.js';
import { KeyMatcher } from '../../changeset/key-matcher.js';
import { makeScratch } from '../../core/scratch.js';
import { count } from '../../core/words.js';
import type { Dump } from '../../formats/sql/dump.js';
import { WORDPRESS_RULES } from '../diff/rules.js';
import type { DeployTransform } from '../merge/link-mover.js';
import { type DataRules, LiveData } from '../merge/live-data.js';
import { fromRecipes } from '../recipes/all.js';
import { RowRules } from '../merge/row-rules.js';
import { EditFilter } from './edit-filter.js';
import { groupName, Summary, type SummaryItem } from './summary.js';

export interface DiscardedRequest extends Omit<DeployTransform, 'isNetwork'> {
  readonly incoming: readonly VersionedFile[];
  /** The dump that `incoming` was edited from. With it, those edits are not taken for the environment's. */
  readonly base: readonly VersionedFile[] | undefined;
  readonly live: Dump;
  readonly tablePrefix: string;
  readonly data: DataRules;
  readonly signal: AbortSignal;
}

/** Lines such as "3 orders" and "2 pages edited" for the writes in `live` that `incoming` lacks. They quote no row. */
export async function countDiscarded(request: DiscardedRequest): Promise<string[]> {
  const { incoming, base, live, tablePrefix, signal } = request;
  const derived = new RowRules(tablePrefix, [
    ...fromRecipes('totals', request.data),
    ...fromRecipes('stamps', request.data),
  ]);
  const liveData = new LiveData(tablePrefix, request.data);
  const summary = new Summary(tablePrefix);
  const written = (table: string, row: Row, columns: Iterable<string>): string[] => {
    const skipped = derived.forRow(table, row).flatMap((rule) => rule.columns);
    return [...columns].filter((column) => !skipped.includes(column));
  };
  const stateOf = (table: string, { key, serial }: Identity, row: Row | undefined, other: Row | undefined): string => {
    const shown = row ?? other ?? new Map<string, null>();
    const columns = row || key.length === 0 ? written(table, shown, shown.keys()) : key;
    const values = columns.filter((name) => name !== serial).map((name) => shown.get(name)?.toString('latin1'));
    return createHash('sha256')
      .update(JSON.stringify([table, !row, values]))
      .digest('base64')
      .slice(0, 16);
  };

  await using scratch = await makeScratch('staging-matches-');
  // How the base had each row that `incoming` changed. A live row that is still so has not been written.
  const untouched = new KeyMatcher(scratch.path);
  if (base) {
    await withChangeset(base, incoming, { rules: WORDPRESS_RULES, signal }, async ({ tables }) => {
      for (const change of tables) {
        for await (const { before, after } of change.rows()) {
          const isVisitors = before && liveData.isLiveOnly(change.name, before);
          if (!isVisitors) untouched.add(stateOf(change.name, change.identity, before, after));
        }
      }
    });
  }
  await withChangeset(incoming, live, { rules: WORDPRESS_RULES, signal }, async ({ tables, tableNames }) => {
    const editFilter = new EditFilter({ ...request, isNetwork: tableNames.includes(`${tablePrefix}blogs`) });
    for (const change of tables) {
      const { name, identity } = change;
      for await (const row of change.rows()) {
        const edit = editFilter.editOf(change, row);
        if (!edit || (edit.before && edit.after && written(name, edit.after, edit.columns).length === 0)) continue;
        const group = summary.row(name, edit);
        if (!untouched.isEmpty) untouched.lookUp(stateOf(name, identity, edit.after, edit.before), group);
      }
    }
  });
  const hits = await untouched.hitsByLabel(signal);
  const items = summary.items.map((item) => ({
    ...item,
    count: item.count - (hits.get(groupName(item.what, item.change)) ?? 0),
  }));
  return linesOf(
    items.filter((item) => item.count > 0),
    tablePrefix,
  );
}

/** Orders come first, and the rows of tables that have no better name last. */
function linesOf(items: readonly SummaryItem[], tablePrefix: string): string[] {
  const isOrder = (what: string): boolean => what === 'shop order' || what === `${tablePrefix}wc_orders row`;
  const rank = ({ what }: SummaryItem): number => (isOrder(what) ? 0 : /(?: row|^revision)$/.test(what) ? 2 : 1);
  // WooCommerce may keep an order both as a post and in a table of its own.
  const isCopy = ({ what, change }: SummaryItem): boolean =>
    what === 'shop order placehold' ||
    (what === 'shop order' &&
      items.some((other) => other.what !== what && isOrder(other.what) && other.change === change));
  return items
    .filter((item) => !isCopy(item))
    .sort((a, b) => rank(a) - rank(b))
    .map(
      (item) =>
        `${count(item.count, isOrder(item.what) ? 'order' : item.what)}${item.change === 'added' ? '' : ` ${item.change}`}`,
    );
}
