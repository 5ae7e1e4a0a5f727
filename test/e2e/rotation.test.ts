import { randomBytes } from 'node:crypto';
import { Agent, get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { visit } from '../support/http.js';
import { databaseTool, docker, inventory } from '../support/server.js';
import { createSite, plainTheme, untilPrinted } from '../support/site.js';

// Holds a request until /tmp/go exists, then for five seconds more.
const SLOW = `<?php touch('/tmp/began');
  for ($i = 0; $i < 2400 && !file_exists('/tmp/go'); $i++) { usleep(50000); clearstatcache(); }
  sleep(5); echo 'finished ', file_get_contents('php://input');`;
const LATE = `<?php ignore_user_abort(true); echo 'begun'; flush();
  for ($i = 0; $i < 2400 && !file_exists('wp-content/uploads/go'); $i++) { usleep(50000); clearstatcache(); }
  sleep(2); file_put_contents('wp-content/uploads/late.txt', 'finished');`;
const DOWNLOAD = randomBytes(40 * 1024 * 1024);
const WAIT = { timeout: 60_000, interval: 50 };

let site;

beforeAll(async () => {
  site = await createSite();
  await site.usePlainTheme('version 0');
  await site.run('deploy');
  await site.commit({ 'database/site.sql': await databaseTool(site, 'mariadb-dump', 'site1') });
});
afterAll(() => site?.[Symbol.asyncDispose]());

// Enough for two releases to be pruned. `npm run bench -- rotations` makes a hundred.
test('six deploys under 32 keep-alive clients fail no request', { timeout: 900_000 }, async () => {
  const load = site.startLoad('/', { clients: 32, accept: (body) => /<h1>version \d+<\/h1>.*<\/html>/s.test(body) });
  try {
    await vi.waitUntil(() => load.result.served >= 32, WAIT);
    for (let version = 1; version <= 6; version++) {
      await site.commit(plainTheme(`version ${version}`));
      await site.run('deploy', '--yes', '--db', version % 2 === 1 ? 'replace' : 'keep');
      expect((await site.get()).body).toContain(`<h1>version ${version}</h1>`);
      // Outside a switch, the visitors come seldom.
      await vi.waitUntil(() => load.result.releases[`production/${version + 1}`], WAIT);
    }
  } finally {
    await load.stop();
  }

  console.info(`${load.result.served} requests served, ${load.result.failures.length} failed`);
  expect(load.result.failures).toEqual([]);
  expect(Object.keys(load.result.releases)).toEqual(Array.from({ length: 7 }, (_, i) => `production/${i + 1}`));
});

test('what is left is one web container, and the images and data of five releases', async () => {
  const own = (names) => names.filter((name) => name.includes(site.name)).map((name) => name.split('production')[1]);
  const { containers, images, volumes, schemas } = await inventory(site);

  expect(own(containers)).toEqual(['_database', '_web_7']);
  expect(own(images)).toEqual([':3', ':4', ':5', ':6', ':7']);
  expect(own(volumes)).toEqual(['_database', '_gate', '_uploads']);
  expect(schemas.toSorted()).toEqual(['site2', 'site4', 'site6', 'user site2', 'user site4', 'user site6']);
});

test('a five-second request and a slow download that began before the switch complete on the old release', async () => {
  await site.commit({ 'site/slow.php': SLOW, 'site/large.bin': DOWNLOAD });
  const { release: old } = await site.json('deploy');
  const slow = site.get('/slow.php', { form: { order: '7' } });
  const download = await new Promise((resolve) => get(`${site.url}/large.bin`, { agent: false, family: 4 }, resolve));
  await site.run('exec', 'production', '--', 'timeout', '30', 'sh', '-c', 'until [ -e /tmp/began ]; do sleep .1; done');

  await site.commit({ 'site/large.bin': null });
  const deploy = site.start(['deploy']);
  await untilPrinted(deploy, 'Drain the old container...');
  const go = await docker
    .getContainer(`staging_${site.name}_production_web_${old}`)
    .exec({ Cmd: ['touch', '/tmp/go'] });
  await go.start({ Detach: true });

  expect((await site.get()).release).toBe(`production/${old + 1}`);
  expect(await slow).toMatchObject({ status: 200, body: 'finished order=7', release: `production/${old}` });
  expect((await buffer(download)).equals(DOWNLOAD)).toBe(true);
  expect(await deploy).toMatchObject({ exitCode: 0, stderr: expect.not.stringContaining('warning') });
});

test('PHP that works on for a visitor who has left gets to finish before its container stops', async () => {
  await site.commit({ 'site/late.php': LATE });
  await site.run('deploy');
  // Straight to Apache, and closed with an answer unread, which resets the connection: no drain can see it then.
  const leave = 'exec 3<>/dev/tcp/127.0.0.1/80; printf "GET /late.php HTTP/1.0\\r\\n\\r\\n" >&3; read -r -n 1 <&3';
  await site.run('exec', 'production', '--', 'bash', '-c', leave);

  const deploy = site.start(['deploy', '--force']);
  await untilPrinted(deploy, 'Stop the old container...');
  await site.run('exec', 'production', '--', 'touch', 'wp-content/uploads/go');
  expect((await deploy).exitCode).toBe(0);
  expect((await site.get('/wp-content/uploads/late.txt')).body).toBe('finished');
});

test('a connection that sat idle through a deploy gets the new release, which sees the same visitor', async () => {
  await site.commit({ 'site/who.php': '<?php echo $_SERVER["REMOTE_ADDR"], " ", file_get_contents("php://input");' });
  const agent = new Agent({ keepAlive: true });
  await site.get('/', { agent });
  const { release } = await site.json('deploy', '--db', 'keep');
  const { body } = await site.get('/who.php', { form: { order: '7' } });

  expect(body).toMatch(/^[\d.]+ order=7$/);
  expect(await site.get('/who.php', { agent, form: { order: '7' } })).toMatchObject({
    reusedSocket: true,
    status: 200,
    body,
    release: `production/${release}`,
  });
});

test('production fails no request while staging and another site come and go on its port', async () => {
  const load = site.startLoad('/', { clients: 8, perSecond: 10 });
  try {
    await using other = await createSite({ port: site.port, host: 'other.localhost' });
    await Promise.all([site.run('deploy', 'staging'), other.run('deploy')]);
    expect((await visit(site.stagingUrl)).release).toBe('staging/1');
    expect((await other.get()).body).toContain(other.name);
    await site.run('destroy', 'staging', '--yes');
    expect((await visit(site.stagingUrl)).status).toBe(404);
  } finally {
    await load.stop();
  }

  expect(load.result.failures).toEqual([]);
  expect(Object.keys(load.result.releases)).toHaveLength(1);
});

test('a second deploy waits for the first, says for whom, and finds nothing left to do', async () => {
  await site.commit(plainTheme('version 7'));
  const first = site.start(['deploy']);
  await untilPrinted(first, 'Build release');
  const second = await site.run('deploy');

  expect((await first).exitCode).toBe(0);
  expect(second.stderr).toMatch(/^Waiting for \S+ \(deploying production of test-\w+ since /m);
  expect(second.stdout).toMatch(/^Nothing to do/);
});
