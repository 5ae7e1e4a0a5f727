import { expect, test } from 'vitest';
import { detectTablePrefix } from '../../../src/wordpress/inspect-prefix.js';
import { inspectWpConfig } from '../../../src/wordpress/inspect-wp-config.js';
import { inspectDump } from '../../../src/wordpress/inspect.js';
import { wordpressSql } from './init-support.js';

const install = (prefix) => ['options', 'posts', 'users', 'usermeta'].map((table) => prefix + table);

function dumpOf(sql) {
  return [
    {
      name: 'a.sql',
      open: async function* () {
        yield Buffer.from(sql);
      },
    },
  ];
}

test.each([
  ['a plain install', install('wp_'), 'wp_'],
  ['a prefix with no underscore', install('Shop'), 'Shop'],
  ['a prefix that ends like a subsite', install('wp_2_'), 'wp_2_'],
  ['a network', ['wp_2_options', 'wp_2_posts', ...install('wp_')], 'wp_'],
  ["a plugin's tables", ['wp_foo_options', 'wp_foo_users', 'poll_options', ...install('wp_')], 'wp_'],
  ["a forum plugin's tables", ['wp_forum_options', 'wp_forum_posts', 'wp_forum_users', ...install('wp_')], 'wp_'],
  ['a part of a network', ['wp_2_options', 'wp_2_posts', 'wp_options', 'wp_posts'], 'wp_'],
  ['the options alone', ['x_options', 'x_foo_options'], 'x_'],
])('the prefix is found in %s', (_, tables, prefix) => {
  expect(detectTablePrefix(tables)).toBe(prefix);
});

test.each([
  [['orders'], undefined, 'The database holds no WordPress install: no table such as wp_options.'],
  [
    [...install('wp_'), ...install('wp_old_')],
    undefined,
    'The database holds several WordPress installs: wp_, wp_old_.',
  ],
  [install('wp_'), 'x_', 'table_prefix is x_, but there is no table x_options.'],
])('%j with table_prefix %s is refused', (tables, configured, message) => {
  expect(() => detectTablePrefix(tables, configured)).toThrow(
    expect.objectContaining({ message, hint: expect.stringContaining('table_prefix') }),
  );
});

test('table_prefix chooses among installs', () => {
  expect(detectTablePrefix([...install('a_'), ...install('b_')], 'b_')).toBe('b_');
});

test("a dump tells its site's address, administrators and themes", async () => {
  const sql = wordpressSql({ prefix: 'x_', options: { siteurl: 'https://old.example/wp', upload_path: '' } });
  expect(await inspectDump(dumpOf(sql), { likelyPrefix: 'wp_' })).toEqual({
    tablePrefix: 'x_',
    home: 'https://old.example',
    siteUrl: 'https://old.example/wp',
    administrators: ['owner', 'later'],
    themes: ['child', 'parent'],
    uploadPath: undefined,
    network: undefined,
    otherPrefixes: [],
  });
});

test("rows with no CREATE TABLE are read by core's columns", async () => {
  const facts = await inspectDump(dumpOf("INSERT INTO wp_options VALUES (1,'home','https://a.example','yes');"));
  expect(facts.home).toBe('https://a.example');
});

test("wp-config.php tells its prefix and its own constants' names, outside comments", () => {
  const source = `<?php
define( 'DB_NAME', 'a' ); define('AUTH_KEY', 'a/*b#\\'c'); define('DB_CHARSET', 'latin1'); define('DB_COLLATE', '');
define('API', 'https://a.example'); DEFINE ( "WP_CACHE", true ); define('WP_DEBUG', false);
// define('OFF', 1);
/* define('ALSO_OFF', 1); */
const LIMIT = 5; define('MULTISITE', true); define('DOMAIN_CURRENT_SITE', 'a.example');
$table_prefix  = 'shop_';
# $table_prefix = 'old_';`;
  expect(inspectWpConfig(source)).toEqual({
    tablePrefix: 'shop_',
    isNetwork: true,
    constants: ['DB_CHARSET', 'API', 'WP_CACHE', 'LIMIT'],
  });
});
