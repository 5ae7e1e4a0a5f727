import { isDeepStrictEqual } from 'node:util';
import type { VersionedFile } from '../../changeset/changed-files.js';
import { readDumpChanges } from '../../changeset/deploy/from-dumps.js';
import { StagingError, UsageError } from '../../core/errors.js';
import type { Live } from '../../engine/state/record.js';
import { type Base, findBase, movedTo, readBaseDump } from '../../environment/base.js';
import { findDeployed } from '../../environment/deployed.js';
import type { Environment } from '../../environment/environment.js';
import type { BaseImageRequest } from '../../environment/rollout/base-image.js';
import type { FreshData, KeepData, MergeData } from '../../environment/rollout/plan.js';
import type { GitCommit } from '../../site/commit.js';
import { PRODUCTION } from '../../site/config/environment-rules.js';
import { GitObjects } from '../../site/snapshot/objects.js';
import { WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import type { Notes } from '../../wordpress/snapshot/notes.js';
import type { DeployOptions } from '../options.js';
import type { DeployInput } from './input.js';

/** Chooses what a deploy does to the database, and reads what git has changed in it. */
export async function planData(
  environment: Environment,
  { settings, commit, dump }: DeployInput,
  { db: asked, onConflict = 'stop', promotes }: DeployOptions & BaseImageRequest,
  live: Live | undefined,
): Promise<FreshData | KeepData | MergeData> {
  const { name, config, reporter, signal } = environment;
  const tree = dump.length > 0 ? (commit.databaseTree ?? null) : null;
  const fresh: FreshData =
    tree === null ? { kind: 'install' } : { kind: 'replace', origin: 'git', dump, url: config.url, tree };
  if (!live || asked === 'replace') return fresh;
  if (asked === 'keep') return { kind: 'keep', kept: live.data };

  const objects = await GitObjects.open(config.directory);
  const base = await baseFor(objects, live, commit);
  const { moved } = movedTo(config, settings.route.url);
  const hasOtherLinks = live.data.tree !== null && !isDeepStrictEqual(live.data.moved, moved);
  if (tree === null ? base.database !== undefined : hasOtherLinks) {
    // Reverting the first snapshot takes the dump away, and --yes must not make an empty site of that.
    const wouldEmptyProduction = tree === null && name === PRODUCTION;
    if (asked === undefined && !wouldEmptyProduction) return fresh;
    throw cannotMerge(
      tree === null ? 'this commit has no dump' : `the links in ${name}'s data are for another address`,
    );
  }
  if (tree === (base.database ?? null)) return { kind: 'keep', kept: live.data };

  const baseDump = await fetchBaseDump(environment, objects, live, base);
  const [fromGit, descendsFromBase, promotedNotes] = await Promise.all([
    reporter.step('Compare the dump with its base', () =>
      readDumpChanges(baseDump, dump, { rules: WORDPRESS_RULES, signal }),
    ),
    isInHistory(objects, base, live, commit.id),
    promotes === undefined ? undefined : readNotesOf(environment, promotes),
  ]);
  const kept = { ...live.data, tree, ...(moved && { moved }) };
  return { kind: 'merge', kept, base, baseDump, fromGit, descendsFromBase, promotedNotes, onConflict };
}

/** A plugin gives each environment its defaults by a side effect, so git lacks the value that an editor then changed. */
async function readNotesOf({ config, reporter, signal }: Environment, name: string): Promise<Notes> {
  const { database, live } = await findDeployed(config, name, { reporter, signal });
  return database.notes(live.data.schema);
}

/** A snapshot that this commit does not descend from must not count: its rows would look deleted. */
async function baseFor(objects: GitObjects, live: Live, commit: GitCommit): Promise<Base> {
  const { tree } = live.data;
  const taken = live.snapshots?.filter(({ folder }) => folder === 'database') ?? [];
  if (taken.length === 0)
    return { site: undefined, database: tree ?? undefined, definitions: live.definitions ?? {}, isInHistory: true };
  const base = await findBase(objects, live, commit.id);
  // The working tree, which local runs, may have one that is not committed yet.
  const last = taken.at(-1);
  return last && last.written === commit.databaseTree && (await objects.has(last.own))
    ? { ...base, database: last.own, definitions: last.definitions ?? base.definitions }
    : base;
}

async function isInHistory(objects: GitObjects, { database }: Base, live: Live, commit: string): Promise<boolean> {
  // A snapshot is the base only where the commit has it.
  return database !== live.data.tree || (await objects.treesIn(commit)).database.includes(database);
}

async function fetchBaseDump(
  environment: Environment,
  objects: GitObjects,
  live: Live,
  base: Base,
): Promise<readonly VersionedFile[]> {
  if (base.database !== undefined && !(await objects.has(base.database))) await objects.fetch(live.commit);
  const dump = await readBaseDump(environment, objects, base);
  if (dump) return dump;
  if (base.database === undefined) return [];
  throw new StagingError(
    'base-missing',
    `This clone lacks the dump on which ${environment.name} and git last agreed, so it cannot tell what changed.`,
    {
      hint: `${environment.name} runs ${live.commit.slice(0, 7)}: push that commit from where it was deployed, and run "git fetch --unshallow" here. --db keep deploys files and fields alone.`,
    },
  );
}

function cannotMerge(reason: string): UsageError {
  return new UsageError('cannot-merge', `There is nothing to merge with, as ${reason}.`, {
    hint: 'Use --db keep to leave the data as it is, or --db replace to start it afresh.',
  });
}
