import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { checkTempestaConfig } from '../../../src/proxy/tempesta/config/check.js';
import { readConfigFile, readIncludeFromDisk } from '../../../src/proxy/tempesta/config/files.js';
import { SHOP } from './configs.js';

const folder = mkdtempSync(join(tmpdir(), 'tempesta-'));
afterAll(() => rmSync(folder, { recursive: true }));

function check(content: string | Buffer): string[] {
  const path = join(folder, 'main.conf');
  writeFileSync(path, content);
  return checkTempestaConfig(readConfigFile(path), readIncludeFromDisk).map(
    ({ file = '', line, column, severity, message }) => `${file}:${line}:${column} ${severity} ${message}`,
  );
}

const MB = 1024 * 1024;

test.each([
  ['CRLF', SHOP.replaceAll('\n', '\r\n')],
  ['a Latin-1 comment', Buffer.from(`# café\n${SHOP}`, 'latin1')],
  ['a last comment with no line feed', `${SHOP}# end`],
  ['exactly 1 MB', `${SHOP}#`.padEnd(MB, 'x')],
])('accepts a file with %s', (_, content) => {
  expect(check(content)).toEqual([]);
});

test.each([
  ['a BOM', `\uFEFF${SHOP}`, /^:1:1 error .*byte-order mark/],
  ['UTF-16LE', Buffer.from(`\uFEFF${SHOP}`, 'utf16le'), /^:1:1 error .*Save as UTF-8/],
  ['UTF-16BE', Buffer.from(`\uFEFF${SHOP}`, 'utf16le').swap16(), /^:1:1 error .*Save as UTF-8/],
  ['UTF-16 with no mark', Buffer.from(SHOP, 'utf16le'), /^:1:2 error This is a NUL byte/],
  ['CR line ends', '# a\rcache 1;\r', /^:1:4 error .*CR alone/],
  ['no last line feed', 'listen 80;\n cache 1;', /^:2:2 error .*drops a last line/],
  ['an include that ends in CRLF', '!include /a\r\n', /^:1:1 error .*CRLF/],
  ['a quoted include', '!include "/a";\n', /^:1:1 error .*no quotes/],
  ['more than 1 MB', '#'.repeat(MB + 1), /^:1:1 error .*limit of 1 MB/],
  ['deep nesting', `${'a{'.repeat(10_000)}\n`, /^:1:34 error .*limit of 16/],
  ['too many tokens', ';\n'.repeat(200_000), /^:100001:1 error .*limit of 100000/],
  ['too many includes', '!include a\n'.repeat(257), /^:257:1 error .*limit of 256/],
])('names the one cause in a file with %s', (_, content, problem) => {
  expect(check(content)).toEqual([expect.stringMatching(problem)]);
});

test('a flood of warnings is cut short and hides no error', () => {
  const problems = check(`${'junk;\n'.repeat(1000)}cache 9;\n`);
  expect(problems.slice(200)).toEqual([
    ':201:1 warning There are more than 200 warnings; the rest are left out.',
    ':1001:7 error cache needs a whole number from 0 to 2, not "9".',
  ]);
});

test('checks the *.conf files under an include, in its place', () => {
  const parts = join(folder, 'parts');
  mkdirSync(join(parts, 'deep'), { recursive: true });
  writeFileSync(join(parts, 'deep/web.conf'), 'srv_group web { server 10.0.0.2; }\ncache 9;');
  writeFileSync(join(parts, 'notes.txt'), '}');
  expect(check(`!include ${parts}\nvhost a { proxy_pass web; }\nhttp_chain { -> a; }\n`)).toEqual([
    `${parts}/deep/web.conf:2:7 error cache needs a whole number from 0 to 2, not "9".`,
  ]);
});

test('what an unread include may hold is only a warning', () => {
  expect(check(`!include ${folder}/absent\nhttp_chain { -> a; }\n`)).toEqual([
    expect.stringMatching(/^:1:1 warning This include was not read/),
    ':2:17 warning There is no vhost "a". It may be in an !include that was not read.',
  ]);
});

test('includes count towards the size limit', () => {
  const half = join(folder, 'half.conf');
  writeFileSync(half, '#'.repeat(MB / 2));
  expect(check(`!include ${half}\n`.repeat(2))).toEqual([expect.stringContaining('limit of 1 MB')]);
});
