import { options, type Recipe, tables } from './recipe.js';

export const REDIRECTION: Recipe = {
  name: 'Redirection',
  plugins: ['redirection'],
  tables: ['redirection_groups'],
  liveOnly: tables('redirection_logs', 'redirection_404'),
  totals: [{ table: 'redirection_items', columns: ['last_count', 'last_access'] }],
  personal: [{ ...options('redirection_options'), keys: ['token'], fake: 'secret' }],
};
