import { UsageError } from '../core/errors.js';
import { tryGit, gitList, gitText, runGit } from './git.js';

export interface GitCommit {
  readonly id: string;
  readonly subject: string;
  /** The git trees of `site/` and `database/`, where the commit has them. */
  readonly siteTree: string | undefined;
  readonly databaseTree: string | undefined;
}

/** Finds the commit that `ref` names. `directory` may be a subfolder of the repository. */
export async function resolveCommit(directory: string, ref: string): Promise<GitCommit> {
  const id = await tryGit(directory, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`]);
  if (id === undefined) throw await noSuchCommit(directory, ref);
  const [subject, listing] = await Promise.all([
    gitText(directory, ['log', '-1', '--no-show-signature', '--format=%s', id, '--']),
    gitText(directory, ['ls-tree', id, '--', 'site', 'database', 'staging.yml']),
  ]);
  if (listing.length === 0) {
    throw new UsageError('nothing-committed', `${ref} holds no staging.yml, site/ or database/ for ${directory}.`, {
      hint: 'A deploy ships what is committed. Run "git add" and "git commit" first, or choose another --ref.',
    });
  }
  return {
    id,
    subject: subject.trim(),
    siteTree: treeIn(listing, 'site'),
    databaseTree: treeIn(listing, 'database'),
  };
}

/** The paths among `paths` that differ from HEAD or are new. A new folder counts once. */
export async function uncommittedPaths(directory: string, paths: readonly string[]): Promise<string[]> {
  const status = ['--no-optional-locks', 'status', '--porcelain', '-z', '--no-renames', '--untracked-files=normal'];
  const [entries, prefix = ''] = await Promise.all([
    gitList(directory, [...status, '--', ...paths]),
    tryGit(directory, ['rev-parse', '--show-prefix']),
  ]);
  return entries.map((entry) => entry.slice('XY '.length + prefix.length));
}

function treeIn(listing: string, name: string): string | undefined {
  const [, type, id] = new RegExp(`^\\d+ (\\w+) (\\w+)\\t${name}$`, 'm').exec(listing) ?? [];
  if (type === undefined || type === 'tree') return id;
  throw new UsageError('not-a-folder', `In git, ${name} is a link, a file or a submodule, and not a folder.`, {
    hint: `Commit ${name}/ as an ordinary folder.`,
  });
}

async function noSuchCommit(directory: string, ref: string): Promise<Error> {
  const { failed, stderr } = await runGit(directory, ['rev-parse', '--git-dir']);
  if (failed) {
    return new UsageError('no-repository', `git finds no usable repository at ${directory}.`, {
      output: stderr,
      hint: 'A deploy ships what is committed. Run "git init", "git add ." and "git commit" there.',
    });
  }
  return ref === 'HEAD'
    ? new UsageError('nothing-committed', 'The repository has no commit yet.', {
        hint: 'A deploy ships what is committed. Run "git add ." and "git commit" first.',
      })
    : new UsageError('unknown-ref', `git knows no commit ${JSON.stringify(ref)}.`, {
        hint: 'Give --ref a branch, a tag or a commit id. "git fetch" brings in those that are only on the remote.',
      });
}
