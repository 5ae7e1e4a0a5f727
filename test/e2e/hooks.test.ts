import { cp, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { packagePath } from '../../src/core/package-files.js';
import { inventory } from '../support/server.js';
import { createSite } from '../support/site.js';

const EXAMPLE = packagePath('examples/markdown-pages');
const PAGES = 'site/wp-content/pages';
const NOTE =
  'echo "$STAGING_HOOK $STAGING_SITE $STAGING_ENVIRONMENT $STAGING_URL $STAGING_RELEASE/$STAGING_PREVIOUS_RELEASE $STAGING_COMMIT" >>../notes';

let site;

beforeAll(async () => {
  site = await createSite();
  await cp(join(EXAMPLE, 'site'), join(site.directory, 'site'), { recursive: true });
  await site.configure({ hooks: parse(await readFile(join(EXAMPLE, 'staging.yml'), 'utf8')).hooks });
  await site.usePlainTheme('hooked');
  await site.run('deploy');
});
afterAll(() => site?.[Symbol.asyncDispose]());

test('the example turns Markdown files into pages at each deploy, and a snapshot leaves those out', async () => {
  expect((await site.get('/opening-hours/')).body).toContain(
    '<strong>every weekday</strong>. See <a href="/directions/">',
  );
  await site.commit({
    [`${PAGES}/opening-hours.md`]: null,
    [`${PAGES}/prices.md`]: '\ufeff# Prices\r\n\r\nA <b>bun</b> is \\1.\r\n',
  });
  const { stderr } = await site.run('deploy');
  await site.run('snapshot', 'production', '--commit');

  expect(stderr).toContain('  Published prices');
  expect((await site.get('/prices/')).body).toContain('<p>A &lt;b&gt;bun&lt;/b&gt; is \\1.</p>');
  expect(await site.query('production', "SELECT post_title FROM wp_posts WHERE guid LIKE '%generated%'")).toBe(
    'Prices',
  );
  expect(await site.read('database/2-rows/wp_posts.0000000000.sql')).not.toContain('Prices');
});

test('hooks run in order, with their variables, and only for their environments', async () => {
  const points = [
    'before_deploy',
    'before_switch',
    'after_switch',
    'after_deploy',
    'before_snapshot',
    'after_snapshot',
  ];
  const never = { run: 'exit 1', environments: ['staging'] };
  await site.configure({ hooks: Object.fromEntries(points.map((point) => [point, [never, NOTE]])) });
  const commit = await site.commit();
  await site.run('deploy');
  await site.query('production', "UPDATE wp_options SET option_value = 'New' WHERE option_name = 'blogname'");
  const taken = await site.json('snapshot', 'production', '--commit');

  const notes = ['3/2', '3/2', '3/2', '3/2', '3/', '3/'].map(
    (releases, at) =>
      `${points[at]} ${site.name} production ${site.url} ${releases} ${at === 5 ? taken.commit : commit}\n`,
  );
  expect(await site.read('../notes')).toBe(notes.join(''));
});

test.for([
  {
    hooks: { before_deploy: ['echo "$PRODUCTION_ADMIN_PASSWORD" >&2; exit 3'] },
    says: /^ {2}\[secret\]$.*exit code 3\. Nothing was deployed/ms,
  },
  {
    hooks: { before_switch: [{ run: 'sleep 300 & sleep 300', timeout: 1 }] },
    says: /did not finish in 1 s\. Nothing was deployed/,
  },
  {
    hooks: { before_switch: [{ run: 'id -un; sleep 300', in: 'container', timeout: 5 }] },
    says: /www-data.*did not finish in 5 s/s,
  },
])('a hook that fails before the switch undoes the deploy: $hooks', async ({ hooks, says }) => {
  const before = await inventory(site);
  await site.configure({ hooks });
  const { exitCode, stderr } = await site.start(['deploy'], { env: await site.secrets() });

  expect(stderr).toMatch(says);
  expect(exitCode).toBe(1);
  expect((await site.get()).release).toBe('production/3');
  expect(await inventory(site)).toEqual(before);
});

test('one that fails after it says that the release is live, and the old one still goes', async () => {
  await site.configure({ hooks: { after_switch: ['false'] } });
  const { exitCode, stderr } = await site.start(['deploy']);
  const { release } = await site.get();

  expect(stderr).toContain(`Release ${release.split('/')[1]} is live.`);
  expect(exitCode).toBe(1);
  expect(
    (await inventory(site)).containers.filter((name) => name.includes(`${site.name}_production_web`)),
  ).toHaveLength(1);
});

test('a hook that stops a rollback names the flag that leaves the hooks out', async () => {
  await site.configure({ hooks: { before_deploy: ['false'] } });
  expect(await site.start(['rollback'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('Nothing was rolled back; --skip-hooks'),
  });

  const { release } = await site.json('rollback', '--skip-hooks');
  expect((await site.get()).release).toBe(`production/${release}`);
});
