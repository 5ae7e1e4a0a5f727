import { chmodSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { folderDump } from '../../src/formats/dump-folder/open.js';
import { writeDumpFolder } from '../../src/formats/dump-folder/write.js';
import { memoryDump } from '../support/dumps.js';
import { CLI } from '../support/site.js';
import { folderWith, HEAD } from '../unit/config/support.js';
import { diff, site, staging } from '../unit/diff/support.js';

const dump = (blogname, cron = '1') => site({ options: { blogname, cron }, posts: [[1, 'Hello']] });
const RENAMED = 'wp_options\n  ~ option_name=blogname\n      option_value: "Old" → "New"';
const dbDiff = (folder, args, options?) => staging(folder, ['db', 'diff', ...args], options);

test('noise alone exits 0 and is counted, and with --all it exits 1', async () => {
  const folder = folderWith({ 'a.sql': dump('Old'), 'b.sql.gz': gzipSync(dump('Old', '2')) });
  const stderr = 'No difference. 1 row of noise hidden; --all shows it.';
  expect(await dbDiff(folder, ['a.sql', 'b.sql.gz'])).toMatchObject({ exitCode: 0, stdout: '', stderr });
  expect(await dbDiff(folder, ['a.sql', 'b.sql.gz', '--all'])).toMatchObject({ exitCode: 1, stderr: '1 difference.' });
  expect(await dbDiff(folder, ['a.sql', 'b.sql.gz', '--as-fields'])).toMatchObject({ exitCode: 0, stdout: '' });
});

test('a pipe gets no colours where CI is set, in results or in errors', async () => {
  const folder = folderWith({ 'a.sql': dump('Old'), 'b.sql': dump('New') });
  const options = { env: { CI: 'true', NO_COLOR: '' } };
  expect((await dbDiff(folder, ['a.sql', 'b.sql'], options)).stdout).toBe(RENAMED);
  expect((await dbDiff(folder, ['a.sql', 'missing.sql'], options)).stderr).toMatch(/^error: /);
});

test('--json gives each difference and the totals, and no temporary file stays', async () => {
  const [folder, TMPDIR] = [folderWith({ 'a.sql': dump('Old') }), folderWith()];
  const changed = await dbDiff(folder, ['a.sql', '-', '--json'], { input: dump('New', '2'), env: { TMPDIR } });
  const values = [{ column: 'option_value', path: [], change: 'changed', before: 'Old', after: 'New' }];
  const row = { kind: 'row', table: 'wp_options', change: 'changed', key: { option_name: 'blogname' }, values };
  expect(JSON.parse(changed.stdout)).toEqual({ differences: [row], same: false, count: 1, hidden: 1, warnings: [] });
  expect([changed.exitCode, readdirSync(TMPDIR)]).toEqual([1, []]);
  const same = await dbDiff(folder, ['a.sql', 'a.sql', '--json']);
  expect(JSON.parse(same.stdout)).toEqual({ differences: [], same: true, count: 0, hidden: 0, warnings: [] });
});

test('refs, folders, a site and files compare with each other', async () => {
  const folder = folderWith({
    'staging.yml': HEAD,
    'old.sql': dump('Old'),
    'site/plugin.sql': 'CREATE TABLE p (a int);',
  });
  const git = (...args) =>
    execa('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.com', ...args], { cwd: folder });
  await git('init');
  for (const name of [undefined, 'Old', 'New']) {
    if (name) await writeDumpFolder(memoryDump(dump(name)), join(folder, 'database'));
    await git('add', '.');
    await git('commit', '--no-gpg-sign', '-m', 'Change');
  }
  for (const args of [
    ['HEAD~', 'HEAD'],
    ['HEAD~', 'database'],
    ['old.sql', 'HEAD'],
    ['old.sql', '.'],
  ]) {
    expect(await dbDiff(folder, args)).toMatchObject({ exitCode: 1, stdout: RENAMED });
  }
  expect(await dbDiff(folder, ['HEAD', 'database'])).toMatchObject({ exitCode: 0, stdout: '' });
  const early = await dbDiff(folder, ['HEAD~2', 'HEAD']);
  expect(early).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('The commit HEAD~2 holds no dump') });
});

test('two folders give what their files would, though shared files are skipped', async () => {
  const posts = (last) => Array.from({ length: 3000 }, (_, id) => [id + 1, id === 2999 ? last : 'same']);
  const dumps = [site({ posts: posts('a'), users: [[1, 'x']] }), site({ posts: posts('b'), meta: [[1, 1, 'k', 'v']] })];
  const folders = [folderWith(), folderWith()];
  for (const at of [0, 1]) await writeDumpFolder(memoryDump(dumps[at]), folders[at]);
  const ofFolders = async () => diff(await folderDump(folders[0]), await folderDump(folders[1]));
  expect(await ofFolders()).toEqual({ ...(await diff(...dumps)), differences: 3 });
  writeFileSync(join(folders[1], 'mine.sql'), "REPLACE INTO wp_posts VALUES (1,'by hand');\n");
  expect((await ofFolders()).lines).toContain('[-same-]{+by hand+}');
});

test('other prefixes and an UPDATE are warned of', async () => {
  const input = `${dump('Old').replaceAll('wp_', 'x_')}UPDATE x_posts SET ID = 2;\n`;
  const { stderr } = await dbDiff(folderWith({ 'a.sql': dump('Old') }), ['a.sql', '-'], { input });
  expect(stderr).toMatch(/stdin, line 11 changes rows .*\n.*different prefixes: wp_ and x_\./);
});

test.each([
  ['usage', ['a.sql']],
  ['dump-read-twice', ['-', '-']],
  ['dump-missing', ['a.sql', 'typo.sql']],
  ['dump-missing', ['', 'a.sql']],
  ['no-dump', ['a.sql', 'notes']],
  ['dump-truncated', ['a.sql', 'cut.sql']],
  ['not-a-dump', ['page.sql', 'a.sql']],
])('%s exits 2, not 1, for %j', async (code, args) => {
  const files = { 'a.sql': dump('Old'), 'cut.sql': dump('Old').slice(0, -6), 'notes/a.txt': '' };
  const folder = folderWith({ ...files, 'page.sql': '<!DOCTYPE html><html>502</html>' });
  const { exitCode, stdout } = await dbDiff(folder, [...args, '--json']);
  expect([exitCode, JSON.parse(stdout).error.code]).toEqual([2, code]);
});

test('Ctrl-C exits 2, as 1 would say that the dumps differ', async () => {
  const child = dbDiff(folderWith({ 'a.sql': dump('Old') }), ['a.sql', '-'], { input: undefined });
  // More than a pipe holds, so the command is reading by the time that this is written.
  await new Promise((written) => child.stdin.write('-- a comment\n'.repeat(100_000), written));
  child.kill('SIGINT');
  expect(await child).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('Interrupted.') });
});

test('a second Ctrl-C exits 2 as well', async () => {
  // The command waits for git, which never answers.
  const folder = folderWith({ 'a.sql': dump('Old'), git: '#!/bin/sh\n: > asked\nexec sleep 30\n' });
  chmodSync(join(folder, 'git'), 0o755);
  const child = dbDiff(folder, ['HEAD', 'a.sql'], { env: { PATH: `${folder}:${process.env.PATH}` } });
  await expect.poll(() => existsSync(join(folder, 'asked')), { timeout: 30_000 }).toBe(true);
  // Two that come close together count as one.
  const pressing = setInterval(() => child.kill('SIGINT'), 100);
  const result = await child.finally(() => clearInterval(pressing));
  expect(result).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('Stopped at once.') });
});

test.runIf(existsSync('/dev/full'))('fields that cannot be written exit 2, and say so', async () => {
  const folder = folderWith({ 'a.sql': dump('Old'), 'b.sql': dump('New') });
  const command = [process.execPath, CLI, 'db', 'diff', 'a.sql', 'b.sql', '--as-fields'];
  const options = { cwd: folder, reject: false, timeout: 50_000 };
  expect(await execa('sh', ['-c', '"$@" > /dev/full', 'sh', ...command], options)).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('cannot write its result: ENOSPC'),
  });
});
