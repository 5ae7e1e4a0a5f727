import { expect, test } from 'vitest';
import { LiveData } from '../../src/wordpress/merge/live-data.js';

const live = new LiveData('wp_', { liveOnly: [], fromGit: [] });
const post = (type) => new Map([['post_type', Buffer.from(type)]]);

test.for([
  'wc_orders',
  'wc_orders_meta',
  'wc_order_addresses',
  'woocommerce_order_items',
  'actionscheduler_actions',
  'gf_entry',
  'gf_entry_meta',
  'gf_draft_submissions',
  'rg_lead',
  'wpforms_entries',
  'wpforms_entry_fields',
])('the table %s never comes from git', (table) => {
  expect(live.isLiveOnlyTable(`wp_${table}`)).toBe(true);
});

test.for(['gf_form', 'gf_form_meta', 'gf_addon_feed', 'woocommerce_tax_rates', 'unknown_plugin'])(
  'the table %s comes from git',
  (table) => {
    expect(live.isLiveOnlyTable(`wp_${table}`)).toBe(false);
  },
);

test.for([
  ['flamingo_inbound', true],
  ['flamingo_contact', true],
  ['wpcf7_contact_form', false],
  ['product', false],
])('whether a post of the type %s is live-only: %s', ([type, expected]) => {
  expect(live.isLiveOnly('wp_posts', post(type))).toBe(expected);
});
