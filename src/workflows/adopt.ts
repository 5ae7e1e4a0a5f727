import { StagingError, UsageError } from '../core/errors.js';
import { NEVER_SHIPPED } from '../engine/release/layout.js';
import { compareFiles } from '../engine/release/manifest.js';
import type { EnvironmentRecord, Live } from '../engine/state/record.js';
import type { EnvironmentSecrets } from '../engine/state/secrets.js';
import { describeRunning, saveAdoptedRecord, saveRecoveredSecrets } from '../environment/adopt.js';
import { notDeployed } from '../environment/deployed.js';
import type { Environment } from '../environment/environment.js';
import { type LockedEnvironment, lockEnvironment } from '../environment/lock.js';
import { reconcileOrGuess } from '../environment/record/repair.js';
import type { Io } from '../environment/server.js';
import { type GitCommit, resolveCommit } from '../site/commit.js';
import type { SiteConfig } from '../site/config.js';
import { LOCAL } from '../site/config/environment-rules.js';
import { findEnvironment } from '../site/config/load.js';
import { tryGit } from '../site/git.js';
import { listTree } from '../site/tree.js';
import type { AdoptOptions } from './options.js';
import type { AdoptResult } from './results.js';

const MOST_COMMITS = 200;

/** Writes an environment's record and secrets from what runs. No release is started or stopped, and no data is touched. */
export async function adopt(config: SiteConfig, name: string, options: AdoptOptions, io: Io): Promise<AdoptResult> {
  findEnvironment(config, name);
  await using environment = await lockEnvironment(config, name, 'Adopting', io);
  const { id, records } = environment;
  const before = await records.locked(id);
  const found = await reconcileOrGuess(environment);
  if (found?.doubt?.code === 'newer-state') throw found.doubt;
  if (!found?.live && !found?.doubt) throw notDeployed(environment);
  const secrets = await records.secrets(id);
  if (!secrets) throw secretsAreGone(name);

  const live = found.live && !found.doubt ? found.live : await adoptGuess(environment, options, found, secrets);
  const lackedSecrets = await saveRecoveredSecrets(environment, secrets);
  const changed = lackedSecrets || found.doubt !== undefined || before?.live?.release !== live.release;
  return { environment: name, changed, release: live.release, commit: live.commit };
}

async function adoptGuess(
  environment: LockedEnvironment,
  { ref, schema }: AdoptOptions,
  guess: EnvironmentRecord,
  secrets: EnvironmentSecrets,
): Promise<Live> {
  const { id, config, reporter } = environment;
  const findCommit = (): Promise<GitCommit> =>
    ref === undefined ? findRunningCommit(environment, guess.live) : resolveCommit(config.directory, ref);
  const record = await describeRunning(environment, guess, secrets, { findCommit, schema });
  const { release, commit, data, route } = record.live;
  await reporter.confirm(
    [
      `This records that ${id.environment} runs release ${release} on the schema ${data.schema}, and that it was deployed from ${commit.slice(0, 7)} "${record.releases[0]?.subject ?? ''}".`,
      'The next deploy merges what the dump has changed since that commit. If it is not the right one, name another with --ref.',
      'The proxy gets the settings in staging.yml. Earlier releases can no longer be rolled back to, but their data stays.',
      ...(route.by === 'cookie' ? ['The secret link changes, and "staging open" prints the new one.'] : []),
    ].join('\n'),
  );
  await saveAdoptedRecord(environment, record);
  return record.live;
}

function secretsAreGone(environment: string): StagingError {
  return new StagingError(
    'state-missing',
    `The passwords of ${environment} are neither in the state nor in its containers, so it cannot be adopted.`,
    {
      hint: `Put back a copy of the volume staging-state. Or run "staging destroy ${environment}", and restore a backup.`,
    },
  );
}

/** The last commit, of those made before a release started, whose `site/` has just that release's files. */
async function findRunningCommit(environment: Environment, running: Live | undefined): Promise<GitCommit> {
  const { directory } = environment.config;
  // local runs the working tree, and so has no files of its own.
  if (environment.name === LOCAL) return resolveCommit(directory, 'HEAD');
  const manifest = running && (await environment.release(running.release).manifest());
  if (running && manifest) {
    const search = ['rev-list', '--all', '--date-order', `--max-count=${MOST_COMMITS}`, `--until=${running.since}`];
    const tried = new Set<string | undefined>();
    for (const ref of (await tryGit(directory, search))?.match(/\w+/g) ?? []) {
      const commit = await resolveCommit(directory, ref).catch(() => undefined);
      if (!commit || tried.has(commit.siteTree)) continue;
      tried.add(commit.siteTree);
      const files = (await listTree(directory, commit.siteTree, 'site')).filter(
        ({ path }) => !NEVER_SHIPPED.includes(path),
      );
      const { written, removed } = compareFiles(manifest, files);
      if (written.length + removed.length === 0) return commit;
    }
  }
  throw new UsageError('unknown-ref', `This clone does not show which commit ${environment.name} was deployed from.`, {
    hint: 'Name it with --ref, after "git fetch" if need be. Where you are unsure between two, take the older.',
  });
}
