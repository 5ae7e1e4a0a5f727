import { afterAll, beforeAll, expect, test } from 'vitest';
import { docker, inventory, proxyOf } from '../support/server.js';
import { createShop, pageOf, startCustomers } from '../support/shop.js';
import { untilPrinted } from '../support/site.js';
import { canRunSshd, startSshd } from '../support/sshd.js';

const STEPS = [
  'Start the container...',
  'Rehearse on a view of the live data: done',
  'Check health',
  'Render and validate',
  'Commit the data...',
  'Commit the data: done',
  'Confirm through the proxy...',
  'Drain the old container...',
  'Stop the old container...',
  'Prune...',
];

let site;
let version = 1;
beforeAll(async () => void (site = await createShop()));
afterAll(() => site?.[Symbol.asyncDispose]());

const own = (name) => `staging_${site.name}_production_${name}`;

async function killAt(step, ...args) {
  const killed = site.start(args);
  await untilPrinted(killed, step);
  killed.kill('SIGKILL');
  await killed;
}

/** The next deploy needs no help, and leaves only what the kept releases need. */
async function expectRecovery() {
  await site.release(++version);
  const { release } = await site.json('deploy');
  expect((await site.get()).body).toBe(pageOf(version));

  const { containers, images, volumes, schemas } = await inventory(site);
  const ours = (names) => names.filter((name) => name.includes(site.name));
  const kept = (await site.json('releases')).releases.filter((each) => each.kept);
  expect(ours(containers)).toEqual([own('database'), own(`web_${release}`)]);
  expect(ours(volumes)).toEqual(['database', 'gate', 'uploads'].map(own));
  expect(ours(images).length).toBeLessThanOrEqual(kept.length);
  expect(schemas).toEqual(['site1', 'user site1']);
}

/** No page may mix one release's code with another's data, whatever else fails. */
async function underLoad(work, { killsDatabase = false } = {}) {
  const customers = startCustomers(site, 3);
  try {
    await work();
  } finally {
    await customers.stop();
  }
  await customers.expectEveryWrite();
  // A page that loses its database halfway has the code's version, and nothing where the rest should be.
  const mixed = (failure) =>
    failure.includes('<html>code') && !(killsDatabase && /<html>code (\d+), data \1?, <\/html>$/.test(failure));
  expect(customers.result.failures.filter(mixed)).toEqual([]);
  return customers.result.failures;
}

test(
  'a deploy that is killed at each step in turn, each time on what the last one left, fails no request',
  { timeout: 600_000 },
  async () => {
    const failures = await underLoad(async () => {
      for (const step of ['Build release', ...STEPS]) {
        await site.release(++version);
        await killAt(step, 'deploy');
      }
      await expectRecovery();
    });
    expect(failures).toEqual([]);
  },
);

test('nor does a rollback', { timeout: 600_000 }, async () => {
  const failures = await underLoad(async () => {
    for (const step of STEPS) {
      // Always one that is not live, so that there is data to change.
      const now = (await site.get()).body;
      const { releases } = await site.json('releases');
      const subject = `Version ${/\d+/.exec(now)[0]}`;
      const earlier = releases.find((each) => each.kept && each.subject !== subject);
      await killAt(step, 'rollback', '--to', String(earlier.release));
    }
    await expectRecovery();
  });
  expect(failures).toEqual([]);
});

test('the lock of a deploy that has gone silent frees itself, and that deploy then stops', async () => {
  const failures = await underLoad(async () => {
    await site.release(++version);
    const silent = site.start(['--json', 'deploy']);
    await untilPrinted(silent, 'Commit the data...');
    silent.kill('SIGSTOP');
    await expectRecovery().finally(() => silent.kill('SIGCONT'));

    expect(JSON.parse((await silent).stdout).error.code).toBe('state-lost');
    expect(await site.json('deploy')).toMatchObject({ changed: false });
  });
  expect(failures).toEqual([]);
});

test.runIf(canRunSshd)('an SSH connection that is cut around the commit fails no request', async () => {
  await using sshd = await startSshd();
  const failures = await underLoad(async () => {
    for (const step of ['Commit the data...', 'Switch...']) {
      await site.release(++version);
      const deploy = site.start(['deploy'], { env: { ...sshd.env, DOCKER_HOST: sshd.url } });
      await untilPrinted(deploy, step);
      sshd.link.cut();
      expect(await deploy).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('Lost the') });
    }
    await expectRecovery();
  });
  expect(failures).toEqual([]);
});

test('a late run for a commit that a revert has undone is refused, though the revert had nothing to deploy', async () => {
  const broken = await site.commit({ 'site/broken.txt': '' });
  await site.commit({ 'site/broken.txt': null });
  expect(await site.json('deploy', '--forward-only')).toMatchObject({ changed: false });
  expect((await site.start(['deploy', '--forward-only', '--ref', broken])).stderr).toContain('is older than release');
});

test.for([
  ['the new container', 'Check health', (release) => own(`web_${release}`), true],
  ['the new container', 'Commit the data: done', (release) => own(`web_${release}`), false],
  ['the database', 'Commit the data...', () => own('database'), false],
  ['the proxy', 'Commit the data: done', () => proxyOf(site), false],
])(
  'when %s is killed at "%s", no write is lost and the next deploy succeeds',
  async ([victim, step, nameOf, keepsAnswering]) => {
    const failures = await underLoad(
      async () => {
        await site.release(++version);
        const next = (await site.json('releases')).releases[0].release + 1;
        const deploy = site.start(['deploy']);
        await untilPrinted(deploy, step);
        await docker.getContainer(await nameOf(next)).kill();
        await deploy;
        await expectRecovery();
      },
      { killsDatabase: victim === 'the database' },
    );
    if (keepsAnswering) expect(failures).toEqual([]);
  },
);
