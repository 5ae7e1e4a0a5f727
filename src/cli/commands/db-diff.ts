import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { VersionedFile } from '../../changeset/changed-files.js';
import type { Changeset } from '../../changeset/changeset.js';
import { withChangeset } from '../../changeset/compare.js';
import { codeOf, UsageError } from '../../core/errors.js';
import { count } from '../../core/words.js';
import { resolveCommit } from '../../site/commit.js';
import { committedDump } from '../../site/committed-dump.js';
import { tryGit } from '../../site/git.js';
import { report, type Totals } from '../../wordpress/diff/report.js';
import { WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import { warningsAbout } from '../../wordpress/diff/warnings.js';
import type { Context } from '../context.js';
import { inChunks, openInput, writeOutput } from '../dump-io.js';
import { diffAsJson, diffAsText, fieldsAsYaml } from '../output/diff.js';

interface Flags {
  readonly all?: boolean;
  readonly asFields?: boolean;
}

export async function run(context: Context, a: string, b: string, flags: Flags): Promise<void> {
  const { all = false, asFields = false } = flags;
  if (a === '-' && b === '-') {
    throw new UsageError('dump-read-twice', 'Only one of the two dumps can come from stdin.', {
      hint: 'Save the other to a file, and give its path.',
    });
  }
  const totals: Totals = { differences: 0, hidden: 0 };
  const [before, after] = [await openDiffInput(context, a), await openDiffInput(context, b)];
  const options = { rules: WORDPRESS_RULES, signal: context.signal, readsAll: asFields };
  await withChangeset(before, after, options, async (changeset) => {
    const isWhole = await (asFields ? printFields : printDifferences)(context, changeset, all, totals);
    for (const warning of warningsAbout(changeset)) context.reporter.warn(warning);
    if (isWhole && !context.json) context.reporter.info(summary(totals));
  });
  if (totals.differences > 0) process.exitCode ??= 1;
}

/** Gives `false` if stdout's reader left before the end. */
function printDifferences(context: Context, changeset: Changeset, all: boolean, totals: Totals): Promise<boolean> {
  const entries = report(changeset, all, totals);
  const texts = context.json ? diffAsJson(entries, () => closingKeys(changeset, totals)) : diffAsText(entries);
  return writeOutput(context, undefined, inChunks(texts));
}

async function printFields(context: Context, changeset: Changeset, all: boolean, totals: Totals): Promise<boolean> {
  const { asFields } = await import('../../wordpress/diff/as-fields.js');
  const block = await asFields(changeset, all, totals);
  const { fields, variables, leftOut, leftOutCount } = block;
  context.result(
    { ...block, ...closingKeys(changeset, totals) },
    Object.keys(fields).length > 0 ? fieldsAsYaml(fields) : '',
  );
  if (context.json) return true;
  const names = Object.entries(variables).map(([name, place]) => `\n  ${name}: ${place}`);
  if (names.length > 0) context.reporter.info(`Set these in .env, each as the later dump stores it:${names.join('')}`);
  const more = leftOutCount > leftOut.length ? [`and ${leftOutCount - leftOut.length} more`] : [];
  if (leftOutCount > 0) context.reporter.warn(['The fields leave out:', ...leftOut, ...more].join('\n  '));
  return true;
}

function closingKeys(changeset: Changeset, { differences, hidden }: Totals): object {
  return { same: differences === 0, count: differences, hidden, warnings: warningsAbout(changeset) };
}

function summary({ differences, hidden }: Totals): string {
  const noise = `${count(hidden, 'row')} of noise hidden; --all shows ${hidden === 1 ? 'it' : 'them'}.`;
  return `${differences === 0 ? 'No difference' : count(differences, 'difference')}.${hidden > 0 ? ` ${noise}` : ''}`;
}

/** Opens stdin, a dump file, a dump folder, a site's repository, or else `database/` in a commit. */
async function openDiffInput(context: Context, name: string): Promise<readonly VersionedFile[]> {
  const { directory } = context;
  const path = resolve(directory, name);
  if (name === '-') return openInput(context, name);
  if (name !== '' && existsSync(path)) {
    // Plugins in site/ bring .sql files of their own.
    return openInput(context, existsSync(join(path, 'staging.yml')) ? join(name, 'database') : name);
  }
  const isCommit =
    existsSync(directory) &&
    (await tryGit(directory, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${name}^{commit}`]));
  if (!isCommit) {
    throw new UsageError(
      'dump-missing',
      `${JSON.stringify(name)} is not a file, a folder or a git ref in ${directory}.`,
      {
        hint: 'Check its spelling. "git fetch" brings in refs that are only on the remote.',
      },
    );
  }
  const dump = await resolveCommit(directory, name).then(
    (commit) => committedDump(directory, commit),
    (error: unknown) => {
      if (codeOf(error) !== 'nothing-committed') throw error;
      return [];
    },
  );
  if (dump.length > 0) return dump.map((file) => ({ ...file, name: `${name}:${file.name}` }));
  throw new UsageError('no-dump', `The commit ${name} holds no dump in ${join(directory, 'database')}.`, {
    hint: 'Run this in the folder of staging.yml. For another dump in git, pipe in "git show REF:FILE" and give -.',
  });
}
