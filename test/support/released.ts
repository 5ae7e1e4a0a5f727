import { mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa, execaSync } from 'execa';
import { packagePath } from '../../src/core/package-files.js';
import { IS_MYSQL } from './stock-tool.js';

/** The commit of each released version, oldest first. Each has a folder in test/fixtures/released. */
export const RELEASED = ['eb1820f'];

const root = packagePath('');

/** Why a released version cannot be run here, or undefined if it can. */
export function whyUnavailable(commit) {
  if (IS_MYSQL && commit === 'eb1820f') return 'That version cannot log in to MySQL, so it has made no site there.';
  const { failed } = execaSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: root, reject: false });
  return failed ? `This checkout lacks the commit ${commit}. It needs a clone with the whole history.` : undefined;
}

/** Builds a released version from this repository's history. `path` is its CLI, for `createSite`. Dispose of it. */
export async function releasedCli(commit = RELEASED.at(-1)) {
  const folder = await mkdtemp(join(tmpdir(), 'staging-released-'));
  await execa('git', ['archive', commit], { cwd: root, buffer: { stdout: false } }).pipe('tar', ['-x', '-C', folder]);
  await symlink(join(root, 'node_modules'), join(folder, 'node_modules'));
  await execa('node', ['scripts/lib/build.js'], { cwd: folder });
  return { path: join(folder, 'dist/cli/main.js'), [Symbol.asyncDispose]: () => rm(folder, { recursive: true }) };
}
