import type { Recipe } from './recipe.js';

export const EASY_DIGITAL_DOWNLOADS: Recipe = {
  name: 'Easy Digital Downloads',
  plugins: ['easy-digital-downloads', 'easy-digital-downloads-pro'],
  privateUploads: ['edd'],
};
