import { mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packagePath } from '../../src/core/package-files.js';
import { copyCheckout, ONLINE } from '../support/checkout.js';
import { createSite } from '../support/site.js';

let folder, source, site;

const npm = (cwd, ...args) => execa(ONLINE[0], [...ONLINE.slice(1), 'npm', ...args], { cwd, timeout: 240_000 });

// Each gives the command that it has installed.
const INSTALLS = {
  async tarball() {
    await symlink(packagePath('node_modules'), join(source, 'node_modules'));
    const { stdout: tarball } = await npm(folder, 'pack', '--silent', source);
    await npm(folder, 'install', '--global', '--prefix', join(folder, 'global'), `./${tarball}`);
    return join(folder, 'global/bin/staging');
  },
  async 'git URL'() {
    await npm(folder, 'install', '--prefix', join(folder, 'project'), `git+file://${source}`);
    return join(folder, 'project/node_modules/.bin/staging');
  },
};

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'staging-installed-'));
  [source, site] = await Promise.all([copyCheckout(), createSite()]);
  const git = execa({ cwd: source });
  await git`git init --quiet`;
  await git`git add --all`;
  await git`git -c user.name=Test -c user.email=test@example.com commit --quiet --message Copy`;
});
afterAll(async () => {
  await site?.[Symbol.asyncDispose]();
  for (const each of [folder, source]) if (each) await rm(each, { recursive: true, force: true });
});

// Both make the same site, so that the second does not wait for a database of its own.
test.for(Object.keys(INSTALLS))('installed from its %s, staging runs init and deploy', async (kind) => {
  const command = await INSTALLS[kind]();
  const staging = (...args) =>
    execa(command, ['-C', join(folder, `${kind}-site`), ...args], {
      cwd: folder,
      timeout: 120_000,
    });

  await staging('init', '--name', site.name, '--url', site.url, '--workflows', 'example/staging@v1');
  const { release, changed } = JSON.parse((await staging('deploy', '--json')).stdout);

  expect(changed).toBe(true);
  expect(await site.get()).toMatchObject({ status: 200, release: `production/${release}` });
});

test('a global install of a git URL, which npm cannot build, says what to run', async () => {
  const install = npm(folder, 'install', '--global', '--prefix', join(folder, 'refused'), `git+file://${source}`);
  await expect(install).rejects.toThrow('npm pack --silent GIT_URL');
});
