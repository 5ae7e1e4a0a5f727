import { meta, options, posts, type Recipe, tables } from './recipe.js';

export const ELEMENTOR: Recipe = {
  name: 'Elementor',
  plugins: ['elementor', 'elementor-pro'],
  noise: [
    meta('postmeta', '_elementor_css', '_elementor_element_cache', '_elementor_page_assets', '_elementor_inline_svg'),
    options('elementor_log', '_elementor_global_css', '_elementor_assets_data', 'elementor_remote_info_*'),
    options('_elementor_element_cache_unique_id', '_elementor_local_google_fonts', '_elementor_installed_time'),
    options('elementor-custom-breakpoints-files', 'elementor_tracker_last_send'),
  ],
  liveOnly: tables('e_events'),
  references: [{ ...posts('elementor_library'), column: 'ID' }],
  itemKeys: ['_id'],
  derived: [options('elementor_controls_usage')],
  rebuilds: [
    { after: 'post', matching: ['*'], call: 'Staging\\Tasks\\forget_elementor_page' },
    { after: 'option', matching: ['elementor_*'], call: 'Staging\\Tasks\\forget_elementor_pages' },
  ],
  generatedUploads: ['elementor/css', 'elementor/google-fonts'],
  private: [
    ...tables('e_submissions*'),
    options('elementor_connect_site_key'),
    meta('usermeta', '*elementor_connect_common_data'),
  ],
  public: [options('elementor_scheme_*')],
  privateUploads: ['elementor/forms'],
};
