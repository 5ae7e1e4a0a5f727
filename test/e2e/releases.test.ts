import { chmod, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePort, isLoggedIn, logIn, visit } from '../support/http.js';
import { databaseTool, docker, inventory } from '../support/server.js';
import { createSite, plainTheme, THEME } from '../support/site.js';

const UPLOADS = 'wp-content/uploads';

let site;
const shell = async (line) => (await site.run('exec', 'production', '--', 'sh', '-c', line)).stdout;

beforeAll(async () => {
  site = await createSite();
  await site.run('deploy');
});
afterAll(() => site?.[Symbol.asyncDispose]());

test('with no input, the first deploy gives a fresh WordPress that the generated password opens', async () => {
  const cookie = await logIn(site.url, 'admin', (await site.secrets()).PRODUCTION_ADMIN_PASSWORD);
  const [post] = JSON.parse((await site.get('/wp-json/wp/v2/posts')).body);

  expect((await site.get()).body).toContain('Hello world!');
  expect(await visit(post.link)).toMatchObject({ status: 200, release: 'production/1' });
  expect(await isLoggedIn(site.url, cookie)).toBe(true);
});

test('a localhost URL binds loopback only, and nothing else is published', async () => {
  const containers = await docker.listContainers();
  const ours = containers.filter(({ Names: [name] }) => name.includes(site.name) || name.endsWith(`-${site.port}`));

  expect(ours.flatMap(({ Ports }) => Ports.filter((port) => port.PublicPort))).toEqual([
    { IP: '127.0.0.1', PublicPort: site.port, PrivatePort: 8080, Type: 'tcp' },
  ]);
});

test('deploying what is live does nothing, even from a commit that changes neither site/ nor database/', async () => {
  const before = await inventory(site);
  await site.commit({ 'README.md': 'Notes' });

  expect(await site.json('deploy')).toMatchObject({ changed: false, release: 1 });
  expect(await inventory(site)).toEqual(before);
});

test('a changed secret is a change, and the data stays', async () => {
  await site.query('production', "UPDATE wp_posts SET post_title = 'Written on production' WHERE ID = 1");
  const env = { PRODUCTION_ADMIN_PASSWORD: 'from the environment' };
  const { stdout } = await site.start(['deploy', '--json'], { env });

  expect(JSON.parse(stdout)).toMatchObject({ changed: true, release: 2, previousRelease: 1, database: 'keep' });
  expect(await logIn(site.url, 'admin', env.PRODUCTION_ADMIN_PASSWORD)).toBeDefined();
  expect((await site.get()).body).toContain('Written on production');
});

test('a deploy ships the commit, says what it leaves out, and takes --ref', async () => {
  await site.usePlainTheme('tagged');
  await site.git('tag', 'earlier');
  await site.commit(plainTheme('committed'));
  await site.write({ ...plainTheme('uncommitted'), 'site/new.txt': 'new' });

  expect((await site.run('deploy')).stderr).toContain(
    `warning: Uncommitted changes are left out: ${THEME}/index.php, site/new.txt.`,
  );
  expect((await site.get()).body).toContain('<h1>committed</h1>');
  await site.run('deploy', '--ref', 'earlier');
  expect((await site.get()).body).toContain('<h1>tagged</h1>');
  await site.commit();
});

test('files arrive byte for byte, and go as git has them go', async () => {
  const odd = `site/a "b" $c 日本語 😀/${'long'.repeat(40)}.txt`;
  const bytes = Buffer.from([0xff, 0xfe, 0, 13, 10, 10]);
  const original = await shell('md5sum < wp-trackback.php');
  await site.write({ [odd]: bytes, 'site/empty': '', 'site/tool.sh': 'echo ran', 'site/thing/inner': 'inner' });
  await site.write({ 'site/wp-trackback.php': 'covered', 'site/other': 'file', 'site/wp-config.php': '<?php die;' });
  await chmod(join(site.directory, 'site/tool.sh'), 0o755);
  await symlink('thing', join(site.directory, 'site/link'));
  await site.commit({ 'site/.gitattributes': 'tool.sh export-ignore' });
  expect((await site.run('deploy')).stderr).toContain('warning: site/wp-config.php is left out');

  expect((await site.get(`/${odd.slice(5).split('/').map(encodeURIComponent).join('/')}`)).bytes).toEqual(bytes);
  expect(await shell('./tool.sh; cat empty link/inner wp-trackback.php; stat -c " %U" thing')).toBe(
    'ran\ninnercovered www-data',
  );

  await site.write({ 'site/other': null, 'site/link': null, 'site/wp-config.php': null, [odd]: null });
  await site.commit({ 'site/thing': 'file', 'site/other/inner': 'inner', 'site/wp-trackback.php': null });
  await site.run('deploy');
  expect(await shell('cat thing other/inner; ls -d link a* 2>/dev/null; true')).toBe('fileinner');
  expect(await shell('md5sum < wp-trackback.php')).toBe(original);
});

test('uploads outlive releases, and git never overwrites one that was written on the site', async () => {
  const inGit = (files) =>
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`site/${UPLOADS}/${name}`, text]));
  await site.commit(inGit({ 'a/changed.txt': 'first', 'a/deleted.txt': 'first', 'a/script.php': '<?php echo 1;' }));
  await site.run('deploy');
  const upload = await site.php('production', "echo wp_upload_bits('order.txt', null, 'uploaded')['url'];");
  await shell(`printf site > ${UPLOADS}/a/both.txt; rm ${UPLOADS}/a/deleted.txt`);

  await site.commit(inGit({ 'a/changed.txt': 'second', 'a/both.txt': 'git' }));
  const { stderr } = await site.run('deploy');

  expect(stderr).toContain('warning: The site has its own version of these uploads, which stays: a/both.txt.');
  expect((await visit(upload)).body).toBe('uploaded');
  expect(await shell(`cd ${UPLOADS}/a; ls; cat both.txt changed.txt`)).toBe(
    'both.txt\nchanged.txt\nscript.php\nsitesecond',
  );
  expect((await site.get(`/${UPLOADS}/a/script.php`)).status).toBe(403);
});

test('--db replace needs consent, and what it replaced can still be read', async () => {
  const title = 'SELECT post_title FROM wp_posts WHERE ID = 1';
  await site.commit({ 'database/site.sql': await databaseTool(site, 'mariadb-dump', 'site1') });
  await site.query('production', "UPDATE wp_posts SET post_title = 'After the dump' WHERE ID = 1");

  const refused = await site.start(['deploy', '--db', 'replace']);
  expect(refused).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('Add --yes to agree.') });
  expect(await site.json('deploy', '--db', 'keep')).toMatchObject({ changed: false });
  expect(await site.query('production', title)).toBe('After the dump');

  const { previousRelease, database } = await site.json('deploy', '--yes', '--db', 'replace');
  expect(database).toBe('replace');
  expect(await site.query('production', title)).toBe('Written on production');
  expect((await site.run('db', 'query', 'production', title, '--release', String(previousRelease))).stdout).toBe(
    'After the dump',
  );
  expect(await site.json('deploy')).toMatchObject({ changed: false });
});

test('a commit that has lost its dump does not empty production, even with --yes', async () => {
  await site.commit({ database: null });
  const refused = await site.start(['deploy', '--yes']);
  const replacing = await site.start(['deploy', '--db', 'replace']);
  await site.git('reset', '--hard', 'HEAD~');

  expect(refused).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/has no dump\.\nUse --db keep/) });
  expect(replacing.stderr).toMatch(/with a fresh install: .*--db keep keeps them/);
});

test("WordPress sees the proxy's word for the visitor's address and scheme, not the visitor's", async () => {
  await site.commit({
    'site/who.php': "<?php require 'wp-load.php'; echo json_encode([$_SERVER['REMOTE_ADDR'], is_ssl()]);",
  });
  await site.run('deploy');
  const forged = { 'x-forwarded-for': '203.0.113.9', 'x-forwarded-proto': 'https' };
  const { NetworkSettings } = await docker.getContainer(`staging-proxy-127.0.0.1-${site.port}`).inspect();

  const [address, secure] = JSON.parse((await site.get('/who.php', { headers: forged })).body);
  expect(address).not.toBe('203.0.113.9');
  expect(Object.values(NetworkSettings.Networks).map(({ IPAddress }) => IPAddress)).not.toContain(address);
  expect(secure).toBe(false);
});

test('a deploy brings back containers that were removed by hand, with their data', async () => {
  const { containers } = await inventory(site);
  const ours = containers.filter((name) => name.includes(site.name) || name.endsWith(`-${site.port}`));
  for (const name of ours) await docker.getContainer(name).remove({ force: true });
  expect((await site.json('status')).environments[0]).toMatchObject({ state: 'down', containers: { web: 'missing' } });

  expect(await site.json('deploy')).toMatchObject({ changed: true, database: 'keep' });
  expect(await site.query('production', 'SELECT post_title FROM wp_posts WHERE ID = 1')).toBe('Written on production');
  expect((await site.get(`/${UPLOADS}/a/both.txt`)).body).toBe('site');
});

test('a new port in the URL moves the site, and frees the old port', async () => {
  const url = `http://localhost:${await freePort()}`;
  await site.configure({ url });

  expect((await site.start(['deploy'])).stderr).toContain(`This moves production from ${site.url} to ${url}`);
  await site.run('deploy', '--yes');
  expect((await visit(url)).body).toContain(`href="${url}/wp-content/themes/plain/style.css"`);
  await expect(site.get()).rejects.toThrow('ECONNREFUSED');
});
