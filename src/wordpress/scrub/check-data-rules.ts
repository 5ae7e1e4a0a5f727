import { UsageError } from '../../core/errors.js';
import { isTypo } from '../../core/typos.js';
import { abbreviateList } from '../../core/words.js';
import type { Dump } from '../../formats/sql/dump.js';
import { readTables } from '../../formats/sql/rows.js';
import { sameName, type Table } from '../../formats/sql/table.js';
import { RowRules, splitTableName } from '../merge/row-rules.js';
import type { ColumnRule, RowRule } from '../recipes/recipe.js';
import type { ScrubSettings } from './settings.js';

/** A rule, with the key of staging.yml that has it. */
type OwnRule = ColumnRule & { readonly key: string };

const NAMED_COLUMNS = 30;

/**
 * Checks the site's own data rules against its tables. A mistyped rule would let private data into git's history for
 * good, so it is refused. A rule for a table that resembles no other only gets a warning, since its plugin may not be
 * installed yet.
 */
export async function checkDataRules(dump: Dump, settings: ScrubSettings, signal: AbortSignal): Promise<string[]> {
  const { tablePrefix, rules, isProduction } = settings;
  const own = [
    ...under('data.live_only', rules.liveOnly),
    ...under('data.personal', rules.personal),
    ...(rules.recipes ?? []).flatMap((recipe) => [
      ...under(`recipes.${recipe.name}.live_only`, recipe.liveOnly),
      ...under(`recipes.${recipe.name}.private`, recipe.private),
      ...under(`recipes.${recipe.name}.personal`, recipe.personal),
    ]),
  ];
  if (!isProduction || own.length === 0) return [];
  const tables = [...(await readTables(dump, signal)).values()];
  const finder = new RowRules(tablePrefix, own);
  const unmatched = tables
    .filter(({ name }) => finder.forTable(name).length === 0)
    .map(({ name }) => splitTableName(tablePrefix, name).name);

  return own.flatMap((rule) => {
    const named = tables.filter(({ name }) => finder.forTable(name).includes(rule));
    if (named.length > 0) {
      checkColumns(rule, named);
      return [];
    }
    const meant = unmatched.find((name) => isTypo(rule.table, name));
    if (meant === undefined) return [`${rule.key} names the table ${rule.table}, which the site does not have.`];
    throw mistyped(`${rule.key} names the table ${rule.table}, but the site has ${meant}.`);
  });
}

function under(key: string, rules: readonly RowRule[] = []): OwnRule[] {
  return rules.map((rule) => ({ columns: [], ...rule, key }));
}

function checkColumns({ key, table, columns, where = {} }: OwnRule, named: readonly Table[]): void {
  const known = [...new Set(named.flatMap((each) => each.columns.map(({ name }) => name)))];
  const missing =
    columns.find((column) => column !== '*' && !known.some((name) => sameName(name, column))) ??
    Object.keys(where).find((column) => !known.includes(column));
  if (missing === undefined) return;
  throw mistyped(`${key} names the column ${missing}, but ${table} has ${abbreviateList(known, NAMED_COLUMNS)}.`);
}

function mistyped(message: string): UsageError {
  return new UsageError('bad-data-rule', message, {
    hint: 'Correct the rule in staging.yml, or remove it. As it is, it keeps nothing out of git.',
  });
}
