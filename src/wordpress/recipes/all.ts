import type { Identity } from '../../changeset/changeset.js';
import { ACF } from './acf.js';
import { ACTION_SCHEDULER } from './action-scheduler.js';
import { CONTACT_FORM_7 } from './contact-form-7.js';
import { CORE } from './core.js';
import { EASY_DIGITAL_DOWNLOADS } from './easy-digital-downloads.js';
import { EASY_WP_SMTP } from './easy-wp-smtp.js';
import { ELEMENTOR } from './elementor.js';
import { FLUENT_SMTP } from './fluent-smtp.js';
import { GA_GOOGLE_ANALYTICS } from './ga-google-analytics.js';
import { MONSTERINSIGHTS } from './monsterinsights.js';
import { OTHER_FORMS } from './other-forms.js';
import { PDF_INVOICES } from './pdf-invoices.js';
import { POLYLANG } from './polylang.js';
import { POST_SMTP } from './post-smtp.js';
import { RANK_MATH } from './rank-math.js';
import { type Recipe, type RowRule, tables } from './recipe.js';
import { REDIRECTION } from './redirection.js';
import { SITE_KIT } from './site-kit.js';
import { STACKABLE } from './stackable.js';
import { WOOCOMMERCE_SUBSCRIPTIONS } from './woocommerce-subscriptions.js';
import { WOOCOMMERCE } from './woocommerce.js';
import { WOOPAYMENTS } from './woopayments.js';
import { WORDFENCE } from './wordfence.js';
import { WP_MAIL_SMTP } from './wp-mail-smtp.js';
import { WPFORMS } from './wpforms.js';
import { YOAST } from './yoast.js';

// Where two recipes have a rule for one value, the earlier wins.
const RECIPES: readonly Recipe[] = [
  CORE,
  ACTION_SCHEDULER,
  WOOCOMMERCE,
  YOAST,
  ELEMENTOR,
  STACKABLE,
  WOOCOMMERCE_SUBSCRIPTIONS,
  WOOPAYMENTS,
  PDF_INVOICES,
  RANK_MATH,
  ACF,
  POLYLANG,
  REDIRECTION,
  WORDFENCE,
  CONTACT_FORM_7,
  WPFORMS,
  ...OTHER_FORMS,
  EASY_DIGITAL_DOWNLOADS,
  WP_MAIL_SMTP,
  EASY_WP_SMTP,
  POST_SMTP,
  FLUENT_SMTP,
  SITE_KIT,
  MONSTERINSIGHTS,
  GA_GOOGLE_ANALYTICS,
];

/** How the rows of each known table are identified, by its name without the prefix. */
export const IDENTITIES: Readonly<Record<string, Identity>> = Object.fromEntries(
  RECIPES.flatMap(({ identities = {} }) => Object.entries(identities)),
);

/** Whatever may have a site's own recipes. */
export interface OwnRecipes {
  readonly recipes?: readonly Recipe[];
}

type ListKey = {
  [Key in keyof Recipe]-?: NonNullable<Recipe[Key]> extends readonly unknown[] ? Key : never;
}[keyof Recipe];
type ItemOf<Key extends ListKey> = NonNullable<Recipe[Key]>[number];

/** The site's own recipes, and then the built-in ones. */
export function allRecipes({ recipes = [] }: OwnRecipes = {}): Recipe[] {
  return [...recipes, ...RECIPES];
}

/** What all recipes list under one key. */
export function fromRecipes<Key extends ListKey>(key: Key, site?: OwnRecipes): ItemOf<Key>[] {
  return allRecipes(site).flatMap<ItemOf<Key>>((recipe) => recipe[key] ?? []);
}

/** A rule for each table that some recipe names. */
export function knownTables(site?: OwnRecipes): RowRule[] {
  const keys = [
    'noise',
    'liveOnly',
    'markers',
    'totals',
    'uses',
    'stock',
    'stamps',
    'unique',
    'references',
    'derived',
    'private',
    'personal',
    'public',
  ] as const;
  return tables(
    ...Object.keys(IDENTITIES),
    ...fromRecipes('tables', site),
    ...fromRecipes('relations', site).flatMap(({ table, parent }) => [table, parent]),
    ...keys.flatMap((key) => fromRecipes(key, site).map(({ table }) => table)),
  );
}

/** The recipes' folders of one kind, subsites' included, as `.gitignore` patterns relative to `site/`. */
export function uploadPatterns(key: 'privateUploads' | 'generatedUploads', site?: OwnRecipes): string[] {
  return fromRecipes(key, site).flatMap((folder) => [
    `/wp-content/uploads/${folder}/`,
    `/wp-content/uploads/sites/*/${folder}/`,
  ]);
}
