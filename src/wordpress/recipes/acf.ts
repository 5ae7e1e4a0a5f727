import { options, type Recipe } from './recipe.js';

export const ACF: Recipe = {
  name: 'Advanced Custom Fields',
  plugins: ['advanced-custom-fields', 'advanced-custom-fields-pro'],
  noise: [options('acf_site_health', 'acf_escaped_html_log')],
  private: [options('acf_pro_license', 'acf_pro_license_status')],
};
