import { rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePort, isLoggedIn, logIn, visit } from '../support/http.js';
import { createSite, plainTheme, THEME } from '../support/site.js';

const OWNER = process.getuid() || 1234;

let site, url;

beforeAll(async () => {
  site = await createSite();
  const port = await freePort();
  url = `http://${site.name}.localhost:${port}`;
  await site.configure({
    url: 'https://shop.example',
    server: 'ssh://deploy@shop.example',
    'environments.local.port': port,
  });
  await site.write({
    ...plainTheme('uncommitted'),
    '.env': null,
    'site/upload.php': `<?php require 'wp-load.php'; wp_upload_bits('a.txt', null, 'a', '2030/01');`,
  });
  await execa('chown', ['-R', String(OWNER), join(site.directory, 'site')]);
});
afterAll(async () => {
  await site?.run('destroy', 'local', '--yes');
  await site?.[Symbol.asyncDispose]();
});

test("it needs no secret and no server, has the image's theme, and lets anyone log in", async () => {
  expect(await site.json('deploy', 'local')).toMatchObject({ url, database: 'install' });
  const { body, headers } = await visit(url);
  const asset = url + /\/wp-image-themes\/[^'")]*\.(?:css|woff2)/.exec(body)[0];

  expect(headers['x-robots-tag']).toContain('noindex');
  expect((await visit(asset)).status).toBe(200);
  expect(await isLoggedIn(url, await logIn(url, 'admin', 'local'))).toBe(true);
  expect(await logIn(url, 'admin', 'other')).toBeUndefined();
});

test('an edit shows at once, also when the editor saves by renaming', async () => {
  await site.php('local', "switch_theme('plain');");
  expect((await visit(url)).body).toContain('<h1>uncommitted</h1>');
  await site.write({ 'site/saved': '<h1>edited</h1>' });
  await rename(join(site.directory, 'site/saved'), join(site.directory, THEME, 'index.php'));

  expect((await visit(url)).body).toBe('<h1>edited</h1>');
  expect(await site.json('deploy', 'local')).toMatchObject({ changed: false });
});

test("what WordPress writes lands in the working tree, as the user's", async () => {
  await execa('chown', ['-R', String(OWNER), join(site.directory, 'site')]);
  await visit(`${url}/upload.php`);

  expect((await stat(join(site.directory, 'site/wp-content/uploads/2030/01/a.txt'))).uid).toBe(OWNER);
});

test("a snapshot has production's URL, and an uncommitted edit of the dump deploys", async () => {
  await site.run('snapshot', 'local', '--commit');
  const path = 'database/2-rows/wp_posts.0000000000.sql';
  const rows = await site.read(path);
  await site.write({ [path]: rows.replace('Hello world!', 'By hand') });
  await site.run('deploy', 'local');

  expect(rows).toContain("'https://shop.example/?p=1'");
  expect(rows).not.toContain('localhost');
  expect(await site.query('local', 'SELECT post_title FROM wp_posts WHERE ID = 1')).toBe('By hand');
});
