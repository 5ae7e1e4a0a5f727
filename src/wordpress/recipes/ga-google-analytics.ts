import type { Recipe } from './recipe.js';

export const GA_GOOGLE_ANALYTICS: Recipe = {
  name: 'GA Google Analytics',
  plugins: ['ga-google-analytics'],
  analytics: {
    option: 'gap_options',
    plugins: ['ga-google-analytics/ga-google-analytics.php'],
    idKeys: ['gap_id'],
    // The tracking method: 1 is Universal Analytics, 2 the Google tag, 3 the legacy ga.js.
    on: { gap_enable: 2 },
    outdated: { key: 'gap_enable', values: [1, 3] },
    off: [{ option: 'gap_options', set: { gap_id: '' } }],
  },
};
