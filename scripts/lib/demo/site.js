// The demo's site repository, and the commands that act on it.
import { existsSync } from 'node:fs';
import { cp, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { devNull, homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseEnv } from 'node:util';
import { execa } from 'execa';
import { parseDocument } from 'yaml';

export const ENVIRONMENTS = ['production', 'staging'];
export const directory = join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'staging-demo');
export const engineScript = fileURLToPath(new URL('../../engine', import.meta.url));

const example = fileURLToPath(new URL('../../../examples/demo', import.meta.url));
const configFile = join(directory, 'staging.yml');

// The demo must not depend on the user's git identity, hooks or signing, nor take the passwords of a real site.
const env = {
  GIT_CONFIG_GLOBAL: devNull,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CEILING_DIRECTORIES: join(directory, '..'),
  PRODUCTION_ADMIN_PASSWORD: undefined,
  STAGING_ADMIN_PASSWORD: undefined,
};

export function staging(args, options = {}) {
  return execa('staging', args, { cwd: directory, env, stdio: ['ignore', 'inherit', 'inherit'], ...options });
}

export async function createSite(url) {
  await mkdir(directory, { recursive: true });
  await staging(['init', '--url', url], { stdio: 'pipe' });

  const config = parseDocument(await readFile(configFile, 'utf8'));
  for (const name of ENVIRONMENTS) {
    const options = { template: 'crumb', stylesheet: 'crumb', blogname: 'Crumb and Crust' };
    config.setIn(['environments', name, 'fields', 'options'], config.createNode(options));
  }
  await writeFile(configFile, config.toString());
  await commitExample('site', "Add the bakery's theme");
}

/** Lays a folder of examples/demo over site/, and commits. */
export async function commitExample(folder, message) {
  await cp(join(example, folder), join(directory, 'site'), { recursive: true });
  const git = (...args) =>
    execa('git', ['-c', 'user.name=demo', '-c', 'user.email=demo@localhost', ...args], { cwd: directory, env });
  await git('add', '--all');
  await git('commit', '--message', message);
}

export async function writePosts(environment) {
  await staging(['exec', environment, '--', 'php'], { stdio: 'pipe', inputFile: join(example, 'write-posts.php') });
}

export async function readPassword(environment) {
  return parseEnv(await readFile(join(directory, '.env'), 'utf8'))[`${environment.toUpperCase()}_ADMIN_PASSWORD`];
}

export async function removeSite() {
  if (existsSync(configFile)) {
    for (const name of ENVIRONMENTS.toReversed()) await staging(['destroy', name, '--yes'], { stdio: 'pipe' });
    const { port } = new URL(parseDocument(await readFile(configFile, 'utf8')).get('url'));
    if (process.env.STAGING_ENGINE_PRIVATE) await execa(engineScript, ['unrelay', port]);
  }
  await rm(directory, { recursive: true, force: true });
}
