import { isDeepStrictEqual } from 'node:util';
import type { VersionedFile } from '../../changeset/changed-files.js';
import { type DumpChanges, readDumpChanges } from '../../changeset/merge/from-dumps.js';
import { StagingError, UsageError } from '../../core/errors.js';
import type { Live, ReleaseData } from '../../engine/state/record.js';
import { textDump } from '../../formats/sql/open.js';
import { committedDump } from '../../site/committed-dump.js';
import { PRODUCTION } from '../../site/config/environment-rules.js';
import { GitObjects } from '../../site/snapshot/objects.js';
import { WORDPRESS_RULES } from '../../wordpress/diff/rules.js';
import { type Base, findBase } from '../snapshot/base.js';
import type { DeployInput } from './input.js';
import type { Planning } from './plan.js';

export interface DataPlan {
  readonly database: 'install' | 'replace' | 'keep' | 'merge' | 'rollback';
  /** The data that the release takes over, with the base that it has afterwards. Otherwise it gets a fresh schema. */
  readonly kept?: ReleaseData;
  /** What a fresh schema would be made from. */
  readonly source: Pick<ReleaseData, 'tree' | 'moved'>;
  /** Set where the kept data changes, and its base with it. */
  readonly base?: Base;
  readonly fromGit?: DumpChanges & { readonly baseDump: readonly VersionedFile[]; readonly descendsFromBase: boolean };
}

/** Chooses what happens to the database, and reads what git has changed in it. */
export async function planData(planning: Planning, input: DeployInput, live: Live | undefined): Promise<DataPlan> {
  const { config, request, commit, rollback } = input;
  const source = sourceOf(input);
  const fresh = { database: input.load || source.tree !== null ? 'replace' : 'install', source } as const;
  if (request.database === 'keep' && !live) {
    throw new UsageError('nothing-to-keep', `${request.environment} has no database to keep yet.`, {
      hint: 'Leave out --db for the first deploy.',
    });
  }
  if (!live || input.load || request.database === 'replace') return fresh;
  const keep = { database: 'keep', kept: live.data, source } as const;
  if (request.database === 'keep') return keep;

  const objects = await GitObjects.open(config.directory);
  if (rollback) {
    const base = isDeepStrictEqual(rollback.data, live.data) ? undefined : await findBase(objects, live, '--all');
    return { database: 'rollback', kept: rollback.data, source, base };
  }
  const base = await baseFor(objects, live, input);
  const hasOtherLinks = live.data.tree !== null && !isDeepStrictEqual(live.data.moved, source.moved);
  if (source.tree === null ? base.database !== undefined : hasOtherLinks) {
    // Reverting the first snapshot takes the dump away, and --yes must not make an empty site of that.
    const wouldEmptyProduction = source.tree === null && request.environment === PRODUCTION;
    if (request.database === undefined && !wouldEmptyProduction) return fresh;
    throw cannotMerge(
      source.tree === null
        ? 'this commit has no dump'
        : `the links in ${request.environment}'s data are for another address`,
    );
  }
  if (source.tree === (base.database ?? null)) return keep;

  const baseDump = await readBase(planning, objects, input, live, base);
  const [changes, descendsFromBase] = await Promise.all([
    planning.reporter.step('Compare the dump with its base', () =>
      readDumpChanges(baseDump, input.dump, { rules: WORDPRESS_RULES, signal: planning.signal }),
    ),
    isInHistory(objects, base, live, commit.id),
  ]);
  return {
    database: 'merge',
    kept: { ...live.data, ...source },
    source,
    base,
    fromGit: { ...changes, baseDump, descendsFromBase },
  };
}

function sourceOf({ config, commit, dump, route, load }: DeployInput): DataPlan['source'] {
  if (!load && dump.length === 0) return { tree: null };
  const tree = load ? load.tree : (commit.databaseTree ?? null);
  return route.url === config.url ? { tree } : { tree, moved: { from: config.url, to: route.url } };
}

/** A snapshot that this commit does not descend from must not count: its rows would look deleted. */
async function baseFor(objects: GitObjects, live: Live, { commit }: DeployInput): Promise<Base> {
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

/** If not, rows that a pull brought into the base look as if this commit had deleted them. */
async function isInHistory(objects: GitObjects, { database }: Base, live: Live, commit: string): Promise<boolean> {
  // A snapshot is the base only where the commit has it.
  return database !== live.data.tree || (await objects.treesIn(commit)).database.includes(database);
}

async function readBase(
  { id, state }: Planning,
  objects: GitObjects,
  { config }: DeployInput,
  live: Live,
  { database: tree }: Base,
): Promise<readonly VersionedFile[]> {
  if (tree === undefined) {
    const installed = await state?.installedDump(id);
    return installed ? textDump('the fresh install', installed) : [];
  }
  const isAtHand = (await objects.has(tree)) || (await objects.fetch(live.commit).then(() => objects.has(tree)));
  if (isAtHand) return committedDump(config.directory, { databaseTree: tree });
  throw new StagingError(
    'base-missing',
    `This clone lacks the dump on which ${id.environment} and git last agreed, so it cannot tell what changed.`,
    {
      hint: `${id.environment} runs ${live.commit.slice(0, 7)}: push that commit from where it was deployed, and run "git fetch --unshallow" here. --db keep deploys files and fields alone.`,
    },
  );
}

function cannotMerge(reason: string): UsageError {
  return new UsageError('cannot-merge', `There is nothing to merge with, as ${reason}.`, {
    hint: 'Use --db keep to leave the data as it is, or --db replace to start it afresh.',
  });
}
