import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { serialize } from 'php-serialize';
import { describe, expect, test } from 'vitest';
import { mergeValue } from '../../../src/changeset/merge/merge-value.js';
import { folderDump } from '../../../src/formats/dump-folder/open.js';
import { readRows, readTables } from '../../../src/formats/sql/rows.js';
import { dataOf, dataSchema } from '../../../src/site/config/data-schema.js';
import { recipesOf } from '../../../src/site/config/recipes-schema.js';
import { readFullDump } from '../../../src/site/init/first-deploy.js';
import { findFake } from '../../../src/wordpress/scrub/find-fake.js';
import { IdSet } from '../../../src/wordpress/scrub/id-set.js';
import { containsFake, isFake } from '../../../src/wordpress/scrub/is-fake.js';
import { Summary } from '../../../src/wordpress/snapshot/summary.js';
import { findDataEdits } from '../../../src/workflows/snapshot/data.js';
import { memoryDump } from '../../support/dumps.js';
import { git, isolateGit, runInit } from '../config/init-support.js';
import { failure, folderWith } from '../config/support.js';

isolateGit();

const { signal } = new AbortController();
const meta = (owner, id = 'meta_id') => `${id} int PRIMARY KEY, ${owner} int, meta_key text, meta_value text`;
// In the order of their names, as mysqldump has them: meta comes before its owner, or after it.
const TABLES = {
  wp_commentmeta: meta('comment_id'),
  wp_comments:
    'comment_ID int PRIMARY KEY, comment_post_ID int, comment_author tinytext, comment_author_email varchar(100), comment_content text, comment_approved text, user_id int',
  wp_options: 'option_id int PRIMARY KEY, option_name varchar(191), option_value text',
  wp_postmeta: meta('post_id'),
  wp_posts: 'ID int PRIMARY KEY, post_type text, post_status text, post_password text, post_content text',
  wp_usermeta: meta('user_id', 'umeta_id'),
  wp_users: 'ID int PRIMARY KEY, user_login varchar(60), user_pass text, user_email text, display_name text',
  wp_wc_orders: 'id int PRIMARY KEY, billing_email text',
  wp_news: 'id int PRIMARY KEY, email varchar(25) UNIQUE, name text, ip varchar(15), list text',
  wp_by_email: 'email varchar(99) PRIMARY KEY, list text',
  wp_keyless: 'line text',
  wp_visits: 'id int PRIMARY KEY, ip int unsigned',
};
const quote = (value) =>
  typeof value === 'number'
    ? value
    : Buffer.isBuffer(value)
      ? `0x${value.toString('hex')}`
      : `'${value.replace(/['\\]/g, '\\$&')}'`;
const sqlOf = (rows, tables = TABLES) =>
  Object.entries(tables)
    .map(([table, columns]) => {
      const values = rows[table]?.map((row) => `(${row.map(quote).join()})`).join();
      return `CREATE TABLE ${table} (${columns});\n${values ? `INSERT INTO ${table} VALUES ${values};\n` : ''}`;
    })
    .join('');

async function rowsIn(dump) {
  const all = {};
  for await (const { table, rows } of readRows(dump))
    for (const row of rows) (all[table.name] ??= []).push(row.map(String));
  return all;
}

async function pull(base, live, { data = {}, recipes, isProduction = true, tables = TABLES } = {}) {
  const before = Array.isArray(base) ? base : memoryDump(sqlOf(base, tables));
  const [scratch, after, rules] = [
    folderWith(),
    sqlOf(live, tables),
    dataOf(dataSchema.parse(data), recipesOf(recipes)),
  ];
  const summary = new Summary('wp_');
  const { ontoHead, warnings } = await findDataEdits({
    ...{ base: before, head: undefined, live: memoryDump(after), definitions: { base: {}, live: {} } },
    ...{ tablePrefix: 'wp_', tableNames: Object.keys(tables), rules, isProduction },
    ...{ adminLogins: [], targets: [], gitUrl: '', liveUrl: '', summary, scratch, signal },
  });
  if (ontoHead.isEmpty) return { isClean: true, warnings };
  await ontoHead.write(before, join(scratch, 'out'), signal);
  const dump = await folderDump(join(scratch, 'out'));
  return { isClean: false, dump, rows: await rowsIn(dump), warnings, summary: summary.lines };
}

const SHOP = {
  wp_commentmeta: [
    [1, 1, 'rating', '5'],
    [2, 1, 'akismet_as_submitted', serialize({ user_ip: 'LEAK', phone: 5551234 })],
    [3, 2, 'note', 'LEAK'],
    [4, 3, 'rating', '1'],
  ],
  wp_comments: [
    [1, 1, 'LEAK', 'LEAK@example.com', 'Nice', '1', 2],
    [2, 2, 'LEAK', '', 'LEAK on an order', '1', 3],
    [3, 1, 'LEAK', '', 'LEAK pending', '0', 3],
    [4, 1, '', '', 'Nameless', '1', 0],
  ],
  wp_options: [
    [1, 'home', 'http://localhost:8080'],
    [2, 'stripe', serialize({ title: 'Kårt', secret_key: 'LEAK', test_secret_key: '' })],
    [3, '_transient_cart', 'LEAK'],
    [4, 'auth_salt', 'LEAK'],
  ],
  wp_postmeta: [
    [1, 1, 'colour', 'red'],
    [2, 2, 'anything', 'LEAK'],
    [3, 3, 'anything', 'LEAK'],
    [4, 99, '_billing_city', 'LEAK'],
  ],
  wp_posts: [
    [1, 'page', 'publish', '', 'Hello'],
    [2, 'shop_order', 'wc-done', 'LEAK', 'LEAK'],
    [3, 'post', 'auto-draft', '', 'LEAK'],
  ],
  wp_usermeta: [
    [1, 1, 'wp_capabilities', serialize({ administrator: true })],
    [2, 1, 'first_name', 'Olive'],
    [3, 1, '_application_passwords', 'LEAK'],
    [4, 1, 'session_tokens', 'LEAK'],
    [5, 2, 'shoe_size', 'LEAK'],
    [6, 2, 'wp_capabilities', serialize({ customer: true })],
    [7, 3, 'wp_capabilities', serialize({ customer: true })],
  ],
  wp_users: [
    [1, 'owner', 'LEAK', 'LEAK@example.com', 'Olive'],
    [2, 'LEAK', 'LEAK', 'LEAK2@example.com', 'LEAK'],
    [3, 'LEAK', 'LEAK', 'LEAK3@example.com', 'LEAK'],
  ],
  wp_wc_orders: [[2, 'LEAK@example.com']],
  wp_news: [[12345, 'LEAK@example.com', 'LEAK', '192.0.2.1', 'weekly']],
  wp_by_email: [['LEAK@example.com', 'weekly']],
  wp_keyless: [['mailed LEAK@example.com'], ['started']],
  wp_visits: [[1, 3221225985]],
};
const SCRUBBED = {
  wp_commentmeta: [
    ['1', '1', 'rating', '5'],
    ['2', '1', 'akismet_as_submitted', serialize({ user_ip: '(scrubbed)', phone: '(scrubbed)' })],
  ],
  wp_comments: [
    ['1', '1', 'Visitor 1 (scrubbed)', 'person-1@scrubbed.invalid', 'Nice', '1', '2'],
    ['4', '1', '', '', 'Nameless', '1', '0'],
  ],
  wp_keyless: [['started']],
  wp_news: [['12345', '12345(scrubbed)', '(scrubbed)', '(scrubbed)', 'weekly']],
  wp_options: [
    ['1', 'home', 'http://localhost:8080'],
    ['2', 'stripe', serialize({ title: 'Kårt', secret_key: 'scrubbed-invalid', test_secret_key: '' })],
  ],
  wp_postmeta: [
    ['1', '1', 'colour', 'red'],
    ['4', '99', '_billing_city', '(scrubbed)'],
  ],
  wp_posts: [['1', 'page', 'publish', '', 'Hello']],
  wp_usermeta: [
    ['1', '1', 'wp_capabilities', serialize({ administrator: true })],
    ['2', '1', 'first_name', 'Olive'],
    ['5', '2', 'shoe_size', '(scrubbed)'],
    ['6', '2', 'wp_capabilities', serialize({ customer: true })],
  ],
  wp_users: [
    ['1', 'owner', '*', 'person-1@scrubbed.invalid', 'Olive'],
    ['2', 'user-2-scrubbed-invalid', '*', 'person-2@scrubbed.invalid', 'Visitor 2 (scrubbed)'],
  ],
};

const option = (value, name = 'plugin') => ({ wp_options: [[1, name, value]] });
const postMeta = (name, value) => ({ wp_postmeta: [[1, 1, name, value]] });
const pulledValue = async (...args) => Object.values((await pull(...args)).rows)[0][0].at(-1);

describe('a pull', () => {
  test('fakes or leaves out all that is private, and says where it guessed', async () => {
    const { rows, summary, warnings } = await pull({}, SHOP);
    expect(rows).toEqual(SCRUBBED);
    expect(JSON.stringify([summary, warnings])).not.toContain('LEAK');
    expect(warnings).toEqual([
      expect.stringContaining(': wp_news.email, wp_news.name, wp_news.ip, wp_options stripe.'),
      expect.stringContaining(': wp_by_email.email, wp_keyless.line, wp_visits.ip.'),
    ]);
  });

  test('finds nothing the second time, even when the private values have changed', async () => {
    const changed = JSON.parse(JSON.stringify(SHOP).replaceAll('LEAK', 'DRIP'));
    expect(await pull((await pull({}, SHOP)).dump, changed)).toMatchObject({ isClean: true });
  });

  test('keeps what came from git, beside a secret that did not', async () => {
    const [base, live] = ['scrubbed-invalid', 'LEAK'].map((key) => serialize({ api_key: key, test_token: 'from git' }));
    expect(await pull(option(base), option(live))).toMatchObject({ isClean: true });
  });

  test.for([
    ['serialized PHP', serialize],
    ['JSON', JSON.stringify],
    ['JSON inside serialized PHP', (value) => serialize({ inner: JSON.stringify(value) })],
  ])('writes fakes in %s that a merge leaves behind, and a later pull keeps', async ([, encode]) => {
    const live = (step) => encode({ note: 'Long. '.repeat(30), step, api_key: 'LEAK/key', pin: 1234 });
    const [base, edited] = [await pulledValue({}, option(live('a'))), await pulledValue({}, option(live('b')))];
    const isFake = (text) => containsFake('option_value', text);
    const merged = mergeValue(
      { base: Buffer.from(base), ours: Buffer.from(live('a')), theirs: Buffer.from(edited) },
      { isFake },
    );

    expect(edited).not.toMatch(/LEAK|1234/);
    expect([merged.value.toString(), merged.conflicts]).toEqual([live('b'), []]);
    expect(await pull(option(edited), option(live('b')))).toMatchObject({ isClean: true });
  });

  test('removes a comment that has become spam', async () => {
    const comment = (state) => ({ ...option('a'), wp_comments: [[1, 1, 'Ann', '', 'Buy', state, 0]] });
    expect((await pull(comment('1'), comment('spam'))).rows.wp_comments).toBeUndefined();
  });

  test.for([
    ['a key by its name', option('LEAK', 'maps_api_key')],
    ['a licence', option(serialize({ license: { key: 'LEAK-LEAK' } }))],
    ['a password with spaces', option(serialize({ smtp: { pass: 'LEAK a b' } }))],
    ['a key by its shape', option(`sk_live_LEAK12345678`)],
    ['a key in JSON in a serialized text', option(serialize(serialize({ a: '{"token":"LEAK"}' })))],
    ['a password in a URL', option('redis://user:LEAK@cache.example')],
    ['a token in a URL', option('https://example.com/hook?token=LEAK')],
    ['a key in a broken value', option('a:1:{s:7:"api_key";s:9:"LEAK";}')],
    ['a key in a list of pairs', option('[{"name":"client_secret","value":"LEAK"}]')],
    ['a key under two names', option('a:2:{s:6:"secret";s:4:"LEAK";s:5:"token";R:2;}')],
    ['addresses as keys', option(serialize({ list: { 'LEAK@example.com': 1 } }))],
    ['a name beside an address', option(serialize([{ name: 'LEAK', email: 'LEAK@example.com' }]))],
    ['a value nested too deeply', option(`${'['.repeat(2000)}"LEAK"${']'.repeat(2000)}`)],
    ['an address in meta', postMeta('buyer', 'LEAK@example.com')],
    ['a booking in serialized meta', postMeta('booking', serialize({ email: 'LEAK@example.com', phone: 'LEAK 1' }))],
    ['a list of addresses', option('LEAK@example.com, b@example.com')],
    ['a password that looks like a path', option('/ab/LEAK92', 'smtp_password')],
    ["a gateway's signature", option(serialize({ live_api_signature: 'LEAK' }))],
    ["a gateway's user", option(serialize({ apiUsername: 'LEAK_api1.example.com' }))],
    ['recovery codes', option(serialize({ recovery_codes: ['LEAK 1234'] }))],
    ['a key that is in use', option(serialize({ active_key: 'LEAK-4f9a-77c1' }))],
    ['a licence in words', option(serialize({ license: { active_key: 'leak-in-words' } }))],
    ...['account_number', 'sort_code', 'iban', 'bic'].map((key) => [
      `a bank's ${key}`,
      option(serialize([{ [key]: 'LEAK' }])),
    ]),
    ["a captcha's secret under its site key", option(serialize({ turnstile: { site: 'LEAK' } }), 'wpcf7')],
    ["PayPal's broken settings", option('a:1:{s:13:"api_signature";s:9:"LEAK";}', 'woocommerce_paypal_settings')],
    ['a key in a draft', { wp_posts: [[1, 'post', 'draft', '', '<p>sk_live_LEAK12345678</p>']] }],
  ])('fakes %s', async ([, live]) => {
    const { dump, rows } = await pull({}, live);
    expect(JSON.stringify(rows)).not.toContain('LEAK');
    expect(await findFake(dump, signal)).toBeDefined();
    expect(await pull(dump, live)).toMatchObject({ isClean: true });
  });

  test.for([
    option(serialize({ colour: 'midnight', logo: 'logo@2x.png' }), 'theme_mods_secret-garden'),
    option('lost-password', 'woocommerce_myaccount_lost_password_endpoint'),
    option(serialize({ label_password: 'Your password', require_password: 'yes', token_created: 1700000000 })),
    option(`<iframe src="https://maps.example/?key=AIza${'a1'.repeat(18)}">`),
    option('Username: USERNAME\nPassword: PASSWORD\nLog in here', 'welcome_email'),
    option('geolocation', 'woocommerce_default_customer_address'),
    option(serialize([{ name: 'Dark', key: 'scheme-default-3' }, { key: 'scheme-1712345678901' }])),
    option(serialize({ color_scheme_key: '5f3a1b2c4d5e6f708', active_key: 'midnight-blue' })),
    option(serialize([{ key: 'a1b2c3d4e5f6a7b8c9' }]), 'stackable_global_color_schemes'),
    option(serialize({ email_signature: 'Regards', recovery: 'automatic' })),
    postMeta('hero_key_points', 'Fast'),
    postMeta('_hero_key_points', 'field_5f3a1b2c4d5e6'),
    postMeta('_hash', 'a1b2c3d4e5f6a7b8c9d0a1b2c3d4e5f6a7b8c9d0'),
    postMeta('_elementor_data', '[{"settings":{"email_to":"shop@example.com"}}]'),
    { wp_posts: [[1, 'post', 'publish', '', 'Keys look like sk_live_12345678abc.']] },
  ])('leaves %j as it is', async (live) => {
    expect(await pulledValue({}, live)).toBe(Object.values(live)[0][0].at(-1));
  });

  test.for([
    [
      'woocommerce_paypal_settings',
      ['api_username', 'api_signature', 'sandbox_api_username', 'sandbox_api_signature'],
      'scrubbed-invalid',
    ],
    ['woocommerce_bacs_accounts', ['account_number', 'sort_code', 'iban', 'bic'], '(scrubbed)'],
  ])('fakes only the private keys of %s, whatever they look like', async ([name, keys, fake]) => {
    const value = (text) => serialize({ title: 'Pay', ...Object.fromEntries(keys.map((key) => [key, text])) });
    expect(await pulledValue({}, option(value('/a/'), name))).toBe(value(fake));
  });

  test("leaves out the keys of WordPress's AI connectors", async () => {
    expect(await pull({}, option('LEAK', 'connectors_ai_openai_api_key'))).toMatchObject({ isClean: true });
  });

  test("takes Wordfence's settings, and none of its secrets and counters", async () => {
    const secrets = 'id int PRIMARY KEY, recovery blob';
    const tables = { wp_wfConfig: 'name varchar(100) PRIMARY KEY, val longblob', wp_wfls_2fa_secrets: secrets };
    const wp_wfConfig = ['maxMem', 'totalLogins', 'twoFactorUsers', 'encKey'].map((name) => [name, '256']);
    const { rows } = await pull({}, { wp_wfConfig, wp_wfls_2fa_secrets: [[1, 'LEAK']] }, { tables });
    expect(rows).toEqual({ wp_wfConfig: [['maxMem', '256']] });
  });

  test('fakes recovery codes that are raw bytes, in a table with no recipe', async () => {
    const tables = { wp_factors: 'id int PRIMARY KEY, recovery blob' };
    const { rows } = await pull({}, { wp_factors: [[1, Buffer.from([0xff, 0x20, 0x81, 0x07, 0x41])]] }, { tables });
    expect(rows.wp_factors).toEqual([['1', 'scrubbed-invalid']]);
  });

  test("keeps the language of a term that has an order's id", async () => {
    const tables = {
      wp_posts: TABLES.wp_posts,
      wp_term_relationships: 'object_id int, term_taxonomy_id int, PRIMARY KEY (object_id, term_taxonomy_id)',
      wp_term_taxonomy: 'term_taxonomy_id int PRIMARY KEY, taxonomy text',
    };
    const live = {
      wp_posts: SHOP.wp_posts,
      wp_term_relationships: [1, 2].map((id) => [2, id]),
      wp_term_taxonomy: ['term_language', 'language'].map((name, at) => [at + 1, name]),
    };
    expect((await pull({}, live, { tables })).rows.wp_term_relationships).toEqual([['2', '1']]);
  });

  test("follows the site's own recipes", async () => {
    const personal = [{ table: 'options', where: { option_name: 'plugin' }, keys: ['door*'] }];
    const live = { ...option(serialize({ door_code: 'LEAK', rooms: 'ten' })), wp_keyless: [['LEAK']] };
    expect((await pull({}, live, { recipes: { own: { private: ['keyless'], personal } } })).rows).toEqual({
      wp_options: [['1', 'plugin', serialize({ door_code: '(scrubbed)', rooms: 'ten' })]],
    });
  });

  test.for([
    [{ live_only: ['visit_s'] }, 'recipes.own.live_only names the table visit_s, but the site has visits.'],
    [{ private: ['keyles'] }, 'recipes.own.private names the table keyles, but the site has keyless.'],
    [{ personal: ['visits.pi'] }, 'recipes.own.personal names the column pi, but visits has id, ip.'],
  ])('refuses the mistyped recipe %j', async ([own, message]) => {
    await expect(pull({}, SHOP, { recipes: { own } })).rejects.toMatchObject({ code: 'bad-data-rule', message });
  });

  test("follows the site's own rules", async () => {
    const live = { ...option('abcd', 'maps_api_key'), ...postMeta('guest', 'Ann'), wp_news: SHOP.wp_news };
    const data = {
      personal: [{ table: 'postmeta', where: { meta_key: 'guest' } }, 'news.list'],
      public: [{ table: 'options', where: { option_name: 'maps_*' } }, 'news.name'],
    };
    expect((await pull({}, live, { data })).rows).toEqual({
      wp_news: [['12345', '12345(scrubbed)', 'LEAK', '(scrubbed)', '(scrubbed)']],
      wp_options: [['1', 'maps_api_key', 'abcd']],
      wp_postmeta: [['1', '1', 'guest', '(scrubbed)']],
    });
  });

  test.for([
    [{ live_only: ['visit_s'] }, 'data.live_only names the table visit_s, but the site has visits.'],
    [{ personal: ['keyles.line'] }, 'data.personal names the table keyles, but the site has keyless.'],
    [{ personal: ['news.lsit'] }, 'data.personal names the column lsit, but news has id, email, name, ip, list.'],
    [{ live_only: [{ table: 'vis*', where: { IP: 1 } }] }, 'data.live_only names the column IP, but vis* has id, ip.'],
  ])('refuses the mistyped rule %j', async ([data, message]) => {
    await expect(pull({}, SHOP, { data })).rejects.toMatchObject({ code: 'bad-data-rule', message });
  });

  test('warns of a rule whose table is yet to come, even beside a like one that has a rule too', async () => {
    const data = { live_only: ['bookings', 'keyless', 'keyles'], personal: ['news.LIST'] };
    expect((await pull({}, {}, { data })).warnings).toEqual([
      'data.live_only names the table bookings, which the site does not have.',
      'data.live_only names the table keyles, which the site does not have.',
    ]);
  });

  test('writes serialized values that PHP reads', async () => {
    const value = 'O:8:"stdClass":3:{s:6:"secret";s:4:"LEAK";s:1:"b";R:2;s:3:"pin";i:1234;}';
    const input = await pulledValue({}, option(value));
    const code = 'echo json_encode(unserialize(stream_get_contents(STDIN)));';
    const fake = 'scrubbed-invalid';
    expect(JSON.parse(execFileSync('php', ['-r', code], { input }))).toEqual({ secret: fake, b: fake, pin: fake });
  });
});

describe('a visitor whom no content in git names', () => {
  const visitor = (login, role = 'customer') => ({
    wp_users: [[7, login, '*', '', '']],
    wp_usermeta: [[1, 7, 'wp_capabilities', serialize({ [role]: true })]],
  });
  const IN_GIT = visitor('user-7-scrubbed-invalid');

  test('stays out, with their meta', async () => {
    expect(await pull({}, visitor('LEAK'))).toMatchObject({ isClean: true });
  });

  test.for([
    ['page', 'publish', 1],
    ['post', 'auto-draft', undefined],
    ['shop_order', 'wc-done', undefined],
  ])("is named by a subsite's %s with the status %s only if git takes it", async ([type, status, users]) => {
    const tables = { ...TABLES, wp_2_posts: 'ID int PRIMARY KEY, post_author int, post_type text, post_status text' };
    const { rows } = await pull({}, { ...visitor('LEAK'), wp_2_posts: [[1, 7, type, status]] }, { tables });
    expect([rows?.wp_users?.length, rows?.wp_usermeta?.length]).toEqual([users, users]);
  });

  test('stays in git unchanged, if git has them already', async () => {
    const live = visitor('LEAK', 'subscriber');
    live.wp_usermeta.push([2, 7, 'shoe_size', 'LEAK']);
    expect(await pull(IN_GIT, live)).toMatchObject({ isClean: true });
  });

  test('loses in git a staff role that they lost on production', async () => {
    const { rows } = await pull(visitor('ann', 'administrator'), visitor('ann'));
    expect(rows).toEqual({ wp_users: [['7', 'ann', '*', '', '']] });
  });

  test('is no edit on a staging that has them from git, and is one where staging made them', async () => {
    expect(await pull(IN_GIT, IN_GIT, { isProduction: false })).toMatchObject({ isClean: true });
    expect((await pull({}, visitor('ann'), { isProduction: false })).rows.wp_users).toHaveLength(1);
  });

  test('goes into git where users are public', async () => {
    const { rows } = await pull({}, visitor('ann'), { data: { public: ['users.*'] } });
    expect([rows.wp_users, rows.wp_usermeta.length]).toEqual([[['7', 'ann', '*', '', '']], 1]);
  });
});

test("staging's snapshot fakes nothing, and leaves out live-only rows and what they own", async () => {
  const { rows } = await pull({}, SHOP, { isProduction: false });
  const ids = (table) => rows[table]?.map(([id]) => id).join();
  expect(['wp_posts', 'wp_postmeta', 'wp_comments', 'wp_commentmeta', 'wp_wc_orders'].map(ids)).toEqual([
    ...['1', '1,4', '1,3,4', '1,2,4'],
    undefined,
  ]);
  expect(JSON.stringify(rows)).not.toContain('scrubbed');
});

describe('init', () => {
  const OTHER = sqlOf(SHOP).replaceAll('wp_', 'wp_old_');

  async function initFrom(sql, options = {}) {
    const directory = folderWith({ 'old.sql': sql });
    const { warnings } = await runInit(directory, { fromSql: 'old.sql', tablePrefix: 'wp_', ...options });
    return { directory, warnings, dump: await folderDump(join(directory, 'database')) };
  }

  test('commits what a pull would, and keeps the whole site where git does not look', async () => {
    const sql = `${sqlOf(SHOP)}${OTHER}UPDATE wp_users SET display_name = 'LEAK';\n`;
    const fromFiles = folderWith({ 'uploads/wpforms/1/cv.txt': 'LEAK', 'uploads/2020/photo.txt': 'photo' });
    const { directory, dump, warnings } = await initFrom(sql, { fromFiles });
    const whole = join(directory, '.first-deploy/database.sql.gz');

    expect(await rowsIn(dump)).toEqual(SCRUBBED);
    expect((await readTables(dump)).size).toBe(2 * Object.keys(TABLES).length);
    expect(warnings).toContainEqual(expect.stringContaining('Left 1 statement such as UPDATE out of git'));
    expect(git(directory, 'log', '-p')).toContain('+photo');
    expect(git(directory, 'log', '-p')).not.toContain('LEAK');
    expect(git(directory, 'status', '--porcelain')).toBe('?? old.sql\n');
    expect([gunzipSync(readFileSync(whole)).toString(), statSync(whole).mode & 0o777]).toEqual([sql, 0o600]);
    expect((await readFullDump(directory)).tree).toBe(git(directory, 'rev-parse', 'HEAD:database').trim());
  });

  test('keeps the rest of a value in a latin1 dump', async () => {
    const sql = `SET NAMES latin1;\n${sqlOf(option(serialize({ title: 'Kårt', token: 'LEAK' })))}`;
    const { dump } = await initFrom(Buffer.from(sql, 'latin1'));
    expect((await rowsIn(dump)).wp_options[0][2]).toBe(serialize({ title: 'Kårt', token: 'scrubbed-invalid' }));
  });

  test.for([
    ['{"format":2}', 'newer-format'],
    ['{', 'whole-dump-unusable'],
    [JSON.stringify({ format: 1, url: 'http://a', tree: '1'.repeat(40) }), 'whole-dump-unusable'],
  ])('a description of %s is refused', async ([text, code]) => {
    const { directory } = await initFrom(sqlOf(SHOP));
    writeFileSync(join(directory, '.first-deploy/database.json'), text);
    expect(await failure(readFullDump(directory))).toMatchObject({ code });
  });
});

test.for([
  ['user_pass', '*', true],
  ['option_value', '*', false],
  ['meta_value', '(SCRUBBED)', true],
  ['meta_value', serialize(['(scrubbed)']), false],
  ['post_content', `${'Long '.repeat(30)}(scrubbed)`, false],
])('in %s, that %s is a fake is %s', ([column, text, expected]) => {
  expect(isFake(column, Buffer.from(text))).toBe(expected);
});

test('a set of ids holds what a Set does', () => {
  const ids = fc.array(fc.oneof(fc.nat(5000), fc.bigInt(0n, 2n ** 64n)).map(String));
  const holds = (added, asked) => {
    const set = new IdSet();
    for (const id of added) set.add(id);
    return [...added, ...asked].every((id) => set.has(id) === added.includes(id));
  };
  fc.assert(fc.property(ids, ids, holds), { seed: 1 });
});
