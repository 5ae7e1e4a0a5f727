import { options, posts, type Recipe, tables } from './recipe.js';

export const WPFORMS: Recipe = {
  name: 'WPForms',
  plugins: ['wpforms', 'wpforms-lite'],
  noise: [
    options('_wpforms_transient_*', 'wpforms_notifications', 'wpforms_templates_hash', 'wpforms_builder_opened_date'),
  ],
  liveOnly: [
    ...tables('wpforms_entr*', 'wpforms_logs', 'wpforms_tasks_meta', 'wpforms_payment*'),
    options('wpforms_lite_connect_entries_count', 'wpforms_email_summaries_shown_notifications'),
    options('wpforms_*_webhooks_*_status', 'wpforms_stripe_domain_status'),
  ],
  markers: [options('wpforms_versions', 'wpforms_versions_lite', 'wpforms_version_*')],
  references: [{ ...posts('wpforms'), column: 'ID' }],
  generatedUploads: ['wpforms/cache'],
  visits: ['*action=wpforms_submit*'],
  // A fake would not be a valid encryption key, and the plugin generates a new key if there is none.
  private: [options('wpforms_crypto_secret_key', 'wpforms_connect_token')],
  privateUploads: ['wpforms'],
};
