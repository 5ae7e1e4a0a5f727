import { createReadStream, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { run } from '../../../src/cli/commands/db-rewrite.js';
import { withRereadable } from '../../../src/cli/rereadable.js';
import { streamDump } from '../../../src/formats/sql/open.js';
import { messageOfRejection, php, refusal } from '../../support/fields.js';
import { silentReporter } from '../../support/reporter.js';

const root = mkdtempSync(join(tmpdir(), 'staging-rewrite-'));
afterAll(() => rmSync(root, { recursive: true }));

function site(fields, dump) {
  const directory = mkdtempSync(join(root, 'site-'));
  const environments = { production: { fields }, staging: { route: { host: 'staging.example.com' }, fields } };
  writeFileSync(
    join(directory, 'staging.yml'),
    JSON.stringify({ name: 'shop', url: 'https://example.com', environments }),
  );
  writeFileSync(join(directory, '.env'), 'REWRITE_PASSWORD=correct horse\n', { mode: 0o600 });
  writeFileSync(join(directory, 'in.sql'), dump);
  const said = [];
  const context = {
    directory,
    json: false,
    signal: new AbortController().signal,
    reporter: { ...silentReporter, warn: (text) => said.push(text) },
    result: (_, text) => said.push(text),
  };
  const output = join(directory, 'out.sql');
  const rewrite = async (environment = 'production') => {
    await run(context, environment, 'in.sql', { output });
    return readFileSync(output, 'latin1');
  };
  return { rewrite, said, output };
}

const bytes = (text) => Buffer.from(text, 'latin1');
const optionsTable = (charset) =>
  `CREATE TABLE wp_options (option_id bigint PRIMARY KEY, option_name varchar(191), option_value longtext NOT NULL, autoload varchar(20)) CHARSET=${charset};\n`;

test('only the named values change in a dump with no CREATE TABLE', async () => {
  const dump = (hash, mode, meta) =>
    `-- a comment\r\nINSERT INTO x_options VALUES (1,'home','https://example.com','yes'),\r\n` +
    `  ( 2 , 'stripe' , 'a:2:{s:8:"testmode";${mode};s:1:"k";s:2:"\xff\xfe";}' , 'yes' );\r\n` +
    `INSERT INTO x_users VALUES (1,'Admin','${hash}','a','','','0000-00-00 00:00:00','',0,'Admin'),` +
    `(2,'other','old','admin','','','0000-00-00 00:00:00','',0,'admin');\r\n` +
    `INSERT INTO x_postmeta VALUES (7,1,'note',${meta}),(8,2,'note',NULL);`;
  const fields = {
    admin: { user: 'admin', password: '${REWRITE_PASSWORD}' },
    options: { stripe: { testmode: 'yes' } },
    rows: [{ table: 'postmeta', where: { post_id: 1, meta_key: 'note' }, set: { meta_value: "it's" } }],
  };
  const { rewrite, said } = site(fields, bytes(dump('old', 's:2:"no"', 'NULL')));
  const result = await rewrite();
  const [hash] = /\$2y\$[^']+/.exec(result);
  expect(php(`return password_verify('correct horse', $in);`, hash)).toBe(true);
  expect(result).toBe(dump(hash, 's:3:"yes"', "'it\\'s'"));
  expect(said).toEqual(['Set admin, options.stripe, rows[0].']);
});

test('a created option goes in once, and a second run changes nothing', async () => {
  const dump = `${optionsTable('utf8mb4')}INSERT INTO wp_options VALUES (1,'wp_mail_smtp','a:0:{}','no');\n`;
  const fields = { smtp: { host: 'mail', password: '${REWRITE_PASSWORD}' }, options: { fresh: 'value' } };
  const once = await site(fields, gzipSync(dump)).rewrite();
  expect(once.match(/'(fresh|wp_mail_smtp_mail_key)'/g)).toEqual(["'fresh'", "'wp_mail_smtp_mail_key'"]);
  const again = site(fields, bytes(once));
  expect(await again.rewrite()).toBe(once);
  expect(again.said).toEqual(['No field had to change.']);
});

test("links move to the environment's URL first, so a field's own value stays as it is written", async () => {
  const dump = (host, api) =>
    `INSERT INTO wp_options VALUES (1,'home','https://${host}','yes'),(2,'note','We are at https://example.com now','no'),` +
    `(3,'shop','{"logo":"https://${host}/a.png","api":"${api}"}','no');`;
  const fields = { options: { shop: { api: 'https://example.com/api' } } };
  const { rewrite, said } = site(fields, dump('example.com', 'https://example.com/api'));
  expect(await rewrite('staging')).toBe(dump('staging.example.com', 'https://example.com/api'));
  expect(said).toEqual(['Set options.shop. Moved 3 links to https://staging.example.com.']);
});

test("a network's sites move with it, and fields go to the main site", async () => {
  const dump = (host, name) =>
    `INSERT INTO wp_2_options VALUES (1,'home','https://fr.${host}','yes'),(2,'blogname','French','yes');\n` +
    `INSERT INTO wp_blogs (blog_id, domain, path) VALUES (1,'${host}','/'),(2,'fr.${host}','/');\n` +
    `INSERT INTO wp_options VALUES (1,'blogname','${name}','yes');\n`;
  const { rewrite } = site({ options: { blogname: 'Test' } }, dump('example.com', 'Shop'));
  expect(await rewrite('staging')).toBe(dump('staging.example.com', 'Test'));
});

test.each([
  ['as WordPress converts it', {}, 's:2:"\xe9"', 's:5:"\xe9\x80"'],
  ['as raw bytes under DB_CHARSET latin1', { DB_CHARSET: 'latin1' }, 's:2:"\xc3\xa9"', 's:5:"\xc3\xa9\xe2\x82\xac"'],
])('a latin1 dump is read and written %s', async (_, constants, before, after) => {
  const dump = (value) =>
    `SET NAMES latin1;\n${optionsTable('latin1')}INSERT INTO wp_options VALUES (1,'shop','a:2:{i:0;${before};i:1;${value};}','no');`;
  const { rewrite } = site({ options: { shop: { 1: 'é€' } }, constants }, bytes(dump(before)));
  expect(await rewrite()).toBe(dump(after));
});

test.each([
  [
    { options: { a: '😀' } },
    'options.a: wp_options.option_value is dumped or stored as utf8, which lacks a character of the value',
  ],
  [{ options: { twice: 1 } }, 'options.twice: wp_options has more than one row with option_name=twice'],
  [{ admin: { user: 'admin', password: 'x' } }, 'admin: wp_users has no user admin'],
  [
    { rows: [{ table: 'options', where: { option_id: 1 }, set: { nope: 1 } }] },
    'rows[0]: wp_options has no column nope',
  ],
])('a field that cannot be applied leaves no output: case %#', async (fields, problem) => {
  const rows = `INSERT INTO wp_options VALUES (1,'a','','no'),(2,'twice','','no'),(3,'twice','','no');`;
  const { rewrite, output } = site(fields, optionsTable('utf8') + rows);
  expect(await messageOfRejection(rewrite())).toBe(refusal(problem));
  expect(existsSync(output)).toBe(false);
});

test('an UPDATE, which could undo a field, is pointed out', async () => {
  const dump = `INSERT INTO wp_options VALUES (1,'a','x','no');\nUPDATE wp_options SET option_value = 'y';`;
  const { rewrite, said } = site({ options: { a: 'x' } }, dump);
  expect(await rewrite()).toBe(dump);
  expect(said[0]).toBe('The dump changes rows with statements such as UPDATE, first on line 2. They may undo a field.');
});

test('a pipe can be read any number of times, also after a reading that stopped early', async () => {
  const path = join(root, 'piped');
  const content = Buffer.alloc(12_500_000, 'abcdefg');
  writeFileSync(path, content);
  await withRereadable(streamDump('stdin', createReadStream(path)), Infinity, async ([file]) => {
    let taken = 0;
    for await (const chunk of file.open()) if ((taken += chunk.length) > 10e6) break;
    for (let pass = 0; pass < 3; pass++) {
      const chunks = [];
      for await (const chunk of file.open()) chunks.push(chunk);
      expect(Buffer.concat(chunks).equals(content)).toBe(true);
    }
  });
});

test.for([
  ['https://old.example', true],
  ['https://example.com', false],
])('a dump of %s warns that no link has moved: %s', async ([home, warns]) => {
  const { rewrite, said } = site(
    {},
    `${optionsTable('utf8mb4')}INSERT INTO wp_options VALUES (1,'home','${home}','yes');`,
  );
  await rewrite('staging');
  expect(said.some((text) => text.startsWith('The dump has no link to https://example.com.'))).toBe(warns);
});
