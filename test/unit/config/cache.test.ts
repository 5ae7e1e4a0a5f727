import { expect, test } from 'vitest';
import { routeFor } from '../../../src/proxy/routes.js';
import { failure, HEAD, load } from './support.js';

const NGINX = `${HEAD}proxy: { kind: nginx }\n`;
const EXTERNAL = 'external: { config: /etc/proxy.conf, reload: "true" }';

test.for([
  ['true', { ttl: 600, warm: 50 }],
  ['{ ttl: 5 }', { ttl: 5, warm: 50 }],
  ['{ warm: 0 }', { ttl: 600, warm: 0 }],
  ['false', undefined],
  ['', undefined],
])('"cache: %s" has its defaults filled in', async ([written, cache]) => {
  expect((await load(`${NGINX}cache: ${written}`)).cache).toEqual(cache);
});

test("only production's route has the cache", async () => {
  const config = await load(`${NGINX}cache: { ttl: 5 }\nenvironments: { staging: { route: cookie } }`);
  expect(config.environments.map((each) => routeFor(config, each).cache)).toEqual([{ ttl: 5 }, undefined]);
});

test('Tempesta may have a cache, and HAProxy may say that it has none', async () => {
  expect((await load(`${HEAD}cache: true\nproxy: { kind: tempesta, ${EXTERNAL} }`)).cache).toBeDefined();
  expect((await load(`${HEAD}cache: false`)).cache).toBeUndefined();
});

test.for([
  [`${HEAD}cache: true`, '3:1: cache needs proxy.kind nginx or tempesta: HAProxy cannot purge a page'],
  [`${HEAD}cache: true\nproxy: { kind: nginx, ${EXTERNAL} }`, '3:1: cache cannot be used with an nginx that you run'],
  [`${NGINX}cache: 600`, '4:8: cache must be true, false or { ttl: SECONDS, warm: PAGES }.'],
  [`${NGINX}cache: { ttl: 0 }`, '4:15: cache.ttl must be a whole number of seconds from 1 to 36000.'],
  [`${NGINX}cache: { ttl: 10m }`, '4:15: cache.ttl must be a whole number of seconds from 1 to 36000.'],
  [`${NGINX}cache: { warm: 1.5 }`, '4:16: cache.warm must be a whole number of pages from 0 to 10000.'],
  [`${NGINX}cache: { tll: 5 }`, '4:10: cache has an unknown key tll.'],
])('a cache that cannot work is refused: %j', async ([yaml, message]) => {
  expect((await failure(load(yaml))).message).toContain(`staging.yml:${message}`);
});
