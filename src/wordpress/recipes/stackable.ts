import { options, type Recipe } from './recipe.js';

export const STACKABLE: Recipe = {
  name: 'Stackable',
  plugins: ['stackable-ultimate-gutenberg-blocks', 'stackable-ultimate-gutenberg-blocks-premium'],
  // Each colour scheme has its id under the name `key`.
  public: [options('stackable_global_color_schemes')],
};
