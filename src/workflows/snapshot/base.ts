import type { Connection } from 'mysql2/promise';
import { type Definitions, readDefinitions } from '../../database/export.js';
import type { Live, SnapshotEntry } from '../../engine/state/record.js';
import type { SiteConfig } from '../../site/config.js';
import type { GitObjects } from '../../site/snapshot/objects.js';
import type { FieldTarget } from '../../wordpress/fields/field-plan.js';

/** The git trees on which an environment and git last agreed. */
export interface Base {
  readonly site: string | undefined;
  /** `undefined` for a site that was installed, and has not been in git yet. */
  readonly database: string | undefined;
  readonly definitions: Definitions;
  /** Whether the history that was searched has each of them. */
  readonly isInHistory: boolean;
}

const NEXT_TREES = 20;

/**
 * A snapshot moves the base only once it is committed, which may be later, by hand, or never. So the server lists the
 * snapshots, and the last one that the history of `revision` has counts.
 */
export async function findBase(objects: GitObjects, live: Live, revision: string): Promise<Base> {
  const history = await objects.treesIn(revision);
  const last = async (folder: SnapshotEntry['folder']): Promise<SnapshotEntry | undefined> => {
    for (const entry of (live.snapshots ?? []).filter((each) => each.folder === folder).reverse()) {
      if ((await objects.has(entry.own)) && (await isCommitted(objects, entry, history[folder]))) return entry;
    }
    return undefined;
  };
  const [site, database] = await Promise.all([last('site'), last('database')]);
  return {
    site: site?.own ?? (live.image.tree || undefined),
    database: database?.own ?? live.data.tree ?? undefined,
    definitions: database?.definitions ?? live.definitions ?? {},
    isInHistory:
      (!!site || live.image.tree === '' || history.site.includes(live.image.tree)) &&
      (!!database || live.data.tree === null || history.database.includes(live.data.tree)),
  };
}

/** A commit made by hand may hold other work too, as long as it has each file that the snapshot changed. */
async function isCommitted(
  objects: GitObjects,
  { from, written }: SnapshotEntry,
  trees: readonly string[],
): Promise<boolean> {
  if (trees.includes(written)) return true;
  if (from === undefined || !trees.includes(from) || !(await objects.has(written))) return false;
  const changed = new Set(await objects.differingPaths(from, written));
  for (const tree of trees.slice(0, trees.indexOf(from)).slice(-NEXT_TREES)) {
    if (!(await objects.differingPaths(written, tree)).some((path) => changed.has(path))) return true;
  }
  return false;
}

/** The URL in git's dump, and the one in the live data. A site that was installed has always had its own. */
export function movedBy({ url }: SiteConfig, { data, route }: Live): { from: string; to: string } {
  return data.moved ?? { from: url, to: data.tree === null ? route.url : url };
}

/** What a deploy records for later snapshots. `kept` is what is known of data that is not fresh from git. */
export async function forSnapshots(
  kept: Pick<Live, 'definitions' | 'fieldTargets' | 'snapshots'> | undefined,
  { root, schema, targets }: { root: Connection; schema: string; targets: readonly FieldTarget[] },
): Promise<Pick<Live, 'definitions' | 'fieldTargets' | 'snapshots'>> {
  // A field that has left the config has not left the data.
  const all = [...(kept?.fieldTargets ?? []), ...targets.map((target) => ({ ...target }))];
  const places = new Map(all.map((each) => [JSON.stringify([each.table, each.key, each.column, each.path]), each]));
  return {
    definitions: kept?.definitions ?? (await readDefinitions(root, schema)),
    fieldTargets: [...places.values()],
    snapshots: kept?.snapshots?.filter(({ folder }) => folder === 'database'),
  };
}
