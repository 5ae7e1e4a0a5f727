import type { Identity } from '../../changeset/changeset.js';
import type { Relation } from '../../changeset/merge/types.js';
import type { AnalyticsLayout } from '../fields/analytics-layout.js';
import type { SmtpLayout } from '../fields/smtp-layout.js';

/** A text in which `*` matches any text, or a regular expression. */
export type Pattern = string | RegExp;

/** A rule that selects rows of a table. */
export interface RowRule {
  /** The table's name without its prefix, so that a network's subsites match too. `*` matches any text. */
  readonly table: string;
  /** Each of these columns must match one of its patterns. With none, the rule is for the whole table. */
  readonly where?: Readonly<Record<string, readonly Pattern[]>>;
}

/** Columns of the rows that a rule finds. */
export interface ColumnRule extends RowRule {
  readonly columns: readonly string[];
}

/** The kind of value that a fake must look like. */
export type FakeKind = 'name' | 'login' | 'email' | 'url' | 'hash' | 'secret' | 'text';

export interface PersonalRule extends ColumnRule {
  readonly fake: FakeKind;
  /** Only what is under these keys, at any depth of a serialized or JSON value. The rest of it is guessed at. */
  readonly keys?: readonly Pattern[];
  /** The column with a user's id. If set, the rule skips the site's staff, whose names are on its pages anyway. */
  readonly unlessStaff?: string;
}

/** Rows that other values name in their text, as a block names its image. */
export interface ReferenceRule extends RowRule {
  /** The column whose value stands in those texts. */
  readonly column: string;
  /** What precedes the value there. */
  readonly prefix?: string;
}

/** A change that production cannot take while it has certain rows. */
export interface Restriction {
  readonly changing: RowRule;
  /** Their `where` takes plain values, with no `*`. */
  readonly while: readonly RowRule[];
  /** Why not, and what to do instead. */
  readonly explanation: string;
}

/** A PHP function that brings a plugin's derived data up to date after a deploy. Calling it twice must do no harm. */
export interface Rebuild {
  /** It is called with the id of each changed post or term, or once with no argument. */
  readonly after: 'post' | 'term' | 'option' | 'table' | 'file';
  /** Patterns for the post's type, the term's taxonomy, the option's or table's name, or the file's path in `site/`. */
  readonly matching: readonly string[];
  /** A function's name, or `Class::method`. */
  readonly call: string;
  /** Visitors wait for it, so that nobody buys at a price that is out of date. */
  readonly affectsPrices?: boolean;
}

/** What is known of WordPress or of one plugin. docs/recipes.md explains each key. */
export interface Recipe {
  readonly name: string;
  /** The plugin's folders in `wp-content/plugins`. Rebuilds run only where one is active, or the list is empty. */
  readonly plugins: readonly string[];
  /** The plugin's tables that no rule names, so that `doctor` knows whose they are. */
  readonly tables?: readonly string[];
  /** How rows are identified, by table. An entry applies only if the table has its columns. Built-in recipes only. */
  readonly identities?: Readonly<Record<string, Identity>>;

  /** Rows that the site writes by itself, and makes again when they are gone. */
  readonly noise?: readonly RowRule[];
  /** Rows that visitors and the site itself write. They never come from git, and neither do the rows that they own. */
  readonly liveOnly?: readonly RowRule[];
  /** Rows that record which migrations have run on this database. */
  readonly markers?: readonly RowRule[];
  /** Running totals. A new row brings its own, and after that only the site changes them. */
  readonly totals?: readonly ColumnRule[];
  /** Totals that count as an edit when git deletes their owner. */
  readonly uses?: readonly RowRule[];
  /** Quantities that production owns for as long as they have a value. An edit to one is left out, and named. */
  readonly stock?: readonly ColumnRule[];
  /** Timestamps that change with every edit, and so are never a conflict. */
  readonly stamps?: readonly ColumnRule[];
  /** Columns that WordPress treats as unique, although no key enforces it. */
  readonly unique?: readonly ColumnRule[];
  readonly relations?: readonly Relation[];
  /** Taxonomies that are given to terms. Their `term_relationships.object_id` is a term's id, and no post's. */
  readonly termTaxonomies?: readonly string[];
  readonly references?: readonly ReferenceRule[];
  /** The keys that identify the items of a list, inside a serialized or JSON value. */
  readonly itemKeys?: readonly string[];
  readonly restrictions?: readonly Restriction[];

  /** Rows that follow from other rows. They are never a conflict, as a rebuild corrects them. */
  readonly derived?: readonly RowRule[];
  readonly rebuilds?: readonly Rebuild[];
  /** Options that cache what is in the rows. `{post}` at the end stands for the id of each changed post, and for its parent's. */
  readonly caches?: readonly string[];
  /** Folders in the uploads that the plugin fills by itself, as `.gitignore` would name them. */
  readonly generatedUploads?: readonly string[];

  /** Requests that are no edit, although an editor makes them with a nonce: patterns for the path and query. */
  readonly visits?: readonly string[];
  /** The hooks of Action Scheduler jobs that neither mail nor charge, and so run where cron is off. */
  readonly harmlessJobs?: readonly string[];

  /** Production's rows that stay out of git, along with the rows that they own. */
  readonly private?: readonly RowRule[];
  /** Production's values that git has fakes of. If two rules match one value, the first wins. */
  readonly personal?: readonly PersonalRule[];
  /** Values that are exempt from the other rules, and from guessing. */
  readonly public?: readonly ColumnRule[];
  /** Folders in production's uploads that stay out of git, as `.gitignore` would name them. */
  readonly privateUploads?: readonly string[];

  /** Where the `smtp` field goes. Built-in recipes only. */
  readonly smtp?: SmtpLayout;
  /** Where the `analytics` field goes. Built-in recipes only. */
  readonly analytics?: AnalyticsLayout;
}

/** Rules for whole tables. */
export const tables = (...names: string[]): RowRule[] => names.map((table) => ({ table }));

export const posts = (...types: Pattern[]): RowRule => ({ table: 'posts', where: { post_type: types } });

export const options = (...names: Pattern[]): ColumnRule => ({
  table: 'options',
  where: { option_name: names },
  columns: ['option_value'],
});

export const meta = (table: string, ...keys: Pattern[]): ColumnRule => ({
  table,
  where: { meta_key: keys },
  columns: ['meta_value'],
});

/** Meta is deleted and added again when it is saved, so it is known by its owner and key, and its id means nothing. */
export const metaIdentity = (owner: string, serial = 'meta_id'): Identity => ({ key: [owner, 'meta_key'], serial });

/** A row that is part of its parent. Each column is given as `table.column`. */
export const owned = (child: string, parent: string): Relation => relation(child, parent, true);

/** A row that names another, and can do without it. Each column is given as `table.column`. */
export const refers = (child: string, parent: string): Relation => relation(child, parent, false);

function relation(child: string, parent: string, isOwned: boolean): Relation {
  const [table = '', column = ''] = child.split('.');
  const [parentTable = '', parentColumn = ''] = parent.split('.');
  return { table, column, parent: parentTable, parentColumn, isOwned };
}
