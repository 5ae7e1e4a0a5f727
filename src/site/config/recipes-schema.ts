import * as z from 'zod';
import { owned, type PersonalRule, type Recipe, refers } from '../../wordpress/recipes/recipe.js';
import {
  COLUMN_RULE,
  columnKeys,
  columnName,
  columnRuleOf,
  columnRules,
  rowRule,
  rowRules,
  ruleOf,
  tablePattern,
  where,
} from './data-schema.js';
import { mapping, oneOf } from './schema-parts.js';

const listOf = <Item extends z.ZodType>(item: Item, what: string): z.ZodOptional<z.ZodArray<Item>> =>
  z.array(item, `must be a list of ${what}.`).optional();

const text = z.string().min(1, 'must not be empty.').max(1000, 'must be at most 1000 characters.');
const texts = listOf(text, 'texts');
const column = z.string().regex(/^[\w$-]{1,64}$/, 'must name a column.');
const tableColumn = z.string().regex(/^[\w$-]{1,64}\.[\w$-]{1,64}$/, 'must be a column such as bookings.id.');
const folders = listOf(
  z
    .string()
    .regex(/^[\w*-][\w.*-]*(?:\/[\w*-][\w.*-]*)*$/, 'must be a folder in the uploads, such as bookings/tickets.'),
  'folders',
);

/** Rules for which "all columns" makes no sense. */
const namedColumns = listOf(
  z.union(
    [tableColumn, mapping({ table: tablePattern, where, columns: z.array(column).min(1).describe('The columns.') })],
    'must be a column such as rooms.views, or values such as { table: postmeta, where: { meta_key: views }, columns: [meta_value] }.',
  ),
  'columns or values',
);

const personalRule = z.union(
  [
    columnName,
    mapping({
      ...columnKeys,
      fake: oneOf(['name', 'login', 'email', 'url', 'hash', 'secret', 'text'])
        .optional()
        .describe('What the fake looks like. The default is text.'),
      keys: z.array(text).min(1).optional().describe('Only these keys inside a serialized or JSON value.'),
      unless_staff: column.optional().describe("The column with a user's id. The rule skips staff."),
    }),
  ],
  COLUMN_RULE,
);

const relation = mapping({
  child: tableColumn.describe('The column that names another row.'),
  parent: tableColumn.describe('The column that it names.'),
  owned: z.boolean().optional().describe('Whether the row is part of its parent, and goes where that goes.'),
}).refine(
  ({ child, parent, owned }) => !owned || child.split('.')[0] !== parent.split('.')[0],
  'cannot be owned by a row of its own table.',
);

const restriction = mapping({
  changing: rowRule.describe('The rows that may not change.'),
  while: z
    .array(rowRule)
    .min(1, 'must name a table or rows.')
    .refine((rules) => !JSON.stringify(rules.map((rule) => ruleOf(rule).where)).includes('*'), 'takes no * in a where.')
    .describe('The rows that forbid it.'),
  explanation: text.describe('Why not, and what to do instead.'),
});

const rebuild = mapping({
  after: oneOf(['post', 'term', 'option', 'table', 'file']).describe('The kind of thing whose change calls for it.'),
  matching: z.array(text).min(1, 'must have a pattern.').describe('Post types, taxonomies, options, tables or paths.'),
  call: z
    .string()
    .regex(
      /^\\?[A-Za-z_]\w*(?:\\[A-Za-z_]\w*)*(?:::[A-Za-z_]\w*)?$/,
      'must name a PHP function or a static method, such as bookings_reindex or Bookings\\Index::rebuild.',
    )
    .describe('A PHP function, or Class::method.'),
  affects_prices: z.boolean().optional().describe('Whether visitors wait for it.'),
});

const recipeSchema = mapping({
  plugins: listOf(z.string().regex(/^[\w-][\w.-]*$/, 'must name a folder in wp-content/plugins.'), 'folders').describe(
    "The plugin's folders in wp-content/plugins.",
  ),
  tables: listOf(tablePattern, 'tables').describe("The plugin's tables that no rule names."),
  noise: rowRules.describe('Rows that the site writes by itself, and makes again when they are gone.'),
  live_only: rowRules.describe('Rows that visitors write. They never come from git, and never go there.'),
  markers: rowRules.describe('Rows that record which migrations have run.'),
  totals: namedColumns.describe('Running totals, which only the site changes.'),
  uses: rowRules.describe('Totals that count as an edit when git deletes their owner.'),
  stock: namedColumns.describe('Quantities that production owns.'),
  stamps: namedColumns.describe('Timestamps that change with every edit.'),
  unique: namedColumns.describe('Columns that are unique together, although no key enforces it.'),
  relations: listOf(relation, 'relations').describe('Columns that name rows of other tables.'),
  term_taxonomies: texts.describe('Taxonomies that are given to terms, and not to posts.'),
  references: listOf(
    mapping({
      table: tablePattern,
      where,
      column: column.describe('The column whose value stands in those texts.'),
      prefix: text.optional().describe('What precedes the value there.'),
    }),
    'references',
  ).describe('Rows that other values name in their text.'),
  item_keys: texts.describe('The keys that identify the items of a list in a serialized or JSON value.'),
  restrictions: listOf(restriction, 'restrictions').describe(
    'Changes that production refuses while it has certain rows.',
  ),
  derived: rowRules.describe('Rows that follow from other rows, and that a rebuild corrects.'),
  rebuilds: listOf(rebuild, 'rebuilds').describe('PHP functions that bring derived data up to date after a deploy.'),
  caches: texts.describe('Options that cache what is in the rows.'),
  generated_uploads: folders.describe('Folders in the uploads that the plugin fills by itself.'),
  visits: texts.describe('Requests that are no edit, although an editor makes them with a nonce.'),
  harmless_jobs: texts.describe('The hooks of Action Scheduler jobs that neither mail nor charge.'),
  private: rowRules.describe("Production's rows that stay out of git."),
  personal: listOf(personalRule, 'columns or values').describe("Production's values to replace with fakes in git."),
  public: columnRules.describe("Production's values that go into git unchanged."),
  private_uploads: folders.describe("Folders in production's uploads that stay out of git."),
});

export const recipesSchema = z.record(z.string(), recipeSchema.nullable(), 'must be a mapping of recipes by name.');

export function recipesOf(written: z.output<typeof recipesSchema> | null | undefined): Recipe[] {
  return Object.entries(written ?? {}).map(([name, recipe]) => recipeOf(name, recipe ?? {}));
}

function recipeOf(name: string, written: z.output<typeof recipeSchema>): Recipe {
  return {
    name,
    plugins: written.plugins ?? [],
    tables: written.tables,
    noise: written.noise?.map(ruleOf),
    liveOnly: written.live_only?.map(ruleOf),
    markers: written.markers?.map(ruleOf),
    totals: written.totals?.map(columnRuleOf),
    uses: written.uses?.map(ruleOf),
    stock: written.stock?.map(columnRuleOf),
    stamps: written.stamps?.map(columnRuleOf),
    unique: written.unique?.map(columnRuleOf),
    relations: written.relations?.map((each) => (each.owned ? owned : refers)(each.child, each.parent)),
    termTaxonomies: written.term_taxonomies,
    references: written.references?.map((each) => ({ ...ruleOf(each), column: each.column, prefix: each.prefix })),
    itemKeys: written.item_keys,
    restrictions: written.restrictions?.map((each) => ({
      ...each,
      changing: ruleOf(each.changing),
      while: each.while.map(ruleOf),
    })),
    derived: written.derived?.map(ruleOf),
    rebuilds: written.rebuilds?.map(({ affects_prices: affectsPrices, ...rest }) => ({ ...rest, affectsPrices })),
    caches: written.caches,
    generatedUploads: written.generated_uploads,
    visits: written.visits,
    harmlessJobs: written.harmless_jobs,
    private: written.private?.map(ruleOf),
    personal: written.personal?.map(personalRuleOf),
    public: written.public?.map(columnRuleOf),
    privateUploads: written.private_uploads,
  };
}

function personalRuleOf(written: z.output<typeof personalRule>): PersonalRule {
  if (typeof written === 'string') return { ...columnRuleOf(written), fake: 'text' };
  const { fake = 'text', keys, unless_staff: unlessStaff } = written;
  return { ...columnRuleOf(written), fake, keys, unlessStaff };
}
