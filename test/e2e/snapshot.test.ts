import { existsSync } from 'node:fs';
import { readlink } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { logIn, visit } from '../support/http.js';
import { createSite, THEME } from '../support/site.js';

const SMTP = (environment) => ({
  host: `smtp.${environment}.example`,
  user: environment,
  password: `\${${environment.toUpperCase()}_SMTP}`,
});
const SECRETS = { PRODUCTION_SMTP: 'production-mail-secret', STAGING_SMTP: 'staging-mail-secret' };

let site;

const status = () => site.git('status', '--porcelain');
const sh = (line) => site.run('exec', 'staging', '--', 'sh', '-c', line);
const snapshot = (...flags) => site.json('snapshot', 'staging', ...flags);
const editPost = (id, values) =>
  site.php('staging', `kses_remove_filters(); wp_update_post(['ID' => ${id}, ${values}]);`);
const inGit = async (pattern) =>
  (await site.git('grep', '-h', '-E', pattern, 'HEAD', '--', 'database').catch(() => '')).trim();

async function editRow(file, from, to) {
  const path = `database/2-rows/${file}.0000000000.sql`;
  const text = await site.read(path);
  expect(text).toContain(from);
  return site.commit({ [path]: text.replace(from, to) }, 'Edit a row by hand');
}

async function browse(url, password) {
  const cookie = await logIn(url, 'admin', password);
  for (const path of [
    '/',
    '/?p=1',
    '/feed/',
    '/wp-admin/',
    '/wp-admin/edit.php',
    '/wp-admin/post-new.php',
    '/wp-admin/post.php?post=2&action=edit',
    '/wp-admin/plugins.php',
    '/wp-admin/themes.php',
    '/wp-admin/options-general.php',
    '/wp-admin/profile.php',
  ]) {
    expect((await visit(url + path, { headers: { cookie } })).status, path).toBeLessThan(400);
  }
}

beforeAll(async () => {
  site = await createSite();
  await site.write({
    '.env': `${await site.read('.env')}${Object.entries(SECRETS)
      .map((pair) => `${pair.join('=')}\n`)
      .join('')}`,
  });
  await site.commit({
    [`${THEME}/style.css`]: '/* Theme Name: Plain */',
    [`${THEME}/index.php`]:
      '<html><?php bloginfo("name"); while (have_posts()) { the_post(); the_content(); } ?></html>',
  });
  await site.run('deploy', 'staging');
  await site.php(
    'staging',
    `switch_theme('plain'); update_option('fresh_site', 0); update_option('wp_mail_smtp', ['mail' => ['mailer' => 'mail', 'from_name' => 'Shop']]);`,
  );
  await browse(site.stagingUrl, (await site.secrets()).STAGING_ADMIN_PASSWORD);
  for (const name of ['production', 'staging'])
    await site.configure({ [`environments.${name}.fields.smtp`]: SMTP(name) });
  await site.commit();
  await site.run('deploy', 'staging');
});
afterAll(() => site?.[Symbol.asyncDispose]());

test('the first snapshot of an installed site holds all of it, with no secret and no address of staging', async () => {
  const hash = await site.query('staging', 'SELECT user_pass FROM wp_users');
  expect(await snapshot('--commit')).toMatchObject({ changed: true, commit: await site.git('rev-parse', 'HEAD') });

  expect(await status()).toBe('');
  expect(await inGit('Hello world!')).toContain(`'${site.url}/?p=1'`);
  expect(await inGit('staging\\.(localhost|example)|mail_key|_transient_|session_tokens|auto-draft')).toBe('');
  expect(await inGit('admin@')).not.toContain(hash);
  expect(await inGit("'wp_mail_smtp'")).toContain('Shop');
  expect(await site.json('deploy', 'staging')).toMatchObject({ changed: false });
});

test('a deploy followed by a snapshot leaves git clean, even after browsing and logging in', async () => {
  await editRow(
    'wp_posts',
    'Welcome to WordPress.',
    `<a href="${site.url.replace('http:', '')}/x">${site.url}</a> ${site.stagingUrl}`,
  );
  await site.run('deploy', 'staging');
  await browse(site.stagingUrl, (await site.secrets()).STAGING_ADMIN_PASSWORD);

  expect(await site.start(['diff', 'staging'])).toMatchObject({ exitCode: 0, stdout: '' });
  expect(await snapshot()).toMatchObject({ changed: false });
  expect(await status()).toBe('');
});

test('one edited page is a few lines, in which links go back and prose stays as typed', async () => {
  const text = (url) => `<a href="${url}/shop">shop</a> Try ${site.stagingUrl} or <code>${site.url}</code> 🥐`;
  await editPost(2, `'post_content' => '${text(site.stagingUrl)}'`);
  expect(await site.start(['diff', 'staging'])).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/^1 page edited: "Sample Page"\n.*~ ID=2/s),
  });
  await snapshot('--commit');

  expect(await site.git('log', '-1', '--format=%s')).toBe('Snapshot staging: 1 page edited');
  // The page, and the revision that WordPress keeps of it.
  expect(await site.git('show', '--numstat', '--format=')).toBe('2\t1\tdatabase/2-rows/wp_posts.0000000000.sql');
  expect(await inGit("'sample-page'")).toContain(text(site.url));
});

test('files come by their names, and caches, logs and backups stay behind', async () => {
  await sh(`cd wp-content && mkdir -p plugins/gallery cache uploads/2030/01 && echo '<?php // one' >plugins/gallery/gallery.php &&
    printf 'a\\r\\nb' >'uploads/2030/01/café 写真.txt' && ln -s ../gallery/gallery.php plugins/gallery/alias.php &&
    echo x | tee cache/page.html debug.log backup.zip && echo '/* red */' >>themes/plain/style.css && touch index.php`);
  const { summary } = await snapshot();

  expect(summary).toBe('plugin gallery added, theme plain updated, 1 upload added');
  expect((await site.git('-c', 'core.quotePath=false', 'diff', '--cached', '--name-only')).split('\n')).toEqual([
    'site/wp-content/plugins/gallery/alias.php',
    'site/wp-content/plugins/gallery/gallery.php',
    `${THEME}/style.css`,
    'site/wp-content/uploads/2030/01/café 写真.txt',
  ]);
  expect(await site.read('site/wp-content/uploads/2030/01/café 写真.txt')).toBe('a\r\nb');
  expect(await readlink(join(site.directory, 'site/wp-content/plugins/gallery/alias.php'))).toBe(
    '../gallery/gallery.php',
  );
});

test('a snapshot that was committed by hand, with other work, is the base of the next', async () => {
  await site.commit({ 'site/other.txt': 'other' });
  await sh(`rm -r wp-content/plugins/gallery && echo '/* blue */' >>wp-content/themes/plain/style.css`);

  expect((await snapshot('--commit')).summary).toBe('plugin gallery removed, theme plain updated');
  expect(existsSync(join(site.directory, 'site/wp-content/plugins/gallery'))).toBe(false);
});

test('a file in Git LFS deploys as its content, and a snapshot puts a new one there', async () => {
  const film = 'site/wp-content/uploads/old.webm';
  await site.git('lfs', 'install', '--local');
  await site.commit({ '.gitattributes': `${await site.read('.gitattributes')}*.webm filter=lfs\n`, [film]: 'old' });
  await site.run('deploy', 'staging');
  await sh('cd wp-content/uploads && cat old.webm old.webm >new.webm');

  expect((await snapshot('--commit')).summary).toBe('1 upload added');
  expect(await site.git('show', 'HEAD:site/wp-content/uploads/new.webm')).toMatch(/^version .*size 6$/s);
  expect([await site.read('site/wp-content/uploads/new.webm'), await status()]).toEqual(['oldold', '']);
});

test('an updated default theme comes whole, and a later commit to an upload is not reverted', async () => {
  const logo = 'wp-content/uploads/logo.txt';
  const theme = (await sh('ls -d wp-content/themes/twenty*/templates | tail -n 1')).stdout.replace('/templates', '');
  await sh(`echo staging >${logo} && echo | tee -a ${theme}/style.css ${theme}/templates/index.html`);
  await snapshot('--commit');
  await site.commit({ [`site/${logo}`]: 'git' });
  await site.run('deploy', 'staging');

  expect((await sh(`ls ${theme}/theme.json && cat ${logo}`)).stdout).toBe(`${theme}/theme.json\ngit`);
  expect(await snapshot()).toMatchObject({ changed: false });
});

test('it merges with commits made since, twice over, and a deploy then asks nothing', async () => {
  await editRow('wp_posts', "'Hello world!'", "'Title from git'");
  await site.commit({ 'site/from-git.txt': 'git', 'site/wp-content/uploads/2030/01/café 写真.txt': null });
  for (const excerpt of ['first', 'second']) {
    await editPost(1, `'post_excerpt' => '${excerpt} excerpt'`);
    await sh(`echo ${excerpt} >from-staging.txt`);
    await snapshot('--commit');
  }
  await site.run('deploy', 'staging');

  expect(await site.query('staging', 'SELECT post_title, post_excerpt FROM wp_posts WHERE ID = 1')).toBe(
    'Title from git\tsecond excerpt',
  );
  expect((await sh('cat from-git.txt from-staging.txt')).stdout).toBe('gitsecond');
  expect(await snapshot()).toMatchObject({ changed: false });
});

describe('it stops, and changes nothing, over', () => {
  async function expectRefusal(...says) {
    const state = async () => [await status(), await site.git('rev-parse', 'HEAD'), await site.git('diff', 'HEAD')];
    const before = await state();
    const { exitCode, stderr } = await site.start(['snapshot', 'staging', '--commit']);

    for (const text of says) expect(stderr).toContain(text);
    expect(exitCode).toBe(1);
    expect(await state()).toEqual(before);
  }

  test('uncommitted work', async () => {
    await sh('echo staging >from-git.txt');
    await site.write({ 'site/from-git.txt': 'mine' });
    await expectRefusal('would overwrite uncommitted work: site/from-git.txt.');
  });

  test('a clash', async () => {
    await editRow('wp_posts', "'Title from git'", "'Git again'");
    await editPost(1, `'post_title' => 'Staging again'`);
    await expectRefusal('wp_posts ID=1 "Staging again": post_title', 'site/from-git.txt');
    await site.git('reset', '--hard', 'HEAD~');
  });

  test('links that point outside, a repository, and a file too large for GitHub', async () => {
    await sh(`mkdir -p bad/.git && cd bad && ln -s /etc/passwd absolute && ln -s ../../.env up && ln -s .. dots && ln -s dots/../.env via &&
      touch .git/config && truncate -s 101M film.mp4`);
    const outside = ['absolute', 'up', 'via'].map((name) => `site/bad/${name} is a link that points outside site/.`);
    await expectRefusal(...outside, 'site/bad/.git is part of a git repository.', 'site/bad/film.mp4 is larger than');
    await site.configure({ 'snapshot.ignore': ['/bad/'] });
    await site.commit();
  });
});

test('a deploy stops over files that git lacks, even with --yes, and names snapshot', async () => {
  await editRow('wp_options', "'blogdescription',''", "'blogdescription','From git'");
  const { exitCode, stderr } = await site.start(['deploy', 'staging', '--yes']);

  expect(stderr).toMatch(/1 file edited: from-git\.txt\n.*"staging snapshot staging --commit"/s);
  expect(exitCode).toBe(1);
  expect((await sh('cat from-git.txt')).stdout).toBe('staging');
});

test('promote asks, commits, pushes, and gives production the edits with its own fields', async () => {
  await site.git('init', '--bare', '../remote.git');
  await site.git('remote', 'add', 'origin', '../remote.git');
  await site.git('push', '--set-upstream', 'origin', 'HEAD');
  await site.php(
    'staging',
    `$wpdb->query("CREATE TABLE wp_gallery (id int PRIMARY KEY, picture blob, shown bit(1), note text)");
    $wpdb->query("INSERT INTO wp_gallery VALUES (1, 0x00ff27, 1, NULL)"); $wpdb->query("ALTER TABLE wp_terms ADD term_order int DEFAULT 5");
    $mail = get_option('wp_mail_smtp'); $mail['mail']['from_name'] = 'Bakery'; update_option('wp_mail_smtp', $mail);`,
  );
  expect(await site.start(['promote'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('1 table added: wp_gallery'),
  });
  const { snapshot: taken } = await site.json('promote', '--yes', '--push');

  expect(await site.git('rev-parse', '@{upstream}')).toBe(taken.commit);
  expect(
    await site.query(
      'production',
      'SELECT HEX(picture), shown + 0, note FROM wp_gallery; SELECT name, term_order FROM wp_terms WHERE term_id = 1',
    ),
  ).toBe('00FF27\t1\tNULL\nUncategorized\t5');
  expect(
    await site.php(
      'production',
      `$all = get_option('wp_mail_smtp'); echo $all['mail']['from_name'], ' ', $all['smtp']['host'], ' ', get_the_title(1), ' ', get_option('blogdescription');`,
    ),
  ).toBe('Bakery smtp.production.example Staging again From git');
  expect(await logIn(site.url, 'admin', (await site.secrets()).PRODUCTION_ADMIN_PASSWORD)).toBeDefined();
  expect(await site.git('log', '--all', '-p')).not.toMatch(/mail-secret|\$2y\$|wp_mail_smtp_mail_key/);
});
