import { meta, options, posts, type Recipe, tables } from './recipe.js';

export const ELEMENTOR: Recipe = {
  name: 'Elementor',
  plugins: ['elementor', 'elementor-pro'],
  noise: [
    meta('postmeta', '_elementor_css', '_elementor_element_cache', '_elementor_page_assets', '_elementor_inline_svg'),
    options('elementor_log', '_elementor_global_css', '_elementor_assets_data', 'elementor_remote_info_*'),
  ],
  references: [{ ...posts('elementor_library'), column: 'ID' }],
  itemKeys: ['_id'],
  derived: [options('elementor_controls_usage')],
  rebuilds: [
    { after: 'post', matching: ['*'], call: 'Staging\\Tasks\\forget_elementor_page' },
    { after: 'option', matching: ['elementor_*'], call: 'Staging\\Tasks\\forget_elementor_pages' },
  ],
  generatedUploads: ['elementor/css'],
  private: tables('e_submissions*'),
  privateUploads: ['elementor/forms'],
};
