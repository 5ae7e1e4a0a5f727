import { execa } from 'execa';
import { StagingError } from '../core/errors.js';

export interface GitOptions {
  readonly input?: string;
  readonly timeoutMs?: number;
  readonly env?: Readonly<Record<string, string>>;
}

/** What git prints, or `undefined` when it exits with an error: for questions whose answer may be "no". */
export async function askGit(
  directory: string,
  args: readonly string[],
  options: GitOptions = {},
): Promise<string | undefined> {
  const result = await runGit(directory, args, options);
  return result.failed ? undefined : result.stdout.toString().trimEnd();
}

export async function git(directory: string, args: readonly string[], options: GitOptions = {}): Promise<Buffer> {
  const result = await runGit(directory, args, options);
  if (result.failed) throw gitError(result.stderr);
  return result.stdout;
}

export function gitError(output: string): StagingError {
  return new StagingError('git-failed', 'git failed in the site repository.', {
    output,
    hint: 'Run "git status" and "git fsck" there, and mend what they report.',
  });
}

async function runGit(
  directory: string,
  args: readonly string[],
  { input = '', env, timeoutMs }: GitOptions = {},
): Promise<{ failed: boolean; stdout: Buffer; stderr: string }> {
  const result = await execa('git', args, {
    cwd: directory,
    encoding: 'buffer',
    input,
    env,
    timeout: timeoutMs,
    maxBuffer: 1024 ** 3,
    reject: false,
    stripFinalNewline: false,
  });
  if (result.code === 'ENOENT') {
    throw new StagingError('no-git', 'git is not installed, or is not on the PATH.', { hint: 'Install git.' });
  }
  return { failed: result.failed, stdout: Buffer.from(result.stdout), stderr: Buffer.from(result.stderr).toString() };
}
