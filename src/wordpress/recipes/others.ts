import { options, posts, type Recipe, tables } from './recipe.js';

export const OTHERS: Recipe = {
  name: 'Others',
  plugins: [],
  liveOnly: [
    posts('shop_subscription'),
    options('wc_subscriptions_siteurl'),
    ...tables('gf_entry*', 'gf_draft_submissions', 'gf_form_view', 'rg_lead*', 'rg_incomplete_submissions'),
    ...tables('rg_form_view', 'wpforms_entr*', 'wpforms_logs', 'wpforms_tasks_meta', 'wpforms_payment*'),
    posts('flamingo_*'),
    ...tables('wpmailsmtp_*', 'easywpsmtp_*', 'post_smtp_log*', 'fsmpt_email_logs'),
  ],
  private: [
    ...tables('fluentform_submission*', 'fluentform_entry_details', 'fluentform_logs', 'frm_items', 'frm_item_metas'),
    ...tables('db7_forms', 'frmt_form_entry*'),
    posts('nf_sub', 'feedback'),
    // A fake would not be a valid encryption key, and these plugins generate a new key if there is none.
    options('wp_mail_smtp_mail_key', 'easy_wp_smtp_mail_key'),
  ],
  privateUploads: [
    ...['wpo_wcpdf*', 'edd', 'gravity_forms', 'wpforms', 'wpcf7_uploads', 'cfdb7_uploads'],
    ...['fluentform', 'formidable', 'ninja-forms'],
  ],
};
