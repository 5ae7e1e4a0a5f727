import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { pack } from 'tar-stream';
import { describe, expect, test } from 'vitest';
import { choosePath, writeAtomically } from '../../../src/workflows/backup/destination.js';
import { openBackup } from '../../../src/workflows/backup/read.js';
import { writeBackup } from '../../../src/workflows/backup/write.js';
import { silentReporter } from '../../support/reporter.js';
import { failure, folderWith } from '../config/support.js';

const DUMP = gzipSync('CREATE TABLE t (id int);\n');
const MANIFEST = {
  kind: 'staging-backup',
  format: 1,
  site: 'shop',
  environment: 'production',
  fromProduction: true,
  createdAt: '2030-01-01T00:00:00.000Z',
  by: 'someone@somewhere',
  release: 3,
  commit: 'a'.repeat(40),
  url: 'https://example.com',
  tablePrefix: 'wp_',
  base: null,
  definitions: {},
  fieldTargets: [],
  salts: {},
};

function tarOf(entries) {
  const archive = pack();
  for (const [header, content = ''] of entries)
    archive.entry(typeof header === 'string' ? { name: header } : header, content);
  archive.finalize();
  return buffer(archive);
}

async function backupOf(files) {
  const uploads = await tarOf([[{ name: 'uploads/', type: 'directory' }], ...Object.entries(files)]);
  return writeBackup(folderWith({ 'database.sql.gz': DUMP }), MANIFEST, Readable.from([uploads]));
}

function refusalOf(bytes, folder = folderWith()) {
  writeFileSync(join(folder, 'b.tar'), bytes);
  return failure(openBackup(join(folder, 'b.tar'), 'b.tar'));
}

test('tar and sha256sum accept a backup, and it reads back as it was written', async () => {
  const files = { 'uploads/a/photo.jpg': randomBytes(300_000), 'uploads/empty': '', 'uploads/back\\slash': 'x' };
  const { path, uploads } = await backupOf(files);
  const cwd = folderWith();

  await execa('tar', ['-xf', path], { cwd });
  expect((await execa('sha256sum', ['-c', 'SHA256SUMS'], { cwd })).stdout.match(/: OK$/gm)).toHaveLength(5);
  expect(readFileSync(join(cwd, 'uploads/a/photo.jpg')).equals(files['uploads/a/photo.jpg'])).toBe(true);
  expect(statSync(path).mode & 0o777).toBe(0o600);

  await using backup = await openBackup(path, 'b.tar');
  expect([uploads, backup.uploads]).toEqual(Array(2).fill({ files: 3, sizeBytes: 300_001 }));
  expect(backup.manifest).toEqual(MANIFEST);
  expect(await buffer(backup.dump[0].open())).toEqual(DUMP);
  const listing = await execa('tar', ['-tf', '-'], { input: await buffer(backup.uploadsTar.open()) });
  expect(listing.stdout.split('\n')).toHaveLength(4);
});

test('a backup that is cut short anywhere is refused', async () => {
  const whole = readFileSync((await backupOf({ 'uploads/a': 'a'.repeat(700), 'uploads/b': '' })).path);
  const folder = folderWith();

  for (let length = 0; length < whole.length; length += 128) {
    const { code } = await refusalOf(whole.subarray(0, length), folder);
    expect(length < 1024 ? ['not-a-backup', 'backup-damaged'] : ['backup-damaged'], `at ${length}`).toContain(code);
  }
});

test.for([
  ['the manifest', 'someone@'],
  ['the dump', DUMP.subarray(10)],
  ['an upload', 'its content'],
  ["an upload's name", 'uploads/photo'],
  ['the checksums', '  database.sql.gz'],
])('one changed bit in %s is refused', async ([, place]) => {
  const bytes = readFileSync((await backupOf({ 'uploads/photo': 'its content' })).path);
  bytes[bytes.indexOf(place)] ^= 1;

  expect((await refusalOf(bytes)).code).toBe('backup-damaged');
});

test.for([
  [{ name: 'uploads/../../etc/passwd' }, 'backup-unsafe', 'could lead out'],
  [{ name: '/etc/passwd' }, 'backup-unsafe', 'could lead out'],
  [{ name: 'uploads/a', type: 'symlink', linkname: '/etc' }, 'backup-unsafe', 'is a link'],
  [{ name: 'uploads/a', type: 'link', linkname: 'manifest.json' }, 'backup-unsafe', 'is a link'],
  [{ name: 'uploads/a', type: 'fifo' }, 'backup-unsafe', 'neither a file nor a folder'],
  [{ name: 'uploads/a', pax: { 'GNU.sparse.name': 'b' } }, 'backup-unsafe', 'extended attributes'],
  [{ name: 'wp-config.php' }, 'backup-damaged', 'out of place'],
  [{ name: 'uploads/.staging-restore/1/a' }, 'backup-damaged', 'out of place'],
])('the entry %j is refused, in a backup and from a server', async ([header, code, says]) => {
  const start = [
    ['manifest.json', JSON.stringify(MANIFEST)],
    ['database.sql.gz', DUMP],
  ];
  const sent = Readable.from([await tarOf([[{ ...header }]])]);

  expect(await refusalOf(await tarOf([...start, [{ ...header }]]))).toMatchObject({
    code,
    message: expect.stringContaining(says),
  });
  expect((await failure(writeBackup(folderWith({ 'database.sql.gz': DUMP }), MANIFEST, sent))).code).toMatch(
    /^(backup-unsafe|uploads-failed)$/,
  );
});

test.for([
  ['an SQL dump', () => 'SELECT 1;\n'.repeat(200), 'not-a-backup'],
  ['a gzip file', () => DUMP, 'not-a-backup'],
  ["another tool's tar", () => tarOf([['./site/index.php', '<?php']]), 'not-a-backup'],
  ["another tool's manifest", () => tarOf([['manifest.json', '[{"Layers":[]}]']]), 'not-a-backup'],
  ['a newer format', () => tarOf([['manifest.json', '{"kind":"staging-backup","format":2}']]), 'newer-backup'],
  [
    'a commit that is an option',
    () => tarOf([['manifest.json', JSON.stringify({ ...MANIFEST, commit: '--all' })]]),
    'backup-damaged',
  ],
])('%s is refused', async ([, make, code]) => {
  expect((await refusalOf(await make())).code).toBe(code);
});

test('a missing file and a folder are wrong usage', async () => {
  const folder = folderWith();

  expect(await failure(openBackup(join(folder, 'b'), 'b'))).toMatchObject({
    exitCode: 2,
    message: 'b does not exist.',
  });
  expect(await failure(openBackup(folder, 'b'))).toMatchObject({ exitCode: 2, message: 'b is not a regular file.' });
});

describe('where a backup goes', () => {
  async function repository(files) {
    const cwd = folderWith(files);
    await execa('git', ['init', '-q'], { cwd });
    return cwd;
  }

  test('by default, git does not see it', async () => {
    const cwd = await repository();
    writeFileSync(await choosePath(cwd, undefined, 'b.tar', silentReporter), 'data');

    expect(readdirSync(join(cwd, 'backups'))).toContain('b.tar');
    expect((await execa('git', ['status', '--porcelain'], { cwd })).stdout).toBe('');
  });

  test('a default place that git would commit is refused, and a chosen one gets a warning', async () => {
    const cwd = await repository({ 'backups/.gitignore': '*.sql\n' });
    const warnings = [];
    const reporter = { ...silentReporter, warn: (text) => warnings.push(text) };

    expect((await failure(choosePath(cwd, undefined, 'b.tar', reporter))).code).toBe('backup-not-ignored');
    expect(await choosePath(cwd, cwd, 'b.tar', reporter)).toBe(join(cwd, 'b.tar'));
    expect(warnings).toEqual([expect.stringContaining('git does not ignore')]);
  });

  test('it asks before it overwrites, and needs a folder that exists', async () => {
    const folder = folderWith({ 'old.tar': 'old' });
    const reporter = { ...silentReporter, confirm: (text) => Promise.reject(new Error(text)) };

    await expect(choosePath(folder, join(folder, 'old.tar'), 'b', reporter)).rejects.toThrow('This overwrites');
    await expect(choosePath(folder, join(folder, 'no/b.tar'), 'b', reporter)).rejects.toThrow('There is no folder');
    await expect(choosePath(folder, join(folder, 'no/'), 'b', reporter)).rejects.toThrow('There is no folder');
  });

  test('a backup that fails halfway leaves the old file, and nothing else', async () => {
    const folder = folderWith({ 'old.tar': 'old' });
    const half = (await tarOf([['uploads/a', randomBytes(5000)]])).subarray(0, 2000);
    async function* broken() {
      yield half;
      throw new Error('The connection broke.');
    }
    const writing = writeAtomically(join(folder, 'old.tar'), (scratch) => {
      writeFileSync(join(scratch, 'database.sql.gz'), DUMP);
      return writeBackup(scratch, MANIFEST, broken());
    });

    await expect(writing).rejects.toThrow('The connection broke.');
    expect(readdirSync(folder)).toEqual(['old.tar']);
    expect(readFileSync(join(folder, 'old.tar'), 'utf8')).toBe('old');
  });
});
