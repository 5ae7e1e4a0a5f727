import { existsSync } from 'node:fs';
import { cp, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { execa } from 'execa';
import { packagePath } from '../../src/core/package-files.js';

/** This repository's files as a download has them: nothing installed, and nothing built. */
export async function copyCheckout() {
  const copy = await mkdtemp(join(tmpdir(), 'staging-source-'));
  const { stdout } = await execa({ cwd: packagePath('') })`git ls-files -z --cached --others --exclude-standard`;
  const paths = stdout.split('\0').filter((path) => path !== '' && existsSync(packagePath(path)));
  await Promise.all(paths.map((path) => cp(packagePath(path), join(copy, path))));
  return copy;
}

/** Goes before a command that needs npm's registry, which the private engine's network does not reach. */
export const ONLINE = [
  ...(process.env.STAGING_ENGINE_PRIVATE
    ? ['nsenter', `--net=/run/netns/${basename(dirname(process.env.DOCKER_HOST))}-outside`]
    : []),
  'env',
  'npm_config_prefer_offline=true',
  'npm_config_audit=false',
  // Stops the optional native builds of dockerode's own SSH, which are slow and may download Node's headers.
  'NODE_GYP_FORCE_PYTHON=false',
  'npm_config_update_notifier=false',
];
