import { options, type Recipe } from './recipe.js';

export const POLYLANG: Recipe = {
  name: 'Polylang',
  plugins: ['polylang', 'polylang-pro'],
  termTaxonomies: ['term_language', 'term_translations'],
  caches: ['_transient_pll_languages_list'],
  private: [options('polylang_licenses')],
};
