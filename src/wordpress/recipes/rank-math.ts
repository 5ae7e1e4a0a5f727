import { meta, options, type Recipe, tables } from './recipe.js';

const FORGET_SITEMAPS = 'RankMath\\Sitemap\\Cache::invalidate_storage';

export const RANK_MATH: Recipe = {
  name: 'Rank Math',
  plugins: ['seo-by-rank-math', 'seo-by-rank-math-pro'],
  noise: [
    ...tables('rank_math_redirections_cache', 'rank_math_internal_links', 'rank_math_internal_meta'),
    meta('postmeta', 'rank_math_internal_links_processed'),
    options('rank_math_sitemap_cache_files', 'rank_math_notifications'),
  ],
  liveOnly: [
    ...tables(
      'rank_math_404_logs',
      'rank_math_analytics_gsc',
      'rank_math_analytics_inspections',
      'rank_math_analytics_objects',
    ),
    meta('postmeta', 'rank_math_analytic_object_id'),
    options('rank_math_indexnow_log', 'rank_math_analytics_last_*', 'rank_math_console_empty_dates'),
  ],
  totals: [{ table: 'rank_math_redirections', columns: ['hits', 'last_accessed'] }],
  rebuilds: [
    // The function would take a post's id for the name of one sitemap, so it follows tables.
    { after: 'table', matching: ['posts', 'postmeta', 'term*'], call: FORGET_SITEMAPS },
    { after: 'option', matching: ['rank-math-options-*', 'permalink_structure'], call: FORGET_SITEMAPS },
  ],
  generatedUploads: ['rank-math'],
  private: [options('rank_math_connect_data', 'rank_math_google_oauth_tokens')],
};
