import { expect, test } from 'vitest';
import { restartOnlyChanges } from '../../../src/proxy/tempesta/config/restart.js';
import { SHOP } from './configs.js';

test.each([
  ['cache 2;', 'cache 1;', ['cache']],
  ['cache 2;', '', ['cache']],
  ['cache 2;', 'cache 2; keepalive_timeout 5; hdr_via a;', ['hdr_via', 'keepalive_timeout']],
  ['172.16.0.0/12', '172.17.0.0/16', ['cache_purge_acl']],
  ['timeout 5;', 'timeout 6;', ['health_check']],
  ['HTTP/1.1\\r\\n', 'HTTP/1.1rn', ['health_check']],
  ['attack reply', 'attack drop', ['block_action']],
  ['cache 2;', 'cache\n  "0x2" ; # replicated', []],
  ['immediate', 'IMMEDIATE', []],
  ['127.0.0.1 172.16.0.0/12', '172.16.0.0/12 127.0.0.1', []],
  ['resp_code 2* 301;\n  timeout 5;', 'timeout 5; resp_code 2* 301;', []],
  ['listen 80;', 'listen 81;', []],
  ['blue backup=green', 'green backup=blue', []],
  ['-> shop;', '-> cache_ttl = 5;', []],
])('changing %j to %j needs a restart for %j', (from, to, names) => {
  expect(SHOP).toContain(from);
  expect(restartOnlyChanges(SHOP, SHOP.replace(from, to))).toEqual(names);
});

test('a last line with no line feed never reached Tempesta', () => {
  expect(restartOnlyChanges('listen 80;\ncache 1;', 'listen 80;\ncache 1;\n')).toEqual(['cache']);
});

test('moving a directive into an included file changes nothing', () => {
  expect(restartOnlyChanges('cache 1;\n', '!include /a\n', () => [{ text: 'cache 1;' }])).toEqual([]);
});
