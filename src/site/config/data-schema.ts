import * as z from 'zod';
import type { DataRules } from '../../wordpress/merge/live-data.js';
import type { ColumnRule, Recipe, RowRule } from '../../wordpress/recipes/recipe.js';
import type { PersonalRules } from '../../wordpress/scrub/settings.js';
import { mapping } from './schema-parts.js';

export interface DataConfig extends DataRules, PersonalRules {
  /** Tables, without their prefix, whose ids count up by one. */
  readonly gapless: readonly string[];
  readonly recipes: readonly Recipe[];
}

const TABLE_RULE = 'must name a table without its prefix, such as bookings or booking_*.';
export const tablePattern = z
  .string(TABLE_RULE)
  .regex(/^[\w$*-]{1,64}$/, TABLE_RULE)
  .describe('A table without its prefix. * stands for any text.');
const pattern = z.union([z.string().max(1000), z.int()]);
export const where = z
  .record(z.string(), z.union([pattern, z.array(pattern)]))
  .optional()
  .describe('By column: the value, or values, that a row must have.');

export const rowRule = z.union(
  [tablePattern, mapping({ table: tablePattern, where })],
  'must be a table such as bookings, or rows such as { table: posts, where: { post_type: booking } }.',
);
export const rowRules = z.array(rowRule, 'must be a list of tables or rows.').optional();

export const COLUMN_RULE =
  'must be a column such as members.phone, or values such as { table: postmeta, where: { meta_key: guest }, columns: [meta_value] }.';
export const columnName = z.string().regex(/^[\w$*-]{1,64}\.(?:[\w$-]{1,64}|\*)$/, COLUMN_RULE);
export const columnKeys = {
  table: tablePattern,
  where,
  columns: z.array(z.string().min(1)).min(1).optional().describe('The columns. The default is all.'),
};
const columnRule = z.union([columnName, mapping(columnKeys)], COLUMN_RULE);
export const columnRules = z.array(columnRule, 'must be a list of columns or values.').optional();

export const dataSchema = mapping({
  live_only: rowRules.describe('Tables and rows that visitors write. They never come from git, and never go there.'),
  from_git: rowRules.describe('Tables and rows that come from git, although a recipe says otherwise.'),
  personal: columnRules.describe("Production's values to replace with fakes in git, beyond the recipes."),
  public: columnRules.describe("Production's values that go into git unchanged, even if they look private."),
  gapless: z
    .array(
      z.string().regex(/^[\w$-]{1,64}$/, 'must name a table without its prefix, such as invoices.'),
      'must be a list of tables.',
    )
    .optional()
    .describe('Tables whose ids must count up by one, such as invoice numbers.'),
});

export function dataOf(
  written: z.output<typeof dataSchema> | null | undefined,
  recipes: readonly Recipe[] = [],
): DataConfig {
  return {
    liveOnly: (written?.live_only ?? []).map(ruleOf),
    fromGit: (written?.from_git ?? []).map(ruleOf),
    personal: (written?.personal ?? []).map(columnRuleOf),
    public: (written?.public ?? []).map(columnRuleOf),
    gapless: written?.gapless ?? [],
    recipes,
  };
}

export function columnRuleOf(written: z.output<typeof columnRule>): ColumnRule {
  if (typeof written !== 'string') return { ...ruleOf(written), columns: written.columns ?? ['*'] };
  const [table = '', column = ''] = written.split('.');
  return { table, columns: [column] };
}

export function ruleOf(written: z.output<typeof rowRule>): RowRule {
  if (typeof written === 'string') return { table: written };
  const pairs = Object.entries(written.where ?? {}).map(([name, each]) => [name, [each].flat().map(String)] as const);
  return { table: written.table, where: Object.fromEntries(pairs) };
}
