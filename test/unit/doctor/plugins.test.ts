import { beforeEach, expect, test } from 'vitest';
import { dataOf } from '../../../src/site/config/data-schema.js';
import { recipesOf } from '../../../src/site/config/recipes-schema.js';
import { assessPlugins } from '../../../src/workflows/doctor/plugins.js';
import { git, isolateGit } from '../config/init-support.js';
import { folderWith } from '../config/support.js';

isolateGit();

const KNOWN = ['wp_posts', 'wp_2_options', 'wp_links', 'wp_wc_orders', 'wp_woocommerce_tax_rates', 'wp_wfHits'];
let directory;

beforeEach(() => {
  directory = folderWith({
    'site/wp-content/plugins/bookings/includes/install.php': '<?php dbDelta($sql);',
    'site/wp-content/plugins/single.php': '<?php $wpdb->query("CREATE TABLE x (id int)");',
    'site/wp-content/plugins/inactive/install.php': '<?php dbDelta($sql);',
    'site/wp-content/plugins/woocommerce/install.php': '<?php dbDelta($sql);',
    'site/wp-content/plugins/plain/readme.txt': 'Needs no CREATE TABLE.',
  });
  git(directory, 'init', '--quiet');
  git(directory, 'add', '.');
  git(directory, '-c', 'user.name=T', '-c', 'user.email=t@example.com', 'commit', '--quiet', '-m', 'Start');
});

const assess = (tables, activePlugins, recipes) =>
  assessPlugins(
    { directory, data: dataOf(undefined, recipesOf(recipes)) },
    { environment: 'production', tablePrefix: 'wp_', tables, activePlugins },
  );

test('warns of the active plugins that create tables and have no recipe', async () => {
  expect(await assess([...KNOWN, 'wp_rooms'], ['bookings', 'plain', 'single.php', 'woocommerce', '*'])).toMatchObject({
    status: 'warning',
    message:
      'production has active plugins that create tables and have no recipe: bookings, single.php. No recipe names these tables: wp_rooms.',
  });
});

test.for([
  ['every table is known', KNOWN, ['bookings']],
  ['no active plugin can have made the table', ['wp_rooms'], ['plain']],
  ["the site's recipe names the plugin", ['wp_rooms'], ['bookings'], { own: { plugins: ['bookings'] } }],
  ["the site's recipe names the table", ['wp_rooms'], ['bookings'], { own: { live_only: ['room*'] } }],
])('is content where %s', async ([, ...site]) => {
  expect(await assess(...site)).toMatchObject({ status: 'ok' });
});
