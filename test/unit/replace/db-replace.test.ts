import { execFileSync } from 'node:child_process';
import {
  createWriteStream,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { run } from '../../../src/cli/commands/db-replace.js';
import { silentReporter } from '../../support/reporter.js';
import { bytes, NEW, OLD, s } from './support/values.js';

let directory, context, controller, warnings, results;
const path = (name) => join(directory, name);
const read = (name) => readFileSync(path(name), 'latin1');
const quote = (text) => `'${text.replace(/['"\\]/g, '\\$&')}'`;
const option = (name, value) =>
  `INSERT INTO wp_options (option_id,option_name,option_value) VALUES (1,'${name}',${quote(value)});\n`;

beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'db-replace-'));
  [controller, warnings, results] = [new AbortController(), [], []];
  const reporter = { ...silentReporter, warn: (message) => warnings.push(message) };
  context = {
    directory,
    json: false,
    reporter,
    signal: controller.signal,
    result: (data, text) => results.push({ data, text }),
  };
});
afterEach(() => rmSync(directory, { recursive: true }));

async function replaceIn(sql, from = OLD, to = NEW, options = {}) {
  writeFileSync(path('in.sql'), bytes(sql));
  await run(context, from, to, 'in.sql', { output: 'out.sql', ...options });
  return read('out.sql');
}

function pipeNamed(name) {
  execFileSync('mkfifo', [path(name)]);
  return createWriteStream(path(name));
}

describe('in a dump', () => {
  const post = (content, guid) => `(1,1,'','',${quote(content)},${"'',".repeat(12)}0,${quote(guid)},0,'post','',0)`;

  test.each([
    [
      'JSON-escaped, with each backslash doubled',
      (url) => option('a', s(JSON.stringify({ u: url }).replaceAll('/', '\\/'))),
    ],
    ['in a last statement with no newline', (url) => option('a', url).trimEnd()],
    [
      'beside an emoji, mojibake and bytes that are not UTF-8',
      (url) => option('a', s(`\xf0\x9f\x98\x80 \xc3\x83\xc2\xb6 \xff\xfe ${url}`)),
    ],
    [
      'but not in a blob',
      (url) => `CREATE TABLE t (a text, b blob);\nINSERT INTO t VALUES ('${url}',0x${bytes(OLD).toString('hex')});`,
    ],
    [
      'but not in comments or definitions',
      (url) => `-- ${OLD}\nCREATE TABLE t (a text COMMENT '${OLD}');\nINSERT INTO t VALUES ('${url}');`,
    ],
    [
      'but not in a guid with a column list',
      (url) => `INSERT INTO x9posts (GUID,post_content) VALUES ('${OLD}/?p=1','${url}');`,
    ],
    [
      'but not in a guid with no CREATE TABLE',
      (url) => `INSERT INTO \`shop_2_posts\` VALUES ${post(url, `${OLD}/?p=1`)};`,
    ],
    ['in the guid of another table', (url) => `INSERT INTO wp_feeds (guid) VALUES ('${url}');`],
    ['but not in the mark of a live shop', (url) => option('wc_subscriptions_siteurl', OLD) + option('home', url)],
    [
      'but not in that mark with no column names',
      (url) =>
        `INSERT INTO wp_options VALUES (1,'wc_subscriptions_siteurl','${OLD}/a_[wc_subscriptions_siteurl]_b','yes'),(2,'home','${url}','yes');`,
    ],
  ])('a URL moves %s', async (_, dump) => expect(await replaceIn(dump(OLD))).toBe(dump(NEW)));

  test.each([
    ['example.com', ['EXAMPLE.COM', 'Example.com', 'exAMplE.cOm']],
    ['localhost', ['LOCALHOST', 'LocalHost', 'loCALhosT']],
    ['MyShop.test:8080', ['myshop.test:8080', 'MYSHOP.TEST:8080']],
  ])('the host %s is found in any case', async (host, spellings) => {
    const dump = (hosts) => hosts.map((name) => option('a', `http://${name}/a`)).join('');
    expect(await replaceIn(dump(spellings), host, 'new.test')).toBe(dump(spellings.map(() => 'new.test')));
  });

  test('a text that is also in the table prefix costs no user a role', async () => {
    const sql = (
      word,
    ) => `INSERT INTO shop_options VALUES (1,'shop_user_roles','${word}','yes'),(2,'${word}_hours','','yes');
      INSERT INTO shop_2_options (option_name) VALUES ('shop_2_user_roles');
      INSERT INTO shop_usermeta VALUES (1,1,'shop_capabilities',''),(2,1,'shop_2_user_level','${word}_user_level');`;
    expect(await replaceIn(sql('shop'), 'shop', 'store')).toBe(sql('store'));
  });

  test('escapes and bytes beside a match stay as they are written', async () => {
    const sql = (url) =>
      `SET NAMES latin1; INSERT INTO t VALUES ('\\/ '' \\' \xc3\x83\xc2\xb6 \xff\xfe ${url} \\q\\%', 0x6578616d706c652e636f6d);`;
    expect(await replaceIn(sql('example.com'), 'example.com', 'example.org')).toBe(sql('example.org'));
  });

  test('a broken value is named by table and key, and mended by --repair', async () => {
    const dump = option('widget_text', `s:5:"${OLD}";`);
    expect(await replaceIn(dump)).toBe(dump);
    expect(warnings).toEqual(['Left a broken serialized value as it was: wp_options, option_name=widget_text.']);
    expect(await replaceIn(dump, OLD, NEW, { repair: true })).toBe(option('widget_text', s(NEW)));
    expect(results[1].text).toContain('Made 1 replacement in 1 table, and repaired 1 value.');
  });
});

test('a dry run counts by table and writes nothing', async () => {
  writeFileSync(
    path('in.sql'),
    `${option('a', `${OLD} ${OLD}`)}${option('b', OLD)}INSERT INTO wp_links VALUES ('${OLD}');`,
  );
  await run(context, OLD, NEW, 'in.sql', { dryRun: true, output: 'out.sql' });
  expect(readdirSync(directory)).toEqual(['in.sql']);
  expect(results[0].text.split('\n')).toEqual([
    'Table          Values  Replacements',
    'wp_options          2             3',
    'wp_links            1             1',
    'Would make 4 replacements in 2 tables.',
  ]);
  expect(JSON.parse(JSON.stringify(results[0].data))).toEqual({
    dryRun: true,
    replacements: 4,
    tables: [
      { table: 'wp_options', values: 2, replacements: 3 },
      { table: 'wp_links', values: 1, replacements: 1 },
    ],
    broken: { count: 0, first: [] },
    repaired: { count: 0, first: [] },
  });
});

describe('the output', () => {
  test('may be the input, through a link, and keeps its permissions', async () => {
    writeFileSync(path('site.sql'), option('a', OLD), { mode: 0o600 });
    symlinkSync('site.sql', path('link.sql'));
    await run(context, OLD, NEW, 'site.sql', { output: 'link.sql' });
    expect(read('site.sql')).toBe(option('a', NEW));
    expect(statSync(path('site.sql')).mode & 0o777).toBe(0o600);
    expect(lstatSync(path('link.sql')).isSymbolicLink()).toBe(true);
  });

  test('is gzip when its name says so, and the input may be a folder', async () => {
    mkdirSync(path('database'));
    writeFileSync(path('database/a.sql'), option('a', OLD));
    await run(context, OLD, NEW, 'database', { output: 'out.sql.gz' });
    expect(gunzipSync(readFileSync(path('out.sql.gz'))).toString()).toBe(option('a', NEW));
  });

  test('stays as it was when the dump proves to be cut short', async () => {
    writeFileSync(path('out.sql'), 'before');
    await expect(replaceIn(option('a', 'Acme') + "INSERT INTO t VALUES ('cut", 'Acme', 'B')).rejects.toThrow(
      /truncated/,
    );
    expect(readdirSync(directory)).toEqual(['in.sql', 'out.sql']);
    expect(read('out.sql')).toBe('before');
  });

  test('leaves no file after Ctrl-C', async () => {
    const pipe = pipeNamed('in.sql');
    pipe.write(option('a', 'Acme').repeat(100));
    const running = run(context, 'Acme', 'B', 'in.sql', { output: 'out.sql' });
    await vi.waitFor(() => expect(readdirSync(directory)).toHaveLength(2));
    controller.abort(new Error('Interrupted'));
    pipe.end();
    await expect(running).rejects.toThrow('Interrupted');
    expect(readdirSync(directory)).toEqual(['in.sql']);
  });
});

test.each([
  ['an empty OLD', '', 'in.sql', { dryRun: true }, 'The text to replace is empty.'],
  ['a missing file', OLD, 'none.sql', { dryRun: true }, 'none.sql does not exist.'],
  ['an empty folder', OLD, 'empty', { dryRun: true }, 'The folder empty holds no .sql file.'],
  ['a folder as output', OLD, 'in.sql', { output: 'empty' }, 'DIR/empty is a folder.'],
  [
    'output in a missing folder',
    OLD,
    'in.sql',
    { output: 'a/b.sql' },
    'Cannot write DIR/a/b.sql: no such file or directory.',
  ],
  ['--json with the dump on stdout', OLD, 'in.sql', {}, 'The dump and the counts of --json cannot both go to stdout.'],
])('%s is refused', async (_, from, file, options, message) => {
  writeFileSync(path('in.sql'), option('a', OLD));
  mkdirSync(path('empty'));
  await expect(run({ ...context, json: true }, from, NEW, file, options)).rejects.toMatchObject({
    message: message.replace('DIR', directory),
  });
});

describe('a network', () => {
  const network = (host, scheme, filler = '') =>
    `INSERT INTO wp_2_postmeta VALUES (1,1,'links','${scheme}://two.${host}/a https://cdn.old.test/b');\n${filler}` +
    `INSERT INTO wp_blogs (blog_id,domain,path) VALUES (1,'${host}','/'),(2,'two.${host}','/'),(3,'other.test','/');\n` +
    `INSERT INTO wp_site VALUES (1,'${host}','/');\n`;

  test('moves with its subsites, though links to them come before their names', async () => {
    expect(await replaceIn(network('old.test', 'https'), 'https://old.test', 'http://new.test:8080')).toBe(
      network('new.test:8080', 'http'),
    );
    expect(warnings).toEqual([]);
  });

  test.each([
    ['gzip', gzipSync, 1],
    ['more than is kept in memory', (data) => data, 18],
  ])('moves from a pipe: %s', async (_, encode, megabytes) => {
    const filler = `INSERT INTO wp_2_posts VALUES ('${'x'.repeat(1 << 20)}');\n`.repeat(megabytes);
    pipeNamed('in.sql').end(encode(bytes(network('old.test', 'https', filler) + filler)));
    await run(context, 'old.test', 'new.test', 'in.sql', { output: 'out.sql' });
    expect(read('out.sql') === network('new.test', 'https', filler) + filler).toBe(true);
  });
});

test('a dump in the place of NEW is wrong usage', async () => {
  writeFileSync(path('site.sql'), option('home', OLD));
  await expect(run(context, OLD, 'site.sql', undefined, {})).rejects.toThrow(
    'site.sql is a dump, so OLD or NEW is missing.',
  );
});
