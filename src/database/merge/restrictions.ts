import type { Connection } from 'mysql2/promise';
import type { KeyChange, LiveConflict, LiveSource } from '../../changeset/deploy/types.js';
import { changedColumns, lookupFor } from '../../changeset/rows.js';
import { quoteName } from '../../formats/sql/strings.js';
import type { WordPressLivePolicy } from '../../wordpress/merge/live-policy.js';
import { RowRules, splitTableName } from '../../wordpress/merge/row-rules.js';
import { fromRecipes } from '../../wordpress/recipes/all.js';
import type { RowRule } from '../../wordpress/recipes/recipe.js';
import { asUtf8, bytesLiteral, select } from '../fields/sql.js';
import type { CostedStatement } from './hold.js';

interface CheckedChanges {
  readonly allowed: readonly KeyChange[];
  readonly conflicts: readonly LiveConflict[];
  /** Statements that succeed for as long as the rows that would forbid a change are absent. */
  readonly observations: readonly CostedStatement[];
}

/** Takes out the changes that a recipe forbids while production has certain rows. */
export async function checkRestrictions(
  root: Connection,
  changes: readonly KeyChange[],
  { live, tables, policy }: { live: LiveSource; tables: readonly string[]; policy: WordPressLivePolicy },
): Promise<CheckedChanges> {
  const { tablePrefix, rules, hasRealData } = policy.site;
  const restrictions = hasRealData ? fromRecipes('restrictions', rules) : [];
  const finder = new RowRules(
    tablePrefix,
    restrictions.map((each) => ({ ...each.changing, ...each })),
  );
  const conflicts = new Map<KeyChange, LiveConflict>();
  const observations: CostedStatement[] = [];
  for (const change of changes) {
    const { table, identity } = change;
    const row = change.git[0] ?? change.base[0];
    const [restriction] = row ? finder.forRow(table, row) : [];
    if (!row || !restriction) continue;
    const [[ours] = []] = await live.find([lookupFor(change, row)], 'exact');
    const changesNothing = ours
      ? change.git.length > 0 && changedColumns(identity, ours, row).every((column) => column === 'autoload')
      : change.git.length === 0;
    if (changesNothing) continue;

    const { prefix } = splitTableName(tablePrefix, table);
    for (const rule of restriction.while.filter((each) => tables.includes(prefix + each.table))) {
      const sql = anyRowQuery(prefix, rule);
      if ((await select(root, `read ${rule.table}`, sql)).length === 0) observations.push({ sql, rows: 0 });
      else
        conflicts.set(change, {
          table,
          identity,
          row,
          kind: 'restricted',
          values: [],
          isFinal: true,
          explanation: restriction.explanation,
        });
    }
  }
  return { allowed: changes.filter((each) => !conflicts.has(each)), conflicts: [...conflicts.values()], observations };
}

function anyRowQuery(prefix: string, { table, where = {} }: RowRule): string {
  const conditions = Object.entries(where).map(
    ([column, values]) =>
      `${quoteName(column)} IN (${values.map((value) => `_utf8mb4 ${bytesLiteral(String(value))}`).join()})`,
  );
  return `SELECT ${asUtf8('1')} FROM ${quoteName(prefix + table)} WHERE ${conditions.join(' AND ') || 'TRUE'} LIMIT 1`;
}
