import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { logIn, visit } from '../support/http.js';
import { queryDirectly } from '../support/server.js';
import { createSite, THEME } from '../support/site.js';

// One site with a plugin that no recipe knows, in one story: each test starts from where the last one ended.
let site, cookie;

const PLUGIN = 'site/wp-content/plugins/guestbook/guestbook.php';
const source = readFileSync(new URL('../support/guestbook.php', import.meta.url), 'utf8');
const inVersion = (version) => ({ [PLUGIN]: source.replace('VERSION = 1', `VERSION = ${version}`) });

const live = (sql) => queryDirectly(site, 'production', sql);
const option = (name) => live(`SELECT option_value FROM wp_options WHERE option_name = '${name}'`);
const events = async () => [...(await option('guestbook_log')).matchAll(/"(.*?)"/g)].map(([, event]) => event);
const onStaging = (path, options) => visit(site.stagingUrl + path, options);
const asEditor = (path, form) => onStaging(path, { headers: { cookie }, form });
const diff = async (...flags) => JSON.parse((await site.start(['--json', 'diff', 'staging', ...flags])).stdout);

async function edit(sql, nonce) {
  nonce ??= (await asEditor('/wp-admin/admin-ajax.php', { action: 'guestbook_nonce' })).body;
  return (await asEditor('/wp-admin/admin-ajax.php', { action: 'guestbook_save', _wpnonce: nonce, sql })).body;
}

async function clickOnPluginsPage(action) {
  const { body } = await asEditor('/wp-admin/plugins.php');
  const link = new RegExp(`plugins\\.php\\?action=${action}&amp;plugin=guestbook[^"]+`).exec(body)[0];
  expect((await asEditor(`/wp-admin/${link.replaceAll('&amp;', '&')}`)).status).toBe(302);
}

async function updateOnStaging(version) {
  await site.commit(inVersion(version));
  await site.run('deploy', 'staging');
}

beforeAll(async () => {
  site = await createSite();
  await site.write(inVersion(1));
  await site.usePlainTheme('guestbook');
  await site.run('deploy');
  await site.run('pull', '--commit');
  await site.run('deploy', 'staging');
  cookie = await logIn(site.stagingUrl, 'admin', (await site.secrets()).STAGING_ADMIN_PASSWORD);
});
afterAll(() => site?.[Symbol.asyncDispose]());

test("an activation's tables and rows travel, then its hook runs on production, and visitors' writes stay behind", async () => {
  await clickOnPluginsPage('activate');
  expect(await edit("INSERT INTO wp_guestbook_books (id, title, views) VALUES (2, 'Summer', 100)")).toBe('saved');
  await onStaging('/?read');
  await onStaging('/', { form: { sign: 'tester' } });

  const { stdout, stderr } = await site.run('promote', '--yes');

  expect(stderr).toMatch(/Left on staging, as no edit wrote them: \d+ rows of .*wp_guestbook_entries/);
  expect(stdout).toContain('activation runs here: guestbook');
  expect(await live('SELECT title, views FROM wp_guestbook_books; SELECT text FROM wp_guestbook_entries')).toBe(
    'Summer\t100',
  );
  expect(await live("SELECT COUNT(*) FROM wp_posts WHERE post_title = 'Guestbook'")).toBe('1');
  expect(await live('SELECT user_login FROM wp_users')).toBe('admin');
  expect([await option('guestbook_version'), await option('cron')]).toEqual([
    '1',
    expect.stringContaining('guestbook_tidy'),
  ]);
  expect(await site.git('grep', '-c', 'tester', 'HEAD', '--', 'database').catch(() => '')).toBe('');
});

test('after visits, a login and a form with a wrong nonce there is no difference, unless one asks for side effects', async () => {
  await onStaging('/?read');
  await asEditor('/wp-admin/');
  await asEditor('/wp-admin/post-new.php');
  await logIn(site.stagingUrl, 'admin', (await site.secrets()).STAGING_ADMIN_PASSWORD);
  expect(await edit('DO 0', 'wrong')).toBe('-1');

  expect(await diff()).toMatchObject({ same: true, changes: [], files: [] });
  expect((await diff('--side-effects')).changes).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ what: 'user', change: 'added', names: ['tester'] }),
      expect.objectContaining({ what: 'wp_guestbook_books row', change: 'edited' }),
    ]),
  );
});

test('edits to rows that views have made or changed on both sides merge, and bring the menu that they name', async () => {
  for (let view = 0; view < 5; view++) await site.get('/?read');
  const menu = await queryDirectly(site, 'staging', "SELECT ID FROM wp_posts WHERE post_type = 'wp_navigation'");
  await edit("UPDATE wp_guestbook_books SET title = 'Winter'");
  const layout = await option('guestbook_layout');
  await edit(
    "UPDATE wp_options SET option_value = REPLACE(option_value, 'list', 'grid') WHERE option_name = 'guestbook_layout'",
  );
  await edit(`UPDATE wp_posts SET post_content = '<!-- wp:navigation {"ref":${menu}} /-->' WHERE ID = 2`);

  await site.run('promote', '--yes');

  expect(await live('SELECT title, views FROM wp_guestbook_books')).toBe('Winter\t105');
  expect(await option('guestbook_layout')).toBe(layout.replace('list', 'grid'));
  expect(await live(`SELECT meta_value FROM wp_postmeta WHERE post_id = ${menu} AND meta_key = 'made'`)).toBe(
    'on view',
  );
});

test("on staging, side effects yield to a pull's values, and are no edit afterwards", async () => {
  await site.run('pull', '--commit');
  await site.run('deploy', 'staging');
  expect(await queryDirectly(site, 'staging', 'SELECT views FROM wp_guestbook_books')).toBe('105');

  await onStaging('/?read');
  expect(await diff()).toMatchObject({ same: true });
});

test("an update's migrations run on production, once, while visitors come", async () => {
  await live("INSERT INTO wp_guestbook_books (id, title) VALUES (11, 'Live')");
  await updateOnStaging(2);
  expect(await diff()).toMatchObject({ same: true });

  const load = site.startLoad('/', { clients: 4 });
  const { changes } = await site.json('deploy').finally(() => load.stop());

  expect(load.result.failures).toEqual([]);
  expect(changes).toEqual([expect.stringMatching(/^may migrate their own data.*no rollback undoes: guestbook$/)]);
  expect(await live('SELECT size2 FROM wp_guestbook_books ORDER BY id')).toBe('6\n4');
  expect(await events()).toEqual(['boot 2', 'admin 2']);
});

test("an edit to a migration's column reaches production after that migration", async () => {
  await updateOnStaging(3);
  await edit('UPDATE wp_guestbook_books SET size3 = 99');

  const { stderr } = await site.run('promote', '--yes');

  expect(stderr).toContain('this takes two releases');
  expect(await live('SELECT size3 FROM wp_guestbook_books ORDER BY id')).toBe('99\n4');
  expect(await events()).toEqual(['boot 2', 'admin 2', 'boot 3', 'admin 3']);
});

test('staging takes writes after a column was dropped behind its back, and an edit then still counts', async () => {
  await onStaging('/?read');
  await site.query('staging', 'ALTER TABLE wp_guestbook_books DROP size2; UPDATE wp_guestbook_books SET views = 7');

  expect(JSON.stringify((await diff()).differences)).toMatch(/"views".*"7"/);
  await site.query('staging', 'ALTER TABLE wp_guestbook_books ADD size2 int NOT NULL DEFAULT 0 AFTER views');
  await site.query('staging', 'UPDATE wp_guestbook_books SET views = 105');
});

test("a site's own recipe rebuilds before a visitor sees the change, and the next command tries a failed rebuild again", async () => {
  const rebuild = { after: 'post', matching: ['page'], call: 'guestbook_rebuild', affects_prices: true };
  await site.configure({ 'recipes.guestbook': { plugins: ['guestbook'], rebuilds: [rebuild] } });
  await site.commit();
  await live("INSERT INTO wp_postmeta (post_id, meta_key, meta_value) VALUES (2, 'shown', 'SAMPLE PAGE')");
  await edit("UPDATE wp_posts SET post_title = 'Cheap' WHERE ID = 2");

  const accept = (body) => ['Sample Page|SAMPLE PAGE', 'Cheap|CHEAP'].includes(body);
  const load = site.startLoad('/?shown', { clients: 4, accept });
  await site.run('promote', '--yes', '--on-conflict', 'live').finally(() => load.stop());
  expect([load.result.failures, (await site.get('/?shown')).body]).toEqual([[], 'Cheap|CHEAP']);

  await site.run('exec', 'production', '--', 'touch', 'wp-content/uploads/broken.log');
  expect((await site.run('rollback')).stderr).toMatch(/guestbook_rebuild for 2 failed.*The index is locked\./);
  expect((await site.json('status')).environments[0].problems[0].message).toContain('guestbook_rebuild for 2');
  await site.run('exec', 'production', '--', 'rm', 'wp-content/uploads/broken.log');
  await site.run('unlock');
  expect((await site.get('/?shown')).body).toBe('Sample Page|SAMPLE PAGE');
  expect((await site.json('status')).environments[0].problems).toEqual([]);
});

test('an API credential makes an edit, and a job or a request to the site itself counts as what caused it', async () => {
  await site.configure({ 'environments.staging.guards.cron': false });
  await site.commit();
  await site.run('deploy', 'staging');
  const password = await site.php(
    'staging',
    "echo WP_Application_Passwords::create_new_application_password(1, ['name' => 'API'])[0];",
  );
  const headers = { authorization: `Basic ${btoa(`admin:${password}`)}` };
  const answer = await onStaging('/?rest_route=/wp/v2/settings', { headers, form: { description: 'By API' } });
  expect(answer.status).toBe(200);
  await onStaging('/?store=guestbook_by_visit&queue=guestbook_by_visitors_job');
  const { body: _wpnonce } = await asEditor('/wp-admin/admin-ajax.php', { action: 'guestbook_nonce' });
  await asEditor('/wp-admin/admin-ajax.php', { action: 'guestbook_later', _wpnonce });
  const stored = "SELECT COUNT(*) FROM wp_options WHERE option_name LIKE 'guestbook_by_%'";
  await vi.waitUntil(async () => (await queryDirectly(site, 'staging', stored)) === '4', {
    timeout: 120_000,
    interval: 500,
  });

  const { names } = (await diff()).changes.find(({ what }) => what === 'setting');
  expect(names).toEqual([
    'blogdescription',
    'guestbook_by_job',
    'guestbook_by_loopback',
    'using_application_passwords',
  ]);
});

test("a theme's new pattern shows at once", async () => {
  const pattern = (name) => ({ [`${THEME}/patterns/${name}.php`]: `<?php /* Title: ${name}\nSlug: plain/${name} */` });
  await site.configure({ 'recipes.guestbook': { plugins: ['guestbook'] } });
  for (const [name, expected] of [
    ['first', 'plain/first'],
    ['second', 'plain/first plain/second'],
  ]) {
    await site.commit(pattern(name));
    await site.run('deploy', '--on-conflict', 'live');
    expect((await site.get('/?patterns')).body).toBe(expected);
  }
});

test("a deactivation's hook runs on production", async () => {
  await clickOnPluginsPage('deactivate');

  expect((await site.run('promote', '--yes', '--on-conflict', 'live')).stdout).toContain(
    'deactivation runs here: guestbook',
  );
  expect(await option('cron')).not.toContain('guestbook_tidy');
});

test("staging's backup has the triggers of its notes, and restores; production has none", async () => {
  const triggers = 'SELECT COUNT(*) FROM information_schema.triggers WHERE trigger_schema = DATABASE()';
  await site.run('backup', 'staging', '-o', '../staging.tar');
  const archive = join(site.directory, '../staging.tar');
  const { stdout: dump } = await execa('sh', ['-c', 'tar -xOf "$0" database.sql.gz | gunzip', archive]);
  expect(dump).toContain('staging_note_');

  await site.run('restore', 'staging', archive, '--yes', '--ref', 'HEAD');
  await site.query('staging', "INSERT INTO wp_guestbook_entries (text) VALUES ('after')");
  expect(await site.query('staging', "SELECT COUNT(*) FROM wp_guestbook_entries WHERE text = 'after'")).toBe('1');
  expect(await site.query('staging', `${triggers} AND action_statement LIKE '%notes_site1%'`)).toBe('0');
  expect(await site.query('production', triggers)).toBe('0');
});
