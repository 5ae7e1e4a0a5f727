import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePort, visit } from '../support/http.js';
import { createSite, plainTheme } from '../support/site.js';
import { tempestaServer } from '../support/tempesta.js';

const stored = new Map();

let site, server, front;

/** Production's cache as Tempesta's is documented: by host and URI, blind to Set-Cookie, and purged one URL at a time. */
function cacheBefore(port) {
  return createServer(async ({ method, url, headers }, response) => {
    const key = headers.host + url;
    const isCached = !headers.cookie?.includes('wordpress_');
    if (method === 'PURGE') stored.delete(key);
    if (method === 'PURGE' && headers['x-tempesta-cache'] !== 'get') return response.end();
    const page =
      (isCached && stored.get(key)) ||
      (await visit(`http://shop.test:${port}${url}`, { headers: { host: headers.host } }));
    if (isCached && !/private|no-store|no-cache/.test(page.headers['cache-control'])) stored.set(key, page);
    response
      .writeHead(page.status, { 'x-staging-release': page.release ?? '' })
      .end(method === 'PURGE' ? '' : page.bytes);
  });
}

beforeAll(async () => {
  server = await tempestaServer();
  site = await createSite({ host: 'shop.test' });
  const port = await freePort();
  // On every address, as WordPress purges from its container.
  front = cacheBefore(port).listen(site.port, '0.0.0.0');
  await site.configure({
    cache: true,
    proxy: { kind: 'tempesta', external: { ...server.external, ports: { production: port } } },
  });
  await site.write({ 'site/cookie.php': '<?php setcookie("cart", "7"); echo "yours";' });
  await site.usePlainTheme('first');
  await site.run('deploy');
});
afterAll(async () => {
  await site?.[Symbol.asyncDispose]();
  front?.close();
  await server?.[Symbol.asyncDispose]();
});

const has = (path) => stored.has(`shop.test:${site.port}${path}`);

test("a deploy warms the sitemap's pages, and what is personal is never stored", async () => {
  const paths = ['/cookie.php', '/wp-login.php', '/?rest_route=/', '/nothing-here'];
  for (const path of paths) await site.get(path);

  expect([has('/'), has('/sample-page/')]).toEqual([true, true]);
  expect(paths.filter(has)).toEqual([]);
});

test('a deploy leaves no stale page, also outside the sitemap, and reloads nothing', async () => {
  const calls = await server.calls();
  const path = '/?s=a%20"b"';
  await site.get(path);
  expect([...stored.keys()].filter((key) => key.includes('?s=a'))).toHaveLength(1);
  await site.commit(plainTheme('second'));
  await site.run('deploy');

  expect([...stored].filter(([, { release }]) => release !== 'production/2').map(([key]) => key)).toEqual([]);
  expect((await site.get(path)).body).toContain('<h1>second</h1>');
  expect(await server.calls()).toEqual(calls);
});

test('publishing purges, and so does cache purge', async () => {
  await site.php('production', "wp_update_post(['ID' => 2, 'post_content' => 'Published']);");
  expect((await site.get('/sample-page/')).body).toContain('Published');

  for (const links of [['/sample-page/'], []]) {
    await site.query('production', `UPDATE wp_posts SET post_content = 'By hand ${links.length}' WHERE ID = 2`);
    expect((await site.get('/sample-page/')).body).not.toContain(`By hand ${links.length}`);
    await site.run('cache', 'purge', ...links);
    expect(stored.get(`shop.test:${site.port}/sample-page/`).body).toContain(`By hand ${links.length}`);
  }
});

test('destroy leaves the file as it found it', async () => {
  await site.run('destroy', 'production', '--yes');

  expect(await server.read('tempesta_fw.conf')).toBe('');
});
