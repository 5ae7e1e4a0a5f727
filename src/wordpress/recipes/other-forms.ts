import { posts, type Recipe, tables } from './recipe.js';

/** Form plugins of which only the place of their entries is known. */
export const OTHER_FORMS: readonly Recipe[] = [
  {
    name: 'Gravity Forms',
    plugins: ['gravityforms'],
    tables: ['gf_form*', 'gf_addon_feed'],
    liveOnly: [
      ...tables('gf_entry*', 'gf_draft_submissions', 'gf_form_view'),
      ...tables('rg_lead*', 'rg_incomplete_submissions', 'rg_form_view'),
    ],
    privateUploads: ['gravity_forms'],
  },
  { name: 'Flamingo', plugins: ['flamingo'], liveOnly: [posts('flamingo_*')] },
  {
    name: 'Fluent Forms',
    plugins: ['fluentform', 'fluentformpro'],
    private: tables('fluentform_submission*', 'fluentform_entry_details', 'fluentform_logs'),
    privateUploads: ['fluentform'],
  },
  {
    name: 'Formidable Forms',
    plugins: ['formidable', 'formidable-pro'],
    private: tables('frm_items', 'frm_item_metas'),
    privateUploads: ['formidable'],
  },
  { name: 'CFDB7', plugins: ['contact-form-cfdb7'], private: tables('db7_forms'), privateUploads: ['cfdb7_uploads'] },
  { name: 'Forminator', plugins: ['forminator'], private: tables('frmt_form_entry*') },
  { name: 'Ninja Forms', plugins: ['ninja-forms'], private: [posts('nf_sub')], privateUploads: ['ninja-forms'] },
  { name: 'Jetpack Forms', plugins: ['jetpack'], private: [posts('feedback')] },
];
