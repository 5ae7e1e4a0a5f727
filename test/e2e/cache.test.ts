import { Agent } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { logIn, visit } from '../support/http.js';
import { enterStaging } from '../support/routes.js';
import { docker } from '../support/server.js';
import { createSite, THEME } from '../support/site.js';

// Every rendering differs, so two equal bodies came from the cache.
const theme = (text) => ({
  [`${THEME}/index.php`]: `<html><h1>${text}</h1><!-- <?= bin2hex(random_bytes(8)) ?> -->
    <?php while (have_posts()) { the_post(); the_title(); the_content(); echo get_comments_number(), ' comments'; } ?></html>`,
});
const ANSWERS = {
  plain: '',
  cookie: `setcookie('a', 'b');`,
  'no-store': `header('Cache-Control: no-store');`,
  private: `header('Cache-Control: max-age=60'); header('Cache-Control: private', false);`,
  vary: `header('Vary: Cookie');`,
  json: `header('Content-Type: application/json');`,
  error: 'http_response_code(500);',
  constant: `require '../../wp-load.php'; define('DONOTCACHEPAGE', true);`,
};
const PURGE_FROM_INSIDE = (port) => `$handle = curl_init('http://staging-proxy-127.0.0.1-${port}:8081/');
  curl_setopt_array($handle, [CURLOPT_CUSTOMREQUEST => 'PURGE', CURLOPT_RETURNTRANSFER => true, CURLOPT_HTTPHEADER => ['Host: localhost:${port}']]);
  curl_exec($handle); echo curl_getinfo($handle, CURLINFO_RESPONSE_CODE);`;

let site;

/** nginx stores a page after it has sent it, but before it reads that connection's next request, which it refuses. */
async function get(path, options) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const page = await site.get(path, { ...options, agent });
  await site.get('/', { method: 'TRACE', agent }).catch(() => undefined);
  agent.destroy();
  return page;
}

const state = async (path, options) => (await get(path, options)).headers['x-staging-cache'];
const body = async (path, options) => (await get(path, options)).body;
const bodies = async (paths) => Promise.all(paths.map((path) => body(path)));
const php = (code) => site.php('production', code);
const sql = (statement) => site.query('production', statement);

beforeAll(async () => {
  site = await createSite();
  await site.configure({ 'proxy.kind': 'nginx', cache: { warm: 3 }, 'environments.staging.route': 'cookie' });
  await site.usePlainTheme('');
  const pages = Object.entries(ANSWERS).map(([name, code]) => [
    `site/answers/${name}/index.php`,
    `<?php ${code} echo bin2hex(random_bytes(8));`,
  ]);
  await site.commit({ ...theme('first'), ...Object.fromEntries(pages) });
  await site.run('deploy');
  await site.run('deploy', 'staging');
  await php(`$wp_rewrite->set_permalink_structure('/%postname%/'); flush_rewrite_rules(false);`);
});
afterAll(() => site?.[Symbol.asyncDispose]());

test('a deploy leaves no stale page, and warms as many of the sitemap as it may', async () => {
  const paths = ['/', '/hello-world/', '/sample-page/', '/category/uncategorized/'];
  await bodies(paths);
  expect(await state(paths[3])).toBe('HIT');
  await site.commit(theme('second'));
  await site.run('deploy');

  const pages = await Promise.all(paths.map((path) => get(path)));
  expect(pages.map(({ headers }) => headers['x-staging-cache'])).toEqual(['HIT', 'HIT', 'HIT', 'MISS']);
  for (const page of pages) expect(page.body).toContain('<h1>second</h1>');
});

test('one stored copy serves browsers with and without gzip, and with the cookie of a counter', async () => {
  const plain = await body('/');
  const zipped = await get('/', { headers: { 'accept-encoding': 'gzip, br', cookie: '_ga=1' } });

  expect(gunzipSync(zipped.bytes).toString()).toBe(plain);
});

test("a visitor's own request is neither served from the cache nor stored", async () => {
  const path = '/answers/plain/';
  const stored = await body(path);
  const cookies = [
    'wordpress_logged_in_a',
    'wp-postpass_a',
    'comment_author_a',
    'woocommerce_items_in_cart',
    'wp_woocommerce_session_a',
  ];
  const own = [
    ...cookies.map((name) => [path, { headers: { cookie: `_ga=1; ${name}=1` } }]),
    [path, { headers: { authorization: 'Basic YTpi' } }],
    [path, { form: { a: 'b' } }],
    ...['?preview=true', '?p=1&preview=true', '?rest_route=/', '?add-to-cart=1', 'index.php'].map((end) => [
      path + end,
    ]),
  ];
  for (const request of own) {
    expect(new Set([stored, await body(...request), await body(...request)]).size, JSON.stringify(request)).toBe(3);
  }
  expect(await body(path)).toBe(stored);
  for (const other of ['/wp-admin/', '/wp-json/', '/wp-json/wp/v2/posts', '/wp-login.php']) {
    expect([other, await state(other)]).toEqual([other, undefined]);
  }

  const cookie = await logIn(site.url, 'admin', (await site.secrets()).PRODUCTION_ADMIN_PASSWORD);
  expect([await state('/'), await state('/', { headers: { cookie } })]).toEqual(['HIT', undefined]);
});

test('a page that an unknown cookie may have shaped is not stored', async () => {
  const path = '/answers/plain/?p=7';
  const shaped = await body(path, { headers: { cookie: 'currency=EUR' } });

  expect(await body(path)).not.toBe(shaped);
  expect(await state(path)).toBe('HIT');
});

test.for(Object.keys(ANSWERS).slice(1))('an answer of the kind "%s" is not stored', async (name) => {
  expect(await body(`/answers/${name}/`)).not.toBe(await body(`/answers/${name}/`));
  expect(await state(`/answers/${name}/`)).toBe('MISS');
});

test("staging's answers never meet production's, under the same URL", async () => {
  const { via } = await enterStaging(site);
  const path = '/answers/plain/?p=8';
  const answers = [await get(path, via), await get(path), await get(path, via), await get(path)];

  expect(answers.map(({ release }) => release)).toEqual(['staging/1', 'production/2', 'staging/1', 'production/2']);
  expect(answers.map(({ headers }) => headers['x-staging-cache'])).toEqual([undefined, 'MISS', undefined, 'HIT']);
});

test('neither a visitor nor staging can purge', async () => {
  const stored = await body('/');
  await get('/', { method: 'PURGE', headers: { 'x-tempesta-cache': 'get' } });
  await get('/', { headers: { 'cache-control': 'no-cache', pragma: 'no-cache' } });

  expect(await site.php('staging', PURGE_FROM_INSIDE(site.port))).toBe('403');
  expect(await body('/')).toBe(stored);
});

test('cache purge refills the pages that it is given, or drops all and warms', async () => {
  const paths = ['/hello-world/', '/', '/category/uncategorized/'];
  await bodies(paths);
  await sql("UPDATE wp_posts SET post_title = 'Behind its back' WHERE ID = 1");
  const fresh = async () => {
    const pages = await Promise.all(paths.map((path) => get(path)));
    return pages.map((page) => [page.headers['x-staging-cache'], page.body.includes('Behind its back')]);
  };

  expect((await site.json('cache', 'purge', `${site.url}/hello-world/#top`, '/nothing/')).pages).toEqual([
    { url: `${site.url}/hello-world/`, status: 200 },
    { url: `${site.url}/nothing/`, status: 404 },
  ]);
  expect(await fresh()).toEqual([
    ['HIT', true],
    ['HIT', false],
    ['HIT', false],
  ]);
  expect((await site.run('cache', 'purge')).stdout).toBe('Purged every page, and fetched 3 pages again.');
  expect(await fresh()).toEqual([
    ['HIT', true],
    ['HIT', true],
    ['MISS', true],
  ]);

  const foreign = await site.start(['cache', 'purge', `http://other.localhost:${site.port}/`]);
  expect(foreign).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(`is not a page of ${site.url}.`) });
});

test('publishing, updating, locking and trashing a post purge its pages, and no others', async () => {
  const lists = [
    '/',
    '/category/uncategorized/',
    '/author/admin/',
    `/${new Date().getUTCFullYear()}/`,
    '/feed/',
    '/category/uncategorized/feed/',
  ];
  const showing = async (text) => (await bodies(lists)).map((each) => each.includes(text));
  const untouched = await body('/sample-page/');
  await bodies(lists);
  expect(await Promise.all(lists.map((path) => state(path)))).toEqual(lists.map(() => 'HIT'));

  const id = await php(
    `echo wp_insert_post(['post_title' => 'News', 'post_content' => 'Draft one', 'post_status' => 'publish', 'post_author' => 1]);`,
  );
  expect([await state('/news/'), await state('/')]).toEqual(['HIT', 'HIT']);
  expect(await showing('Draft one')).not.toContain(false);

  await php(`wp_update_post(['ID' => ${id}, 'post_content' => 'Draft two', 'post_name' => 'новости']);`);
  expect(await showing('Draft two')).not.toContain(false);
  expect((await get('/news/')).status).toBe(301);
  expect(await body('/новости/')).toContain('Draft two');

  await php(`wp_update_post(['ID' => ${id}, 'post_password' => 'sesame']);`);
  expect(await showing('Draft two')).not.toContain(true);
  expect(await body('/новости/')).toContain('post_password');
  expect(await state('/новости/')).not.toBe('HIT');

  await php(`wp_update_post(['ID' => ${id}, 'post_password' => '']);`);
  await body('/новости/');
  expect(await state('/новости/')).toBe('HIT');
  await php(`wp_trash_post(${id});`);
  expect((await get('/новости/')).status).toBe(404);
  expect(await showing('Draft two')).not.toContain(true);
  expect(await body('/sample-page/')).toBe(untouched);
});

test('a comment purges its post once it is approved', async () => {
  const comment = async (author) => {
    const form = { comment_post_ID: '1', author, email: `${author}@example.com`, comment: `Hello from ${author}` };
    expect((await visit(`${site.url}/wp-comments-post.php`, { form })).status).toBe(302);
  };
  await php(`update_option('comments_notify', 0); update_option('moderation_notify', 0);`);
  const stored = await body('/hello-world/');
  await comment('ann');
  expect(await body('/hello-world/')).toBe(stored);

  await sql("UPDATE wp_options SET option_value = '0' WHERE option_name = 'comment_previously_approved'");
  await sql("UPDATE wp_comments SET comment_date_gmt = '2020-01-01'");
  await comment('bob');
  expect(stored).toContain('1 comments');
  expect(await body('/hello-world/')).toContain('2 comments');
});

test('a page that saves a post whenever it is viewed is rendered once for each view', async () => {
  const plugin = `<?php add_action('wp', function () {
    if (is_page('sample-page')) wp_update_post(['ID' => 2, 'menu_order' => get_post(2)->menu_order + 1]);
  });`;
  const file = 'wp-content/mu-plugins/views.php';
  await php(`wp_mkdir_p(dirname('${file}')); file_put_contents('${file}', base64_decode('${btoa(plugin)}'));`);
  await site.run('cache', 'purge', '/sample-page/');
  await php(`unlink('${file}');`);

  expect(await sql('SELECT menu_order FROM wp_posts WHERE ID = 2')).toBe('1');
});

test('the token of the purges shows in no output, and a cached page does not pass for a running release', async () => {
  const token = await php(
    `echo json_decode(file_get_contents('/etc/staging/environment.json'), true)['purge']['headers']['x-staging-purge'];`,
  );
  expect(token).toMatch(/^[0-9a-f]{32}$/);
  for (const args of [['proxy', 'render'], ['logs'], ['logs', '--service', 'proxy'], ['status', '--json']]) {
    expect((await site.run(...args)).stdout).not.toContain(token);
  }

  await body('/');
  await docker.getContainer(`staging_${site.name}_production_web_2`).stop();
  expect(await state('/')).toBe('HIT');
  expect(await site.json('deploy')).toMatchObject({ changed: true });
});

test('a page is kept for ttl seconds, and proxy reload can turn the cache off', async () => {
  await site.configure({ cache: { ttl: 1 } });
  await site.run('proxy', 'reload');
  await body('/answers/plain/');
  await expect.poll(() => state('/answers/plain/'), { timeout: 30_000 }).toBe('EXPIRED');

  await site.configure({ cache: false });
  await site.run('proxy', 'reload');
  expect(await state('/')).toBeUndefined();
  expect((await site.start(['cache', 'purge'])).stderr).toContain('is deployed without a cache.');

  await site.configure({ cache: true });
  expect((await site.run('proxy', 'reload')).stderr).toContain('The cache starts with the next deploy');
  expect(await state('/')).toBeUndefined();
});
