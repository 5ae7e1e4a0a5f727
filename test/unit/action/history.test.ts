import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { completeHistory } from '../../../src/site/history.js';
import { isOlder } from '../../../src/workflows/deploy/forward-only.js';
import { folderWith } from '../config/support.js';

const commits = { unpushed: 'f'.repeat(40) };

async function git(cwd, args, year = 2020) {
  const env = { GIT_COMMITTER_DATE: `${year}-01-01T00:00:00Z` };
  return (await execa('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.com', ...args], { cwd, env })).stdout;
}

/** A history in which a child is dated before its parent, and a clone that was made before its last commit. */
async function makeRepositories() {
  const root = folderWith({});
  const [origin, clone] = [join(root, 'origin'), join(root, 'clone')];
  const commit = async (name, year) => {
    await git(origin, ['commit', '--allow-empty', '-m', name], year);
    commits[name] = await git(origin, ['rev-parse', 'HEAD']);
  };
  await git(root, ['init', '--initial-branch=main', origin]);
  await commit('root', 2010);
  await git(origin, ['switch', '-c', 'side']);
  await commit('side', 2014);
  await git(origin, ['switch', 'main']);
  await commit('parent', 2016);
  await commit('child', 2012);
  await git(root, ['clone', '--depth=1', `file://${origin}`, clone]);
  await completeHistory(clone);
  await commit('later', 2011);
  return { root, origin, clone };
}

test('a shallow clone gets every branch, and ancestry outranks dates', async () => {
  const { clone } = await makeRepositories();
  const cases = [
    ['child', 'child', false],
    ['child', 'parent', false],
    ['parent', 'child', true],
    ['child', 'later', true],
    ['side', 'parent', true],
    ['parent', 'side', false],
    ['side', 'unpushed', true],
    ['parent', 'unpushed', false],
  ];
  for (const [commit, live, expected] of cases) {
    const release = { release: 1, commit: commits[live], since: '2015-01-01T00:00:00Z' };
    expect(await isOlder(clone, commits[commit], release), `${commit} over ${live}`).toBe(expected);
  }
});

test('a shallow clone that cannot fetch is refused', async () => {
  const { root, origin } = await makeRepositories();
  const cut = join(root, 'cut');
  await git(root, ['clone', '--depth=1', `file://${origin}`, cut]);
  await git(cut, ['remote', 'set-url', 'origin', join(root, 'gone')]);

  await expect(completeHistory(cut)).rejects.toMatchObject({ code: 'shallow-clone' });
});
