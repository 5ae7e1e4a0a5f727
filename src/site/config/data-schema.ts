import { z } from 'zod';
import type { DataRules } from '../../wordpress/merge/live-data.js';
import type { RowRule } from '../../wordpress/presets/live.js';
import { mapping } from './schema-parts.js';

export interface DataConfig extends DataRules {
  /** Tables, without their prefix, whose ids count up by one. */
  readonly gapless: readonly string[];
}

const TABLE_RULE = 'must name a table without its prefix, such as bookings or booking_*.';
const tablePattern = z.string(TABLE_RULE).regex(/^[\w$*-]{1,64}$/, TABLE_RULE);
const pattern = z.union([z.string().max(1000), z.int()]);

const rowRule = z.union(
  [
    tablePattern,
    mapping({
      table: tablePattern,
      where: z.record(z.string(), z.union([pattern, z.array(pattern)])).optional(),
    }),
  ],
  'must be a table such as bookings, or rows such as { table: posts, where: { post_type: booking } }.',
);
const rowRules = z.array(rowRule, 'must be a list of tables or rows.').optional();

export const dataSchema = mapping({
  live_only: rowRules.describe('Tables and rows that visitors write. They never come from git, and never go there.'),
  from_git: rowRules.describe('Tables and rows that come from git, although a preset says otherwise.'),
  gapless: z
    .array(
      z.string().regex(/^[\w$-]{1,64}$/, 'must name a table without its prefix, such as invoices.'),
      'must be a list of tables.',
    )
    .optional()
    .describe('Tables whose ids must count up by one, such as invoice numbers.'),
});

export function dataOf(written: z.output<typeof dataSchema> | null | undefined): DataConfig {
  return {
    liveOnly: (written?.live_only ?? []).map(ruleOf),
    fromGit: (written?.from_git ?? []).map(ruleOf),
    gapless: written?.gapless ?? [],
  };
}

function ruleOf(written: z.output<typeof rowRule>): RowRule {
  if (typeof written === 'string') return { table: written };
  const where = Object.entries(written.where ?? {}).map(([name, each]) => [name, [each].flat().map(String)] as const);
  return { table: written.table, where: Object.fromEntries(where) };
}
