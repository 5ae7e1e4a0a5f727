import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execaNode } from 'execa';
import { afterAll, expect, test } from 'vitest';
import { packagePath } from '../../../src/core/package-files.js';
import { SHOP } from './configs.js';

const folder = mkdtempSync(join(tmpdir(), 'tempesta-'));
afterAll(() => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, 'good.conf'), SHOP);
writeFileSync(join(folder, 'new.conf'), `${SHOP}quic on;\n`);
writeFileSync(join(folder, 'bad.conf'), 'listen 80;\ncache 9;\n');

const check = (...args: string[]) =>
  execaNode(packagePath('dist/cli/main.js'), ['-C', folder, 'proxy', 'check', ...args], { reject: false });

const MESSAGE = 'cache needs a whole number from 0 to 2, not "9".';

test.each([
  ['good.conf', 0, 'good.conf: 0 errors, 0 warnings.'],
  ['new.conf', 0, 'new.conf: 0 errors, 1 warning.'],
  ['bad.conf', 1, `bad.conf:2:7: error: ${MESSAGE}\n  cache 9;\n        ^\nbad.conf: 1 error, 0 warnings.`],
])('%s exits %i, with no site repository', async (file, code, output) => {
  const { exitCode, stdout } = await check('--kind', 'tempesta', file);
  expect(stdout).toContain(output);
  expect(exitCode).toBe(code);
});

test('--json gives each problem with its place', async () => {
  const { exitCode, stdout } = await check('--kind', 'tempesta', 'bad.conf', '--json');
  const problem = { severity: 'error', line: 2, column: 7, message: MESSAGE, excerpt: 'cache 9;\n      ^' };
  expect(JSON.parse(stdout)).toEqual({
    kind: 'tempesta',
    file: 'bad.conf',
    ok: false,
    problems: [{ file: 'bad.conf', ...problem }],
  });
  expect(exitCode).toBe(1);
});

test.each([
  [['--kind', 'tempesta', 'absent.conf'], 'there is no such file'],
  [['--kind', 'tempesta', '.'], 'it is a folder'],
  [['--kind', 'caddy', 'good.conf'], '--kind tempesta'],
  [['good.conf'], '--kind tempesta'],
])('%j is wrong usage', async (args, message) => {
  const { exitCode, stderr } = await check(...args);
  expect(stderr).toContain(message);
  expect(exitCode).toBe(2);
});
