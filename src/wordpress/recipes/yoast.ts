import { meta, options, type Recipe, tables } from './recipe.js';

export const YOAST: Recipe = {
  name: 'Yoast SEO',
  plugins: ['wordpress-seo', 'wordpress-seo-premium'],
  // Its ledger of migrations has to travel with the tables of a first activation, so it is no marker.
  tables: ['yoast_migrations'],
  noise: [
    // Yoast indexes a page when it is first viewed, on each environment, and no key keeps it from having two entries.
    ...tables('yoast_indexable', 'yoast_indexable_hierarchy', 'yoast_seo_links', 'yoast_primary_term'),
    options('wpseo_tracking_last_request', 'wpseo_sitemap_*cache_validator*', 'wpseo-cleanup-current-task'),
    meta('usermeta', '*yoast_notifications', '_yoast_wpseo_profile_updated', '_yoast_wpseo_introductions'),
  ],
  rebuilds: [
    { after: 'post', matching: ['*'], call: 'Staging\\Tasks\\index_post' },
    { after: 'term', matching: ['*'], call: 'Staging\\Tasks\\index_term' },
    { after: 'option', matching: ['wpseo_titles', 'wpseo_social', 'blog*'], call: 'Staging\\Tasks\\index_archives' },
    { after: 'option', matching: ['wpseo_taxonomy_meta'], call: 'Staging\\Tasks\\index_described_terms' },
    {
      after: 'option',
      matching: ['permalink_structure', 'category_base', 'tag_base', 'woocommerce_permalinks', 'page_on_front'],
      call: 'Staging\\Tasks\\forget_permalinks',
    },
  ],
  private: [meta('usermeta', '_yoast_wpseo_ai_generator_*')],
};
