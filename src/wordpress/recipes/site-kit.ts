import type { Recipe } from './recipe.js';

export const SITE_KIT: Recipe = {
  name: 'Site Kit',
  plugins: ['google-site-kit'],
  analytics: {
    option: 'googlesitekit_analytics-4_settings',
    plugins: [],
    idKeys: ['measurementID', 'googleTagID'],
    on: { useSnippet: true },
    off: [
      { option: 'googlesitekit_analytics-4_settings', set: { useSnippet: false } },
      { option: 'googlesitekit_analytics_settings', set: { useSnippet: false } },
      { option: 'googlesitekit_tagmanager_settings', set: { useSnippet: false } },
    ],
  },
};
