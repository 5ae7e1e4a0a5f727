import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { isLoggedIn, logIn, visit } from '../support/http.js';
import { exportOldSite } from '../support/old-site.js';
import { docker } from '../support/server.js';
import { createSite, plainTheme } from '../support/site.js';

const SECRETS = {
  PRODUCTION_ADMIN_PASSWORD: `pro'd "$HOME" \\n \\ 🔑 admin`,
  STAGING_ADMIN_PASSWORD: `sta"g '\${X}' \\\\ 🧪 admin`,
  PRODUCTION_SMTP: `pro'd "$1" \\' 📮 smtp`,
  STAGING_SMTP: `sta"g \`id\` \\0 📭 smtp`,
};

const WHOLE_DUMP = '.first-deploy/database.sql.gz';

const FILL = `
  $url = home_url();
  wp_update_post(wp_slash(['ID' => 1, 'post_content' => "<p><a href=\\"$url/about/\\">About</a> Smörgås 😀</p><img src=\\"$url/wp-content/uploads/2020/photo.png\\">"]));
  wp_insert_user(['user_login' => 'customer', 'user_pass' => 'customer password']);
  $settings = ['mail' => ['from_name' => 'Café', 'mailer' => 'smtp'], 'smtp' => ['host' => 'old', 'port' => 25, 'pass' => 'old'], 'extra' => [2.0, (object) ['b' => "a\\0b"]]];
  update_option('wp_mail_smtp', $settings);
  update_option('gap_options', ['gap_id' => 'G-OLD', 'gap_enable' => 2]);
  update_option('shop_settings', ['logo' => "$url/logo.png", 'pay' => ['testmode' => 'no', 'limit' => 1.5]]);`;

// The plugin's own steps: libsodium's secretbox under the key in its option, then its getter's stripslashes.
const READ_SMTP = `
  $settings = get_option('wp_mail_smtp');
  $sealed = base64_decode($settings['smtp']['pass']);
  $key = base64_decode(get_option('wp_mail_smtp_mail_key'));
  $settings['smtp']['pass'] = stripslashes(sodium_crypto_secretbox_open(substr($sealed, 24), substr($sealed, 0, 24), $key));
  $settings['extra'] = serialize($settings['extra']);
  echo json_encode($settings);`;

let site, oldUrl;

beforeAll(async () => {
  await using old = await exportOldSite({
    php: FILL,
    files: { 'site/wp-content/uploads/2020/photo.png': 'photo', 'site/wp-config.php': '<?php // old password' },
  });
  oldUrl = old.url;
  site = await createSite({ init: old.init });
  Object.assign(process.env, SECRETS);
  for (const environment of ['production', 'staging']) {
    const fields = `environments.${environment}.fields`;
    const password = `\${${environment.toUpperCase()}_SMTP}`;
    await site.configure({
      [`${fields}.smtp`]: { host: `smtp.${environment}.test`, port: 587, user: environment, password },
      [`${fields}.analytics`]: `G-${environment.toUpperCase()}`,
    });
  }
  await site.configure({ 'environments.staging.fields.options': { shop_settings: { pay: { testmode: 'yes' } } } });
  await site.commit();
  await site.run('deploy', '--verbose');
  await site.run('deploy', 'staging', '--verbose');
});
afterAll(() => site?.[Symbol.asyncDispose]());

test('the first deploy gives the whole site at its new URL', async () => {
  const { body } = await site.get();

  expect(body).toContain('<h1>moved in</h1>');
  expect(body).toContain(`<a href="${site.url}/about/">About</a> Smörgås 😀`);
  expect(body).not.toContain(oldUrl);
  expect((await site.get('/wp-content/uploads/2020/photo.png')).body).toBe('photo');
  expect(await site.query('production', 'SELECT guid FROM shop_posts WHERE ID = 1')).toBe(`${oldUrl}/?p=1`);
});

test("staging's pages link to staging, and staging answers for their assets", async () => {
  const { body } = await visit(site.stagingUrl);
  const assets = [...body.matchAll(/(?:src|stylesheet" href)="([^"]+)"/g)].map(([, url]) => url);

  expect(body).toContain(`<a href="${site.stagingUrl}/about/">`);
  expect(body).not.toContain(site.url);
  expect(assets).toHaveLength(2);
  for (const url of assets) expect(await visit(url)).toMatchObject({ status: 200, release: 'staging/1' });
});

test("each environment's password logs in there, and not on the other", async () => {
  expect(await logIn(site.url, 'admin', SECRETS.PRODUCTION_ADMIN_PASSWORD)).toBeDefined();
  expect(await logIn(site.stagingUrl, 'admin', SECRETS.PRODUCTION_ADMIN_PASSWORD)).toBeUndefined();
  expect(await logIn(site.stagingUrl, 'admin', SECRETS.STAGING_ADMIN_PASSWORD)).toBeDefined();
  expect(await logIn(site.url, 'admin', SECRETS.STAGING_ADMIN_PASSWORD)).toBeUndefined();
});

test.for(['production', 'staging'])('PHP reads back the fields of %s, and decrypts its SMTP password', async (name) => {
  const password = SECRETS[`${name.toUpperCase()}_SMTP`];
  const others = "echo json_encode([get_option('gap_options'), get_option('shop_settings')]);";

  expect(JSON.parse(await site.php(name, READ_SMTP))).toMatchObject({
    mail: { from_name: 'Café', mailer: 'smtp' },
    smtp: { host: `smtp.${name}.test`, port: 587, user: name, pass: password },
    extra: 'a:2:{i:0;d:2;i:1;O:8:"stdClass":1:{s:1:"b";s:3:"a\0b";}}',
  });
  expect(JSON.parse(await site.php(name, others))).toEqual([
    { gap_id: `G-${name.toUpperCase()}`, gap_enable: 2 },
    {
      logo: `${name === 'staging' ? site.stagingUrl : site.url}/logo.png`,
      pay: { testmode: name === 'staging' ? 'yes' : 'no', limit: 1.5 },
    },
  ]);
});

test.for(['keep', 'replace'])('logins survive a deploy with --db %s', async (mode) => {
  const admin = await logIn(site.url, 'admin', SECRETS.PRODUCTION_ADMIN_PASSWORD);
  const customer = await logIn(site.url, 'customer', 'customer password');
  // Only a dump with no fakes can replace production's data.
  const whole = { database: null, 'database/site.sql.gz': await readFile(join(site.directory, WHOLE_DUMP)) };
  await site.commit({ ...plainTheme(mode), ...(mode === 'replace' ? whole : {}) });
  await site.run('deploy', '--db', mode, '--yes');

  expect((await site.get()).body).toContain(`<h1>${mode}</h1>`);
  expect(await isLoggedIn(site.url, admin)).toBe(true);
  expect(await isLoggedIn(site.url, customer)).toBe(true);
});

test('a given hash takes the place of the password', async () => {
  const hash = await site.php('staging', "echo password_hash('from a hash', PASSWORD_BCRYPT);");
  await site.configure({ 'environments.staging.fields.admin': { user: 'admin', hash: '${HASH}' } });
  expect((await site.start(['deploy', 'staging'], { env: { HASH: hash } })).exitCode).toBe(0);

  expect(await logIn(site.stagingUrl, 'admin', 'from a hash')).toBeDefined();
  expect(await logIn(site.stagingUrl, 'admin', SECRETS.STAGING_ADMIN_PASSWORD)).toBeUndefined();
});

test("staging's code cannot reach production's database", async () => {
  const { NetworkSettings } = await docker.getContainer(`staging_${site.name}_production_database`).inspect();
  const [{ IPAddress }] = Object.values(NetworkSettings.Networks);
  const reach = `echo @fsockopen('${IPAddress}', 3306, $code, $message, 1) ? 'open' : 'closed';`;

  expect(await site.php('production', reach)).toBe('open');
  expect(await site.php('staging', reach)).toBe('closed');
});

test("no secret is printed, logged, or shown in Docker's records, the state's record or a release's image", async () => {
  const reveal = 'echo json_encode([DB_PASSWORD, AUTH_KEY, LOGGED_IN_SALT]);';
  const printed = site.printed;
  const generated = JSON.parse(await site.php('production', reveal));
  site.printed = printed;
  await site.configure({ 'environments.production.fields.constants': { API_KEY: '${PRODUCTION_SMTP}' } });
  await site.commit({ 'site/leak.php': "<?php require 'wp-load.php'; error_log('leak ' . API_KEY . DB_PASSWORD);" });
  await site.run('deploy');
  await site.get('/leak.php');
  expect((await site.run('logs')).stdout).toContain('leak [secret][secret]');
  await site.commit({ 'site/wp-content/mu-plugins/leak.php': '<?php throw new Exception("leak " . API_KEY);' });
  expect((await site.start(['deploy', '--verbose', '--json'])).stderr).toContain('Exception: leak [secret]');

  const ours = (await docker.listContainers()).filter(({ Labels }) => Labels['staging.role']);
  const inspected = await Promise.all(ours.map(({ Id }) => docker.getContainer(Id).inspect()));
  const { Image } = inspected.find(({ Name }) => Name.includes(`${site.name}_production_web`));
  const fromImage = await docker.createContainer({ Image });
  const settings = await fromImage.getArchive({ path: '/etc/staging' }).then(buffer, (error) => error.statusCode);
  await fromImage.remove({ v: true });
  const record = `/state/environments/${site.name}_production/record.json`;
  const places = [
    site.printed,
    JSON.stringify([inspected, await docker.getImage(Image).inspect(), await docker.getImage(Image).history()]),
    await buffer(await docker.getContainer('staging-state').getArchive({ path: record })),
    await buffer(await docker.getEvents({ since: 1, until: Math.ceil(Date.now() / 1000) })),
    await site.git('log', '-p'),
  ].join('\n');

  expect(settings).toBe(404);
  for (const mark of ['🔑', '🧪', '📮', '📭', ...generated]) expect(places.includes(mark), mark).toBe(false);
});
