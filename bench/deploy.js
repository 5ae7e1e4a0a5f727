import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { chooseImages } from '../dist/site/config/images.js';
import { startLoad } from '../test/support/load.js';
import { AS_THE_SITE, withBareRelease } from './support/bare.js';
import { CLI, compare, inTurns, measure } from './support/measure.js';
import { EMPTY_COLUMNS, MANY_FILES, PING, SITE_URL, withSite } from './support/site.js';
import { untilAnswer, visit } from './support/visit.js';

const PLAIN_WAY = fileURLToPath(new URL('support/plain-way.sh', import.meta.url));
const PLAIN_PORT = 8896;

/** Redeploys and rollbacks against the floor, on a fresh install and then on a large site. */
export default function benchmark({ megabytes, runs }) {
  return withSite('bench-deploy', async (site) => {
    await site.staging('deploy');
    await site.staging('pull', '--commit');
    await site.commit({ 'site/ping.php': PING });
    await site.staging('deploy');

    const small = await withBareRelease(site, (bare) =>
      inTurns(runs, {
        floor: bare.floor,
        deploy: () => redeploy(site),
        nothing: () => site.staging('deploy'),
        status: () => site.staging('status'),
        rollback: () => untilLive(() => site.staging('rollback')),
        catchUp: () => site.staging('deploy'),
      }),
    );
    const { added } = await inTurns(runs, { added: () => addedWait(site) });
    const start = await inTurns(4 * runs, {
      help: () => measure(process.execPath, [CLI, '--help']),
      node: () => measure(process.execPath, ['-e', '0']),
    });

    const dumpMegabytes = await grow(site, megabytes);
    const large = await withPlainWay(site, (plain) =>
      inTurns(runs, { plain, rest: () => sleep(10_000), deploy: () => redeploy(site) }),
    );
    console.error(small.deploy.at(-1).whole.stderr, large.deploy.at(-1).whole.stderr);

    const wholes = small.deploy.map(({ whole }) => whole);
    const slowest = (side) => Math.max(...added.map((sample) => sample[side]));
    return [
      compare('redeploy until live, against the floor', small.deploy, small.floor, 'at most 3'),
      compare('the same until the command ends', wholes, small.floor),
      { name: `the large site's dump, beside ${MANY_FILES} files`, value: dumpMegabytes, unit: 'MB' },
      compare('large site, against the small one', large.deploy, small.deploy, 'at most 1.5'),
      compare('the plain way, against the large site', large.plain, large.deploy, 'at least 10'),
      compare('rollback until live, against the floor', small.rollback, small.floor, 'at most 2'),
      compare('deploy with nothing to do, against the floor', small.nothing, small.floor, 'at most 1'),
      compare('status, against the floor', small.status, small.floor, 'at most 1'),
      compare('--help, against node -e 0', start.help, start.node, 'at most 2'),
      {
        name: 'slowest request during a deploy, against none',
        value: slowest('during'),
        unit: 'ms',
        baseline: slowest('without'),
        target: 'at most 250 ms more',
      },
    ];
  });
}

/** Posts of about 4 kB, each with ten rows of meta that come to 1 kB. They reach git as a real site's do. */
async function grow(site, megabytes) {
  const [posts, id] = [`FROM seq_1_to_${megabytes * 200} posts`, '101 + posts.seq * 10'];
  const content = "REPEAT(CONCAT('<p>Paragraph ', MD5(posts.seq), '</p>'), 78)";
  await site.staging(
    'db',
    'query',
    'production',
    `INSERT INTO wp_posts (ID, post_type, post_name, post_title, post_content, ${EMPTY_COLUMNS})
      SELECT ${id}, 'article', CONCAT('p', posts.seq), 'Article', ${content}, '', '', '', '' ${posts};
    INSERT INTO wp_postmeta (post_id, meta_key, meta_value)
      SELECT ${id}, CONCAT('field_', meta.seq), MD5(posts.seq) ${posts} STRAIGHT_JOIN seq_1_to_10 meta`,
  );
  await site.staging('pull', '--commit');
  await site.addManyFiles();
  await site.commit();
  site.git('gc', '--quiet');
  await site.staging('deploy');
  const sizes = site.git('ls-tree', '-r', '--format=%(objectsize)', 'HEAD', 'database').trim().split('\n');
  return sizes.reduce((sum, size) => sum + Number(size), 0) / 1e6;
}

async function redeploy(site) {
  await site.edit();
  return untilLive(site.deployEdit);
}

async function untilLive(command) {
  const url = `${SITE_URL}/ping.php`;
  const before = (await visit(url)).release;
  return untilAnswer(command, url, { accept: ({ release }) => release !== before });
}

/** The slowest answer that one busy visitor of the home page gets during a deploy, and in as long a time without. */
async function addedWait(site) {
  const slowestWhile = async (work) => {
    const load = startLoad(SITE_URL, { clients: 1 });
    const done = await work().finally(() => load.stop());
    if (load.result.failures.length > 0) throw new Error(`Requests failed:\n${load.result.failures.join('\n')}`);
    return { ...done, slowestMs: load.result.slowestMs };
  };
  await site.edit();
  const during = await slowestWhile(site.deployEdit);
  const without = await slowestWhile(() => sleep(during.seconds * 1000));
  return { during: during.slowestMs, without: without.slowestMs };
}

async function withPlainWay(site, work) {
  const images = chooseImages({}, process.env);
  const env = { WORDPRESS_IMAGE: images.wordpress, DATABASE_IMAGE: images.database, PROXY_IMAGE: images.proxy };
  const script = (number) =>
    execa(PLAIN_WAY, [site.directory, number, PLAIN_PORT].map(String), { env, timeout: 900_000 });
  let number = 0;
  try {
    await script(number);
    return await work(() =>
      untilAnswer(() => script(++number), `http://127.0.0.1:${PLAIN_PORT}/ping.php`, {
        headers: AS_THE_SITE,
        accept: ({ release }) => release === `plain/${number}`,
      }),
    );
  } finally {
    await script('stop');
  }
}
