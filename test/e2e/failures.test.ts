import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { listen } from '../support/http.js';
import { databaseTool, inventory } from '../support/server.js';
import { createSite, plainTheme, THEME, untilPrinted } from '../support/site.js';

const PLUGIN = 'site/wp-content/mu-plugins/fault.php';
const OPTIONS = 'environments.production.fields.options';
const BACKEND = '{{#each environments}}\nbackend {{backend}}\n  server web {{address}}:{{port}}\n  EXTRA\n{{/each}}\n';

let site, goodCommit, dump, registry, registryPort;

beforeAll(async () => {
  registry = createHttpServer((request, response) => {
    response.writeHead(request.url === '/v2/' ? 200 : 404, { 'content-type': 'application/json' });
    response.end('{"errors":[{"code":"MANIFEST_UNKNOWN","message":"manifest unknown"}]}');
  });
  registryPort = await listen(registry);
  site = await createSite();
  await site.usePlainTheme('good');
  await site.run('deploy');
  dump = (await databaseTool(site, 'mariadb-dump', 'site1')).toString();
  goodCommit = await site.git('rev-parse', 'HEAD');
});
afterEach(() => site.git('reset', '--hard', goodCommit));
afterAll(async () => {
  registry.close();
  await site?.[Symbol.asyncDispose]();
});

const withTemplate = async (template) => {
  await site.configure({ 'proxy.template': 'proxy.hbs' });
  await site.commit({ 'proxy.hbs': template });
};

/** The time must be enough for Apache to start and answer once, on a busy machine too. */
const impatient = async (files, seconds = 12) => {
  await site.configure({ 'health.timeout': seconds });
  await site.commit(files);
};

/** Every failing deploy also carries a new file, a new upload and a new field, none of which may remain. */
async function expectHarmless(attempt, { exitCode = 1, says }) {
  await site.configure({ [`${OPTIONS}.blogname`]: 'Never live' });
  await site.commit({ 'site/new.txt': 'new', 'site/wp-content/uploads/new/file.txt': 'new' });
  const before = await inventory(site);
  const { release } = await site.get();
  const load = site.startLoad('/', { clients: 1, accept: (body) => body.includes('<h1>good</h1>') });
  const result = await attempt().finally(() => load.stop());

  const error = result.stderr.slice(result.stderr.indexOf('error: '));
  for (const text of says) expect(error, result.stderr).toMatch(text);
  expect(error.trim().split('\n').length).toBeGreaterThan(1);
  expect(result.stderr).not.toMatch(/^\s+at |node_modules|Could not undo/m);
  expect(result).toMatchObject({ exitCode, stdout: '' });
  expect(load.result.failures).toEqual([]);
  expect(await site.get()).toMatchObject({ release, body: expect.stringContaining(site.name) });
  expect((await site.get('/wp-content/uploads/new/file.txt')).status).toBe(404);
  expect(await inventory(site)).toEqual(before);
}

describe('the old release keeps serving, and nothing is left behind, after', () => {
  test.for([
    {
      fault: 'a typo in the config',
      arrange: () => site.configure({ 'proxy.kind': 'haproxi' }),
      exitCode: 2,
      says: [/staging\.yml:\d+:\d+/, /haproxy, nginx(,| or) tempesta/],
    },
    {
      fault: 'missing secrets',
      arrange: () => site.configure({ [`${OPTIONS}.a`]: '${FIRST_SECRET}', [`${OPTIONS}.b`]: '${SECOND_SECRET}' }),
      exitCode: 2,
      says: ['FIRST_SECRET', 'SECOND_SECRET', '.env'],
    },
    {
      fault: 'no Docker',
      env: { DOCKER_HOST: 'unix:///nowhere/docker.sock' },
      says: ['Cannot reach Docker at unix:///nowhere/docker.sock', 'Install and start Docker'],
    },
    { fault: 'an unknown ref', args: ['--ref', 'nope'], exitCode: 2, says: ['git knows no commit "nope".'] },
    {
      fault: 'names that an image cannot hold',
      arrange: () =>
        site.commit({ 'site/wp-content/uploads/.wh.foo.txt': 'a', 'site/.wh.dir/b': 'b', 'site/a.wh.c': 'c' }),
      exitCode: 2,
      says: [
        'starts with ".wh."',
        /: site\/\.wh\.dir\/b(,| and) site\/wp-content\/uploads\/\.wh\.foo\.txt\.$/m,
        'Rename',
      ],
    },
    ...['wordpress', 'database', 'proxy'].map((role) => ({
      fault: `a ${role} image that cannot be pulled`,
      arrange: () => site.configure({ [`images.${role}`]: `127.0.0.1:${registryPort}/absent:1` }),
      // Docker passes the registry's words on, and containerd has its own.
      says: [/Cannot pull the image 127\.0\.0\.1:\d+\/absent:1\./, /manifest unknown|absent:1: not found/],
    })),
    {
      fault: 'a truncated dump',
      arrange: () => site.commit({ 'database/site.sql': dump.slice(0, dump.indexOf('Hello world!')) }),
      says: [/database\/site\.sql.*(cut|truncated)/],
    },
    {
      fault: 'a field whose user is missing',
      arrange: () => site.configure({ 'environments.production.fields.admin.user': 'nobody' }),
      says: ['wp_users has no user nobody'],
    },
    {
      fault: 'a PHP parse error',
      arrange: () => site.commit({ [`${THEME}/functions.php`]: '<?php\n\nfunction {' }),
      says: ['PHP fatal error', `syntax error, unexpected token "{"`, `${THEME}/functions.php on line 3`],
    },
    {
      fault: 'a PHP fatal error halfway down a page that says 200',
      arrange: () => site.commit(plainTheme('half<?php wp_ob_end_flush_all(); flush(); no_such_function(); ?>')),
      says: ['Call to undefined function no_such_function()', `${THEME}/index.php:1`],
    },
    {
      fault: 'a missing theme',
      arrange: () => site.commit({ [THEME]: null }),
      says: ['The site uses the theme "plain", which the release lacks.'],
    },
    {
      fault: 'a missing parent theme',
      arrange: () => site.commit({ [`${THEME}/style.css`]: '/*\nTheme Name: Plain\nTemplate: elder\n*/' }),
      says: ['The site uses the theme "elder", which the release lacks.'],
    },
    {
      fault: 'a health check that gets 503',
      arrange: () => impatient({ [PLUGIN]: '<?php http_response_code(503); die("Back soon");' }),
      says: ['The new release was not healthy in 12 s: GET / answered 503.'],
    },
    {
      fault: 'a health check that gets an empty 200',
      arrange: () => impatient({ [PLUGIN]: '<?php die("\\n");' }),
      says: ['GET / answered with an empty page.'],
    },
    {
      fault: 'a health check that gets a redirect',
      arrange: () => impatient({ [PLUGIN]: '<?php header("Location: /elsewhere"); exit;' }),
      says: ['GET / led to /elsewhere, which answered 302, a redirect to /elsewhere.'],
    },
    {
      fault: 'a health check that gets no answer',
      arrange: () => impatient({ [PLUGIN]: '<?php sleep(100);' }, 3),
      says: ['GET / got no answer'],
    },
    {
      fault: 'a health check that gets the installer',
      arrange: () => site.commit({ [PLUGIN]: '<?php header("Location: /wp-admin/install.php"); exit;' }),
      says: ['shows the WordPress installer'],
    },
    {
      fault: 'a config that the proxy refuses',
      arrange: () => withTemplate(BACKEND.replace('EXTRA', 'compresion algo gzip')),
      says: ['HAProxy refuses the new config.', "unknown keyword 'compresion'", /Line \d+ is: compresion algo gzip/],
    },
    {
      // The check runs as root, and HAProxy does not.
      fault: 'a config that passes the check but cannot start',
      arrange: () => withTemplate(BACKEND.replace('EXTRA', 'acl listed path -f /root/.profile')),
      says: ['HAProxy could not start with it.', '/root/.profile'],
    },
    {
      fault: 'a mistyped template variable',
      arrange: () => withTemplate('\n{{production.adress}}'),
      exitCode: 2,
      says: ['Line 2: there is no variable "adress". Did you mean address?'],
    },
  ])('$fault', async ({ arrange, args = [], env, ...expected }) => {
    await arrange?.();
    await expectHarmless(() => site.start(['deploy', '--yes', ...args], { env }), expected);
  });

  test('a switch that the proxy does not confirm', async () => {
    await site.configure({ 'health.path': '/?health' });
    await withTemplate(BACKEND.replace('EXTRA', 'http-request deny if { query health }'));
    await expectHarmless(() => site.start(['deploy']), { says: ['through the proxy GET /?health answered 403.'] });
  });

  test.for([
    ['Load the dump...', 'replace'],
    ['Start the container...', 'replace'],
    ['Check health and warm up...', 'merge'],
    ['Switch...', 'replace'],
    ['Switch...', 'merge'],
  ])('Ctrl-C at "%s" with --db %s', async ([step, mode]) => {
    await site.commit({ 'database/site.sql': `${dump}\nDO SLEEP(${step.startsWith('Load') ? 200 : 0});\n` });
    const interrupt = async () => {
      const deploy = site.start(['deploy', '--yes', '--db', mode], { detached: true });
      await untilPrinted(deploy, step);
      // As a terminal does it, to the whole process group.
      process.kill(-deploy.pid, 'SIGINT');
      return deploy;
    };
    await expectHarmless(interrupt, { says: ['Interrupted.'] });
  });
});

test('the failures are on record, and what is live is still live', async () => {
  const { releases } = await site.json('releases');

  expect(releases.at(-1)).toMatchObject({ release: 1, state: 'live' });
  expect(releases.slice(0, -1).filter(({ state }) => state !== 'failed')).toEqual([]);
  expect(releases.map(({ error }) => error)).toEqual(expect.arrayContaining(['php-fatal', 'interrupted']));
  expect(await site.json('deploy')).toMatchObject({ changed: false, release: 1 });
});

test.for(['Load the dump...', 'Check health and warm up...', 'Switch...', 'Drain the old container...'])(
  'after a kill at "%s" the site still answers, and the next deploy cleans up',
  async (step) => {
    await site.commit({ 'database/site.sql': dump, 'site/step.txt': step });
    const load = site.startLoad('/', { clients: 1 });
    try {
      const killed = site.start(['deploy', '--yes', '--db', 'replace']);
      await untilPrinted(killed, step);
      killed.kill('SIGKILL');
      await killed;
      const { release } = await site.json('deploy', '--yes');

      const { containers } = await inventory(site);
      expect(containers.filter((name) => name.includes(site.name)).map((name) => name.split('production_')[1])).toEqual(
        ['database', `web_${release}`],
      );
      expect((await site.get('/step.txt')).body).toBe(step);
    } finally {
      await load.stop();
    }
    expect(load.result.failures).toEqual([]);
  },
);

describe('a first deploy that fails leaves the server as it found it', () => {
  async function expectNoTrace(other, says) {
    const before = await inventory(other);
    const { exitCode, stderr } = await other.start(['deploy']);

    expect(stderr).toContain(says);
    expect(exitCode).not.toBe(0);
    expect(await inventory(other)).toEqual(before);
    expect((await site.get()).status).toBe(200);
  }

  test('on a busy port', async () => {
    const squatter = createServer();
    const port = await listen(squatter);
    await using other = await createSite({ port });
    await expectNoTrace(other, `error: Port ${port} is already in use on the server.`).finally(() => squatter.close());
  });

  test("with another site's host", async () => {
    await using other = await createSite({ port: site.port });
    await expectNoTrace(
      other,
      `localhost on port ${site.port} already belongs to production of the site ${site.name}.`,
    );
  });

  test('with a PHP fatal error, beside another site', async () => {
    await using other = await createSite({ port: site.port, host: 'other.localhost' });
    await other.commit({ [PLUGIN]: '<?php no_such_function();' });
    await expectNoTrace(other, `Call to undefined function no_such_function() in ${PLUGIN}:1`);
  });
});
