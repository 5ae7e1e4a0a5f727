import { ACTION_SCHEDULER } from './action-scheduler.js';
import { CORE } from './core.js';
import { ELEMENTOR } from './elementor.js';
import { OTHERS } from './others.js';
import type { Recipe } from './recipe.js';
import { WOOCOMMERCE } from './woocommerce.js';
import { YOAST } from './yoast.js';

const RECIPES: readonly Recipe[] = [CORE, ACTION_SCHEDULER, WOOCOMMERCE, YOAST, ELEMENTOR, OTHERS];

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

/** The recipes' folders of one kind, subsites' included, as `.gitignore` patterns relative to `site/`. */
export function uploadPatterns(key: 'privateUploads' | 'generatedUploads', site?: OwnRecipes): string[] {
  return fromRecipes(key, site).flatMap((folder) => [
    `/wp-content/uploads/${folder}/`,
    `/wp-content/uploads/sites/*/${folder}/`,
  ]);
}
