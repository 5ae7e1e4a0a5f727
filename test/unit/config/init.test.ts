import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../../src/site/config/load.js';
import { chooseSettings } from '../../../src/site/init/settings.js';
import { silentReporter } from '../../support/reporter.js';
import { committedFiles, git, isolateGit, runInit, useGitConfig, wordpressSql } from './init-support.js';
import { failure, folderWith } from './support.js';

isolateGit();

const read = (...parts) => readFileSync(join(...parts), 'utf8');

test('with no input it makes a committed site whose config loads, and shows no password', async () => {
  const directory = join(folderWith(), 'new', 'Café Shop');
  const said = await runInit(directory);

  const config = await loadConfig(directory, {});
  expect(config).toMatchObject({ name: 'cafe-shop', url: 'http://localhost:8080', warnings: [] });
  expect(config.environments[1].url).toBe('http://staging.localhost:8080');
  const passwords = config.environments.map((environment) => environment.resolveFields().admin.password.reveal());
  expect(new Set(passwords).size).toBe(2);
  for (const password of passwords) {
    expect(password).toMatch(/^[A-Za-z0-9]{24}$/);
    expect(JSON.stringify(said)).not.toContain(password);
  }
  expect(statSync(join(directory, '.env')).mode & 0o777).toBe(0o600);
  expect(committedFiles(directory)).toEqual([
    ...['.gitattributes', '.gitignore', '.staging.schema.json'],
    ...['database/.gitkeep', 'site/wp-content/.gitkeep', 'staging.yml'],
  ]);
  expect(git(directory, 'status', '--porcelain', '--ignored')).toBe('!! .env\n');
  expect(said.text).toMatch(/Next:\n {2}cd '.*Café Shop'\n {2}staging deploy$/);
});

test('the commented lines of the config are valid once the # is gone', async () => {
  const directory = folderWith();
  await runInit(directory, { name: '123' });
  writeFileSync(
    join(directory, 'staging.yml'),
    read(directory, 'staging.yml').replace(/^( *)# (?= *\w+:[ \n])/gm, '$1'),
  );
  const config = await loadConfig(directory, { SMTP_PASSWORD: 'x' });
  expect(config).toMatchObject({ name: '123', server: 'ssh://deploy@example.com' });
  expect(Object.keys(config.environments[0].resolveFields())).toEqual([
    'admin',
    'smtp',
    'analytics',
    'options',
    'constants',
  ]);
});

test.each([
  ['/www.Example.com', {}, { name: 'www-example-com' }],
  ['/магазин', {}, { name: 'site' }],
  [`/_${'a'.repeat(29)} b`, {}, { name: 'a'.repeat(29) }],
  ['/a', { url: 'https://example.com/' }, { url: 'https://example.com', stagingHost: 'staging.example.com' }],
  ['/a', { url: 'http://127.0.0.1:81' }, { stagingHost: 'staging.localhost' }],
  ['/a', { url: 'http://[::1]' }, { stagingHost: 'staging.localhost' }],
  ['/a', { url: 'http://203.0.113.7' }, { stagingHost: 'staging.a.test' }],
])('the folder %s with %j gives %j', (directory, flags, settings) => {
  expect(chooseSettings(directory, flags)).toMatchObject(settings);
});

test("it adds to the user's .gitignore, and commits none of their other files", async () => {
  const directory = folderWith({ '.gitignore': 'notes', 'backup.sql': 'private' });
  await runInit(directory);
  expect(read(directory, '.gitignore')).toBe('notes\n\n# The secrets of staging.yml\n/.env\n');
  expect(git(directory, 'status', '--porcelain')).toBe('?? backup.sql\n');
});

test('inside a repository it commits nothing, and its commands commit every byte', async () => {
  useGitConfig('[user]\nname = test\nemail = test@example.com\n[core]\nautocrlf = input');
  const repository = folderWith({ 'other.txt': '' });
  git(repository, 'init', '--quiet');
  git(repository, 'add', 'other.txt');
  const fromFiles = folderWith({
    'plugins/a/.gitattributes': '* text',
    'plugins/a/.gitignore': '*.php',
    'plugins/a/a.php': 'a\r\n',
  });
  const directory = join(repository, "it's [a] site");
  const { text } = await runInit(directory, { fromFiles });
  expect(git(repository, 'rev-list', '--all')).toBe('');

  execFileSync('sh', ['-ec', text.split('Next:\n')[1].replace('staging deploy', '')]);
  expect(git(directory, 'show', 'HEAD:./site/wp-content/plugins/a/a.php')).toBe('a\r\n');
  expect(git(repository, 'status', '--porcelain')).toBe('A  other.txt\n');
});

describe('a failure leaves nothing behind', () => {
  test.each(['staging.yml', '.env', 'site/index.php', 'database/a.sql'])('%s is never overwritten', async (path) => {
    const directory = folderWith({ [path]: 'mine' });
    const [name] = path.split('/');
    await expect(runInit(directory)).rejects.toThrow(`${directory} already has ${name}, and init overwrites nothing.`);
    expect([readdirSync(directory), read(directory, path)]).toEqual([[name], 'mine']);
  });

  test.each([
    [{ url: 'example.com' }, '--url must start with http:// or https://, as in https://example.com.'],
    [{ fromSql: '../../none.sql' }, '../../none.sql does not exist.'],
    [{ fromSql: '../../cut.sql' }, 'cut.sql'],
    [{ fromSql: '../../other.sql' }, 'The database holds no WordPress install: no table such as wp_options.'],
    [{ fromSql: '../../two.sql' }, 'The database holds several WordPress installs: a_, b_.'],
    [{ fromFiles: '../..' }, 'holds no WordPress files: no wp-content, themes, plugins or uploads.'],
    [{ fromFiles: '../../cut.sql' }, 'cut.sql is not a folder.'],
  ])('%j is refused', async (options, message) => {
    const files = {
      'cut.sql': wordpressSql().slice(0, -20),
      'other.sql': 'CREATE TABLE t (a int);',
      'two.sql': wordpressSql({ prefix: 'a_' }) + wordpressSql({ prefix: 'b_' }),
    };
    const parent = folderWith(files);
    await expect(runInit(join(parent, 'a', 'b'), options)).rejects.toThrow(message);
    expect(readdirSync(parent)).toEqual(Object.keys(files));
  });

  test.each([1, 2, 3, 4])('Ctrl-C in step %i', async (stepNumber) => {
    const old = folderWith({ 'a.sql': wordpressSql(), 'wp-content/index.php': '' });
    const directory = folderWith({ '.gitignore': 'mine' });
    const controller = new AbortController();
    let steps = 0;
    const step = (title, work) => {
      const running = silentReporter.step(title, work);
      if (++steps === stepNumber) controller.abort();
      return running;
    };
    const context = { signal: controller.signal, reporter: { ...silentReporter, step } };
    const error = await failure(runInit(directory, { fromSql: join(old, 'a.sql'), fromFiles: old }, context));
    expect([error, steps]).toEqual([controller.signal.reason, stepNumber]);
    expect([readdirSync(directory), read(directory, '.gitignore')]).toEqual([['.gitignore'], 'mine']);
  });

  test('a fault in the last move undoes the earlier ones', async () => {
    const directory = folderWith({ '.gitignore': 'mine', '.git/not-a-repository': '' });
    expect(await failure(runInit(directory))).toMatchObject({ code: 'init-failed' });
    expect([readdirSync(directory), read(directory, '.gitignore')]).toEqual([['.git', '.gitignore'], 'mine']);
  });
});

describe('--from-sql', () => {
  async function initFrom(sql, options = {}) {
    const directory = folderWith({ 'old.sql': sql });
    const said = await runInit(directory, { fromSql: 'old.sql', ...options });
    const dump = committedFiles(directory, 'database').map((path) => read(directory, path));
    return { ...said, dump: dump.join(''), config: await loadConfig(directory, {}) };
  }

  test('a gzip dump gives the prefix and the administrator, and moves to the new URL', async () => {
    const options = { siteurl: 'https://old.example/wp', widget: 'a:1:{i:0;s:21:"https://old.example/a";}' };
    const sql = wordpressSql({ prefix: 'x_', admin: 'no: ${A} "b"', options });
    const { config, dump, notes } = await initFrom(gzipSync(sql));

    expect(config.tablePrefix).toBe('x_');
    expect(config.environments[0].resolveFields().admin.user).toBe('no: ${A} "b"');
    expect(dump).toContain("'siteurl','http://localhost:8080'");
    expect(dump).toMatch(/s:23:\\?"http:\/\/localhost:8080\/a\\?"/);
    expect(dump).toContain("'See http://localhost:8080/about','https://old.example/?p=1'");
    expect(notes).toEqual([
      'Moved https://old.example and https://old.example/wp to http://localhost:8080 in 4 places.',
      "What git must not have is in .first-deploy/, for production's first deploy. Delete that once the site is live and backed up.",
      'The first deploy changes the password of no: ${A} "b" to the one in .env.',
    ]);
  });

  test('a site that keeps its URL keeps its links as they are', async () => {
    const { dump } = await initFrom(wordpressSql({ options: { a: 'http://old.example/a' } }), {
      url: 'https://old.example',
    });
    expect(dump).toContain("'http://old.example/a'");
  });

  test('it warns of broken values, private data, an old upload path and a missing theme', async () => {
    const options = { broken: 'a:1:{i:0;s:5:"https://old.example";}', upload_path: '/home/a/uploads' };
    const fromFiles = folderWith({ 'themes/child/style.css': '' });
    expect((await initFrom(wordpressSql({ options }), { fromFiles })).warnings).toEqual([
      'Left a broken serialized value as it was: wp_options, option_name=broken.',
      "database/ is scrubbed of the secrets and personal data that staging knows or can guess. Look through other plugins' tables before you share it.",
      `The option upload_path is /home/a/uploads, a folder on the old server. Clear it with options: { upload_path: "" } under each environment's fields.`,
      'The active theme needs site/wp-content/themes/parent, which is not there. Copy it in, unless it ships with the WordPress image.',
    ]);
  });

  test('with no administrator, the config sets no password', async () => {
    const { config } = await initFrom(wordpressSql().replaceAll('s:13:"administrator"', 's:6:"editor"'));
    expect(config.environments.map((environment) => environment.resolveFields())).toEqual([{}, { analytics: false }]);
  });

  test("a network's subsites move with it, and each environment is a network", async () => {
    const network = `CREATE TABLE wp_site (id int PRIMARY KEY, domain text, path text);
CREATE TABLE wp_blogs (blog_id int PRIMARY KEY, domain text, path text);
CREATE TABLE wp_sitemeta (meta_id int PRIMARY KEY, meta_key text, meta_value text);
INSERT INTO wp_sitemeta VALUES (1,'subdomain_install','1');
INSERT INTO wp_blogs VALUES (1,'old.example','/'),(2,'two.old.example','/');`;
    const options = { a: 'https://two.old.example/ https://cdn.old.example/' };
    const { dump, config } = await initFrom(wordpressSql({ options }) + network, { url: 'https://new.example' });
    expect(dump).toContain("(2,'two.new.example','/')");
    expect(dump).toContain('https://two.new.example/ https://cdn.old.example/');
    const constants = { MULTISITE: true, SUBDOMAIN_INSTALL: true };
    expect(config.environments.map((each) => each.resolveFields().constants)).toEqual([constants, constants]);
  });

  test('wp-config.php settles which of two installs is meant', async () => {
    const fromFiles = folderWith({ 'wp-content/index.php': '', 'wp-config.php': "<?php $table_prefix = 'b_';" });
    const { config } = await initFrom(wordpressSql({ prefix: 'a_' }) + wordpressSql({ prefix: 'b_' }), { fromFiles });
    expect(config.tablePrefix).toBe('b_');
  });
});
