import type { Recipe } from './recipe.js';

export const MONSTERINSIGHTS: Recipe = {
  name: 'MonsterInsights',
  plugins: ['google-analytics-for-wordpress', 'google-analytics-premium'],
  analytics: {
    option: 'monsterinsights_site_profile',
    plugins: [
      'google-analytics-for-wordpress/googleanalytics.php',
      'google-analytics-premium/googleanalytics-premium.php',
    ],
    idKeys: ['manual_v4', 'v4'],
    on: {},
    off: [
      { option: 'monsterinsights_site_profile', set: { v4: '', manual_v4: '' } },
      // A site with no id of its own falls back on the network's.
      { option: 'monsterinsights_network_profile', network: true, set: { v4: '', manual_v4: '' } },
    ],
  },
};
