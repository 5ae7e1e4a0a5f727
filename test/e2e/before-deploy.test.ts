import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packagePath } from '../../src/core/package-files.js';
import { createSite, plainTheme } from '../support/site.js';
import { inTerminal } from '../support/terminal.js';

// What a deploy, its plan and a promote tell the user before anything changes.

const UPLOADS = 'wp-content/uploads';
const nickname = (name) => ({
  'database/members.sql': `CREATE TABLE wp_members (id int PRIMARY KEY, nickname text, motto text);
    INSERT INTO wp_members VALUES (1, '${name}', '${name} motto');\n`,
});

let site;
beforeAll(async () => {
  site = await createSite();
  await site.configure({ 'data.personal': ['members.nickname'] });
  await site.usePlainTheme('first');
  await site.run('deploy');
  await site.run('snapshot', 'production', '--commit');
  await site.commit(nickname('first'));
  await site.run('deploy');
});
afterAll(() => site?.[Symbol.asyncDispose]());

const release = async () => (await site.get()).release;
const attempt = (...args) => site.start(args, { stdin: 'ignore' });

/** Runs the Action's own program, as the workflow for a pull request does. */
async function plan(inputs = {}) {
  const file = join(site.directory, '../summary');
  await writeFile(file, '');
  const given = Object.entries({ command: 'deploy', directory: site.directory, dry_run: 'true', ...inputs });
  const env = Object.fromEntries(given.map(([name, value]) => [`INPUT_${name.toUpperCase()}`, value]));
  const { exitCode, all } = await execa('node', [packagePath('dist/cli/action/main.js')], {
    env: { ...env, GITHUB_STEP_SUMMARY: file, GITHUB_OUTPUT: undefined },
    all: true,
    reject: false,
    timeout: 120_000,
  });
  return { exitCode, log: all, summary: await readFile(file, 'utf8') };
}

test("a conflict fails the plan, and neither that nor the deploy shows what the site's rules call personal", async () => {
  await site.query('production', "UPDATE wp_members SET nickname = 'Jane Doe', motto = 'Live motto'");
  await site.commit(nickname('second'));

  const stopped = await plan();
  expect(stopped.exitCode, stopped.log).toBe(1);
  expect(stopped.log).toMatch(/^::error title=staging::The deploy to production would stop\..*Live motto/m);
  expect(stopped.summary).toMatch(/row id=1 of wp_members was changed both[^]*live {2}\[personal\][^]*Live motto/);
  const settled = await plan({ on_conflict: 'git' });
  expect(settled).toMatchObject({ exitCode: 0, summary: expect.stringContaining('It would settle these conflicts') });

  expect((await site.run('deploy', '--on-conflict', 'git')).stderr).toContain('The deployed side wins 1 conflict');
  expect(JSON.stringify([stopped, settled, site.printed])).not.toContain('Jane');
});

test("a failed health check shows a plugin's database error without the row's values", async () => {
  await site.query('production', "UPDATE wp_members SET nickname = 'Jane Doe'");
  await site.configure({ 'health.timeout': 8 });
  await site.commit({
    'site/wp-content/mu-plugins/migrate.php': `<?php
      $name = $wpdb->get_var('SELECT nickname FROM wp_members');
      $wpdb->insert('wp_options', ['option_name' => $name, 'option_value' => '']);
      $wpdb->insert('wp_options', ['option_name' => $name, 'option_value' => '']);
      http_response_code(500);
      exit;`,
  });
  const { stderr } = await attempt('deploy');
  await site.git('reset', '--hard', 'HEAD~');

  expect(stderr).toMatch(
    /Duplicate entry '\.\.\.' for key '(?:wp_options\.)?option_name' for query INSERT INTO `wp_options` \.\.\. made by /,
  );
  expect(stderr).not.toContain('Jane');
});

test('a lock fails the plan, and so does a question unless the workflow confirms', async () => {
  await site.run('lock', 'production', '-m', 'Sale');
  const locked = await plan();
  await site.run('unlock', 'production');
  expect(locked).toMatchObject({ exitCode: 1, summary: expect.stringMatching(/production is locked, .*: Sale/) });

  const config = await site.read('staging.yml');
  await site.configure({ url: site.url.replace('localhost', 'moved.localhost') });
  const [asked, confirmed] = [await plan(), await plan({ confirm: 'true' })];
  await site.write({ 'staging.yml': config });
  expect(asked).toMatchObject({ exitCode: 1, summary: expect.stringMatching(/nobody to answer[^]*This moves/) });
  expect(confirmed.exitCode, confirmed.log).toBe(0);
});

test('a HEAD that is behind is asked about in a terminal, and warned about elsewhere', async () => {
  const newer = await site.commit(plainTheme('second'), 'New heading');
  await site.run('deploy');
  const before = await release();
  await site.git('reset', '--hard', 'HEAD~');
  const warning = `This reverts code and settings, as HEAD lacks 1 commit of ${newer.slice(0, 7)}, which production runs.`;

  expect((await site.run('deploy', '--dry-run')).stderr).toContain(`warning: ${warning}`);
  expect((await site.run('deploy', '--dry-run', '--ref', await site.git('rev-parse', 'HEAD'))).stderr).not.toContain(
    warning,
  );
  const declined = await inTerminal(site, ['deploy'], 'n\n');
  expect(declined).toMatchObject({ exitCode: 1, stdout: expect.stringMatching(/New heading[^]*Go on\?/) });
  expect(await release()).toBe(before);

  expect((await site.run('deploy')).stderr).toContain(`warning: ${warning}\n  ${newer.slice(0, 7)} New heading`);
  expect((await site.get()).body).toContain('first');

  // A rollback is on purpose, and makes its own commit the live one.
  expect((await site.run('rollback')).stderr).not.toContain('This reverts');
  expect(await inTerminal(site, ['deploy', '--yes'])).toMatchObject({
    exitCode: 0,
    stdout: expect.stringContaining(warning),
  });
});

test("promote names HEAD's commits, and stops where its post would show production's file of the same name", async () => {
  await site.run('deploy', 'staging');
  const addPhoto = (environment, content) =>
    site.php(
      environment,
      `$file = wp_upload_bits('photo.txt', null, '${content}', '2030/01')['file'];
      wp_insert_attachment(['post_title' => '${content}', 'post_mime_type' => 'text/plain'], $file);`,
    );
  await addPhoto('staging', 'cake');
  await addPhoto('production', 'bread');
  const unmentioned = await site.commit({ 'site/robots.txt': 'Disallow: /' }, 'Hide the site');
  const before = await release();

  expect((await attempt('promote')).stderr).toMatch(
    new RegExp(
      `1 media item added: "cake"[^]*It deploys 1 commit of HEAD that production lacks:\n  ${unmentioned.slice(0, 7)} Hide the site\n`,
    ),
  );
  for (const args of [
    ['promote', '--yes'],
    ['deploy', '--dry-run'],
    ['deploy', '--on-conflict', 'git'],
  ]) {
    const { exitCode, stdout } = await attempt('--json', ...args);
    expect([exitCode, JSON.parse(stdout).error]).toMatchObject([
      1,
      { code: 'upload-conflict', output: '2030/01/photo.txt' },
    ]);
  }
  expect(await release()).toBe(before);

  const { stderr } = await site.run('promote', '--yes', '--on-conflict', 'live');
  expect(stderr).toMatch(/This deploys HEAD to production\.\nIt deploys 2 commits of HEAD that production lacks:/);
  expect(stderr).toMatch(/warning: Content from git will show production's file for 2030\/01\/photo\.txt\.[^]*Switch/);
  expect(stderr.match(/its own version of these uploads/g)).toHaveLength(1);
  expect((await site.get(`/${UPLOADS}/2030/01/photo.txt`)).body).toBe('bread');
});
