import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { devNull } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { StagingError } from '../../core/errors.js';
import { shellWord } from '../../core/shell-word.js';
import { COMMITTED } from './draft.js';

const MESSAGE = 'Start the site';
const NO_CONVERSION = '-text -ident -working-tree-encoding';

// Hooks and signing may prompt or fail, and upkeep would still be running when the folder moves.
const QUIET = [
  `core.hooksPath=${devNull}`,
  'commit.gpgSign=false',
  'gc.auto=0',
  'maintenance.auto=false',
  'core.fsmonitor=false',
];
const FALLBACKS = { 'init.defaultBranch': 'main', 'user.name': 'staging', 'user.email': 'staging@localhost' };

/** Whether `directory`, which need not exist yet, is in a git work tree. */
export async function isInRepository(directory: string): Promise<boolean> {
  if (!existsSync(directory)) return isInRepository(dirname(directory));
  const answer = await git(directory, ['rev-parse', '--is-inside-work-tree'], { mayFail: /not a git repository/ });
  return answer === 'true';
}

/** Makes `directory` a repository, and commits the site byte for byte whatever the user's and plugins' settings. */
export async function createRepository(directory: string, signal: AbortSignal): Promise<void> {
  const settings = [...QUIET, 'core.autocrlf=false', ...(await missingSettings(directory))].flatMap((each) => [
    '-c',
    each,
  ]);
  const run = (...args: string[]): Promise<string> => git(directory, [...settings, ...args], { signal });

  await run('init', '--quiet');
  // Only this file outranks a plugin's own .gitattributes. Filters are allowed again afterwards, for Git LFS.
  const overrides = join(directory, '.git', 'info', 'attributes');
  await mkdir(dirname(overrides), { recursive: true });
  await writeFile(overrides, `* ${NO_CONVERSION} -filter\n`);
  await run('add', '--force', '--', ...COMMITTED);
  await run('commit', '--quiet', '--message', MESSAGE);
  await writeFile(overrides, `/site/** ${NO_CONVERSION}\n`);
}

/** The shell commands that do the same in a repository that is the user's, to be run in `directory`. */
export async function commitCommands(directory: string, hasNestedAttributes: boolean): Promise<string[]> {
  const paths = COMMITTED.join(' ');
  const commands = [`git add --force -- ${paths}`, `git commit -m "${MESSAGE}" -- ${paths}`];
  if (!hasNestedAttributes) return commands;

  const prefix = await git(directory, ['rev-parse', '--show-prefix']);
  const overrides = resolve(directory, await git(directory, ['rev-parse', '--git-path', 'info/attributes']));
  const pattern = `/${prefix.replace(/[\s"\\*[]/g, '?')}site/**`;
  return [`echo ${shellWord(`${pattern} ${NO_CONVERSION}`)} >> ${shellWord(overrides)}`, ...commands];
}

async function missingSettings(directory: string): Promise<string[]> {
  const names = (await git(directory, ['config', '--list', '--name-only'])).split('\n');
  const fallbacks = Object.entries(FALLBACKS).filter(([name]) => !names.includes(name.toLowerCase()));
  return fallbacks.map(([name, value]) => `${name}=${value}`);
}

async function git(
  cwd: string,
  args: string[],
  options: { signal?: AbortSignal; mayFail?: RegExp } = {},
): Promise<string> {
  // A git hook that runs us has set these for its own repository.
  const env = { LC_ALL: 'C', GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const result = await execa('git', args, { cwd, env, stdin: 'ignore', reject: false, cancelSignal: options.signal });
  if (!result.failed || options.mayFail?.test(result.stderr)) return result.stdout;
  if (result.code === 'ENOENT') {
    throw new StagingError('no-git', 'git is not installed.', { hint: 'Install git, then run the command again.' });
  }
  throw new StagingError('git-failed', 'git failed.', {
    hint: 'Put right what git says, then run the command again.',
    output: result.stderr || result.shortMessage,
  });
}
