import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { packagePath } from '../../src/core/package-files.js';
import { freePort } from '../support/http.js';
import { createShop, pageOf, startCustomers } from '../support/shop.js';
import { untilPrinted } from '../support/site.js';

const WAIT = { timeout: 120_000, interval: 250 };

// It needs an engine of its own, on a disk of its own.
describe.runIf(process.env.STAGING_ENGINE_PRIVATE)('a server', () => {
  let home, site;
  let version = 1;
  const engine = (...args) =>
    execa(packagePath('scripts/engine'), args, { env: { STAGING_ENGINE_HOME: home }, timeout: 280_000 });
  const diskBytes = async (kind) =>
    Number((await execa('df', ['-B1', `--output=${kind}`, home])).stdout.split('\n')[1]);
  const list = async (...args) => (await execa('docker', args)).stdout.split('\n').sort();

  beforeAll(async () => {
    home = await mkdtemp(join(tmpdir(), 'small-disk-'));
    await execa('mount', ['-t', 'tmpfs', '-o', 'size=6g', 'tmpfs', home]);
    vi.stubEnv('DOCKER_HOST', (await engine('run', 'printenv', 'DOCKER_HOST')).stdout);
    const port = await freePort();
    await engine('relay', String(port));
    site = await createShop(version, { port });
    // The images' size depends on the engine's store, and filling a larger disk would take longer.
    await execa('mount', ['-o', `remount,size=${(await diskBytes('used')) + 1e9}`, home]);
  }, 600_000);

  afterAll(async () => {
    await engine('down');
    await execa('umount', ['--lazy', home]);
    for (const folder of [home, ...(site ? [join(site.directory, '..')] : [])]) await rm(folder, { recursive: true });
  });

  async function fillDisk(leftBytes) {
    const free = await diskBytes('avail');
    await execa('sh', ['-c', 'head -c "$1" /dev/zero >>"$2"', 'sh', String(free - leftBytes), join(home, 'filler')], {
      reject: false,
    });
  }

  async function expectRecovery() {
    await site.release(++version, { files: { 'site/large.bin': null } });
    const { release } = await site.json('deploy');
    const own = (name) => `staging_${site.name}_production_${name}`;

    expect((await site.get()).body).toBe(pageOf(version));
    expect(await list('ps', '--all', '--format', '{{.Names}}')).toEqual([
      `staging-proxy-127.0.0.1-${site.port}`,
      'staging-state',
      own('database'),
      own(`web_${release}`),
    ]);
    expect(await list('volume', 'ls', '--quiet')).toEqual([
      'staging-state',
      ...['database', 'gate', 'uploads'].map(own),
    ]);
    expect(await list('images', '--quiet', '--filter', 'dangling=true')).toEqual(['']);
  }

  test('whose disk a deploy would fill refuses it and goes on taking orders, and the next deploy succeeds', async () => {
    await site.release(++version, { files: { 'site/large.bin': randomBytes(60_000_000) } });
    // Room for the file in the builder, but not in the image too.
    await fillDisk(100_000_000);
    const customers = startCustomers(site, 3);
    const { exitCode, stderr } = await site.start(['deploy']).finally(() => customers.stop());
    await rm(join(home, 'filler'));

    expect([exitCode, stderr]).toEqual([
      1,
      expect.stringMatching(/^error: The server's disk is too full for this release/m),
    ]);
    expect(customers.result.failures).toEqual([]);
    await customers.expectEveryWrite();
    await expectRecovery();
  });

  test.for(['Deploying', 'Start the container...', 'Commit the data...'])(
    'that has no byte free from "%s" on still shows whole pages, and the next deploy succeeds',
    async (step) => {
      await site.release(++version);
      const deploy = site.start(['deploy']);
      await untilPrinted(deploy, step);
      deploy.kill('SIGSTOP');
      await fillDisk(0).finally(() => deploy.kill('SIGCONT'));
      // What the deploy removes makes some room, so it may get through.
      const { exitCode } = await deploy;
      const { body } = await site.get();
      await rm(join(home, 'filler'));

      expect(exitCode === 0 ? [pageOf(version)] : [pageOf(version - 1), pageOf(version)]).toContain(body);
      await expectRecovery();
    },
  );

  test('whose database keeps a deploy waiting on a full disk ends it and says so, and the next deploy succeeds', async () => {
    const query = (sql) => site.start(['db', 'query', 'production', sql]);
    const holder = "IS_USED_LOCK('staging_rehearsal')";
    // Whether the server waits for space depends on where its log stands. It always waits for an earlier deploy's batch.
    const earlier = query("DO GET_LOCK('staging_rehearsal', 120); DO SLEEP(200)");
    await vi.waitFor(async () => expect((await query(`SELECT ${holder} > 0`)).stdout).toBe('1'), WAIT);
    await site.release(++version);
    const deploy = site.start(['deploy']);
    await untilPrinted(deploy, 'Start the container: done');
    await fillDisk(0);
    const { exitCode, stderr } = await deploy;
    const { body } = await site.get();
    await rm(join(home, 'filler'));
    await query(`KILL ${(await query(`SELECT ${holder}`)).stdout}`);
    await earlier;

    expect(stderr).toMatch(/^error: The server's disk is full, and the database is waiting for space/m);
    expect([exitCode, body]).toEqual([1, pageOf(version - 1)]);
    await expectRecovery();
  });

  test('whose engine restarts right after the commit comes back whole, and loses no write', async () => {
    await site.release(++version);
    const customers = startCustomers(site, 3);
    try {
      const deploy = site.start(['deploy']);
      await untilPrinted(deploy, 'Commit the data: done');
      deploy.kill('SIGSTOP');
      await engine('restart');
      deploy.kill('SIGCONT');
      expect((await deploy).exitCode).toBe(1);
      await vi.waitFor(async () => expect((await site.get()).body).toBe(pageOf(version)), WAIT);
      await expectRecovery();
    } finally {
      await customers.stop();
    }
    await customers.expectEveryWrite();
  });
});
