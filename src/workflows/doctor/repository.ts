import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { abbreviateList } from '../../core/words.js';
import { checkDump } from '../../formats/sql/read.js';
import { resolveCommit, uncommittedPaths } from '../../site/commit.js';
import { committedDump } from '../../site/committed-dump.js';
import type { EnvironmentConfig, SiteConfig } from '../../site/config.js';
import { CONFIG_FILE } from '../../site/config/problems.js';
import { tryGit } from '../../site/git.js';
import { readFullDump } from '../../site/init/first-deploy.js';
import { refuseScrubbed } from '../deploy/first-deploy.js';
import { attempt, fault, type Finding, ok, warning } from './finding.js';

export async function checkSecrets(
  { directory }: SiteConfig,
  environments: readonly EnvironmentConfig[],
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const environment of environments) {
    const resolved = await attempt('secrets', () => {
      environment.resolveFields();
      environment.resolveGuards();
      return [ok('secrets', `${environment.name} has all that it needs.`)];
    });
    findings.push(...resolved);
  }

  const tracked = await tryGit(directory, ['ls-files', '--', '.env']);
  if (tracked) {
    const fix = 'Run "git rm --cached .env", add /.env to .gitignore, and change every secret in it.';
    findings.push(fault('secrets', '.env is in git, so all who have the repository have its secrets.', fix));
  } else if (tracked === '' && existsSync(join(directory, '.env'))) {
    const isIgnored = (await tryGit(directory, ['check-ignore', '--quiet', '.env'])) !== undefined;
    if (!isIgnored) findings.push(warning('secrets', 'git does not ignore .env.', 'Add /.env to .gitignore.'));
  }
  return findings;
}

export async function checkGit({ directory }: SiteConfig, signal: AbortSignal): Promise<readonly Finding[]> {
  const commit = await resolveCommit(directory, 'HEAD');
  const findings = [
    ...(await attempt('git', async () => {
      await checkDump(await committedDump(directory, commit), { signal });
      return [];
    })),
  ];
  const uncommitted = await uncommittedPaths(directory, ['site', 'database', CONFIG_FILE]);
  if (uncommitted.length > 0) {
    const fix = 'Commit them: a deploy ships the site/ and database/ that are committed.';
    findings.push(warning('git', `There are uncommitted changes: ${abbreviateList(uncommitted)}.`, fix));
  }
  if ((await tryGit(directory, ['rev-parse', '--is-shallow-repository'])) === 'true') {
    const message = 'This clone is shallow, so it may lack the dump that an environment was deployed from.';
    findings.push(warning('git', message, 'Run "git fetch --unshallow".'));
  }
  return findings.length > 0 ? findings : [ok('git', `HEAD is ${commit.id.slice(0, 7)}, and all is committed.`)];
}

/** Checks that an environment which is not deployed yet can be made from git. */
export function checkFirstDeploy(
  { directory }: SiteConfig,
  environment: string,
  signal: AbortSignal,
): Promise<readonly Finding[]> {
  return attempt('git', async () => {
    const dump = await committedDump(directory, await resolveCommit(directory, 'HEAD'));
    if (!(await readFullDump(directory))) await refuseScrubbed(environment, dump, undefined, signal);
    return [];
  });
}
