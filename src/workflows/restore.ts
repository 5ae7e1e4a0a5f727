import { resolve } from 'node:path';
import { UsageError } from '../core/errors.js';
import type { Reporter } from '../core/reporter.js';
import { Secret } from '../core/secret.js';
import { RESTORE_FOLDER } from '../engine/release/layout.js';
import type { Environment } from '../environment/environment.js';
import { type LockedEnvironment, lockEnvironment } from '../environment/lock.js';
import { reconcileForRollout } from '../environment/record/repair.js';
import { chooseBaseImage } from '../environment/rollout/base-image.js';
import type { NewImage, Plan, ReplaceData } from '../environment/rollout/plan.js';
import { readStartingPoint } from '../environment/rollout/starting-point.js';
import type { Io } from '../environment/server.js';
import { type PlacedUploads, placeUploads } from '../environment/uploads.js';
import { checkDump } from '../formats/sql/read.js';
import type { SiteConfig } from '../site/config.js';
import { PRODUCTION } from '../site/config/environment-rules.js';
import { findEnvironment } from '../site/config/load.js';
import { tryGit } from '../site/git.js';
import { refuseLocal } from './backup.js';
import type { BackupManifest } from './backup/manifest.js';
import { type Backup, openBackup } from './backup/read.js';
import { confirmPlan } from './deploy/confirm.js';
import { protectEdits } from './deploy/edits.js';
import { refuseScrubbedBackup } from './deploy/first-deploy.js';
import { type DeployInput, readInput } from './deploy/input.js';
import { refuseIfFrozen } from './freeze.js';
import type { RestoreOptions } from './options.js';
import type { RestoreResult } from './results.js';
import { rollOut } from './roll-out.js';

/** Deploys a backup's data and uploads. What they replace stays on the server. */
export async function restore(
  config: SiteConfig,
  name: string,
  file: string,
  options: RestoreOptions,
  io: Io,
): Promise<RestoreResult> {
  const { reporter, signal } = io;
  refuseLocal(name);
  findEnvironment(config, name);
  await using backup = await reporter.step('Check the backup', ({ progress }) =>
    openBackup(resolve(config.directory, file), file, { signal, onProgress: progress }),
  );
  const { manifest } = backup;
  await checkBackupFits(config, name, file, backup, io);
  const ref = await chooseRef(config, options, manifest, reporter);
  const input = await readInput(config, name, { ref, db: 'replace' }, reporter);

  await using environment = await lockEnvironment(config, name, 'Restoring', io);
  refuseIfFrozen(await reconcileForRollout(environment));
  if (manifest.environment !== name) await reporter.confirm(describeCrossing(manifest, name));
  const plan = await planRestore(environment, input, backup, options);
  if (manifest.environment === name) warnOfOtherSalts(manifest, plan, reporter);
  const { deployed } = plan.start;
  if (deployed && !options.discard) await protectEdits(deployed, input.commit, { files: input.files });
  const replacing = `This replaces the database of ${name} with the backup's, and overwrites the uploads that differ. What they replace stays on the server.`;
  await confirmPlan(environment, plan, plan.start.record?.live ? [replacing] : []);

  let placed: PlacedUploads = { added: 0, replaced: 0 };
  const result = await rollOut(environment, plan, {
    async prepare(rollout) {
      placed = await placeUploads(rollout, backup.uploadsTar);
      await keepInstalledDump(environment, manifest);
    },
  });
  const { createdAt, release, commit } = manifest;
  const keptIn = placed.replaced > 0 ? `wp-content/uploads/${RESTORE_FOLDER}/${result.release}` : null;
  return {
    ...result,
    backup: { environment: manifest.environment, createdAt, release, commit },
    uploads: { ...placed, keptIn },
  };
}

async function planRestore(
  environment: Environment,
  { settings, commit, files }: DeployInput,
  { manifest, dump }: Backup,
  { discard }: RestoreOptions,
): Promise<Plan<NewImage, ReplaceData>> {
  const record = await environment.record();
  if (record?.live) environment.release(record.live.release).prefetch({ listing: !discard });
  const start = await readStartingPoint(environment, record, settings.route);
  const base = await chooseBaseImage(environment, start.records, {});
  const { url, base: tree, definitions, fieldTargets, fromProduction } = manifest;
  const salts = manifest.environment === environment.name ? saltsOf(manifest) : undefined;
  return {
    start,
    settings,
    commit,
    code: { kind: 'build', tree: commit.siteTree ?? '', files, base, privateFiles: [] },
    data: { kind: 'replace', origin: 'backup', dump, url, tree, definitions, fieldTargets, fromProduction, salts },
  };
}

async function checkBackupFits(
  { name }: SiteConfig,
  environment: string,
  file: string,
  { manifest, dump }: Backup,
  { reporter, signal }: Io,
): Promise<void> {
  const { site, environment: from } = manifest;
  if (site !== name) {
    throw new UsageError('other-site', `${file} is a backup of the site ${site}, and this is ${name}.`, {
      hint: `Restore it from the repository of ${site}. To start another site from it, unpack it and use "staging init --from-sql".`,
    });
  }
  await reporter.step('Check its dump', ({ progress }) => checkDump(dump, { signal, onProgress: progress }));
  if (environment === PRODUCTION && from !== PRODUCTION) await refuseScrubbedBackup(dump, from, signal);
}

/** Data fits the code that wrote it: later plugins may have moved on to other tables. */
async function chooseRef(
  { directory }: SiteConfig,
  { ref }: RestoreOptions,
  { commit }: BackupManifest,
  reporter: Reporter,
): Promise<string> {
  const short = commit.slice(0, 7);
  if (ref !== undefined) {
    reporter.info(`The files come from ${ref}. The backup was made on ${short}.`);
    return ref;
  }
  if ((await tryGit(directory, ['cat-file', '-e', `${commit}^{commit}`])) !== undefined) {
    reporter.info(`The files come from ${short}, on which the backup was made. --ref chooses another commit.`);
    return commit;
  }
  reporter.warn(
    `The files come from HEAD, as this clone lacks ${short}, on which the backup was made. "git fetch" may bring it.`,
  );
  return 'HEAD';
}

/** The next merge needs it. One that the server has stays, as a rollback may return to the data that it belongs to. */
async function keepInstalledDump(environment: LockedEnvironment, { installedDump }: BackupManifest): Promise<void> {
  if (installedDump === undefined || (await environment.installedDump())) return;
  await environment.saveInstalledDump(Buffer.from(installedDump, 'base64'));
}

function describeCrossing({ environment: from, fromProduction }: BackupManifest, to: string): string {
  return fromProduction && to !== PRODUCTION
    ? `This is a backup of production's data. Whoever can use ${to} gets all that it holds, unscrubbed: visitors' personal data, password hashes, and each secret that the fields of ${to} do not overwrite.`
    : `This is a backup of ${from}, not of ${to}. Its users, its personal data and all that anyone put in it go to ${to}.`;
}

function warnOfOtherSalts(
  manifest: BackupManifest,
  { start: { secrets }, settings: { fields } }: Plan,
  reporter: Reporter,
): void {
  const unset = Object.entries(manifest.salts).filter(([name]) => fields.constants?.[name] === undefined);
  if (!secrets || unset.every(([name, salt]) => secrets.salts[name]?.reveal() === salt)) return;
  reporter.warn(
    `${manifest.environment} has other salts than the backup's, so plugins cannot read what they encrypted with those. To use them, set the salts from its manifest.json under fields.constants.`,
  );
}

function saltsOf({ salts }: BackupManifest): Record<string, Secret> {
  return Object.fromEntries(Object.entries(salts).map(([name, salt]) => [name, new Secret(salt)]));
}
