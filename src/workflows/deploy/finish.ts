import { messageOf } from '../../core/errors.js';
import { someOf } from '../../core/words.js';
import type { CarriedLogins } from '../../database/logins.js';
import { pruneJournal } from '../../database/merge/journal.js';
import { dropRehearsal } from '../../database/merge/rehearsal.js';
import { applyRemovals } from '../../database/merge/tables.js';
import { dropSchema, listSchemas } from '../../database/schemas.js';
import { compareFiles, readManifest } from '../../engine/release/manifest.js';
import { addUploads, updateUploads, upgradeWordPress } from '../../engine/release/php.js';
import { removeImagesExcept, staleContainers } from '../../engine/release/prune.js';
import { drainWeb, setCron, stopWeb, type Web } from '../../engine/release/web.js';
import { listTree } from '../../site/tree.js';
import { dropOldPages } from '../cache/warm.js';
import type { PreparedData } from './data.js';
import type { Deployment } from './deployment.js';

export interface Switched {
  readonly web: Web;
  readonly data: PreparedData;
  readonly logins: CarriedLogins | undefined;
  readonly others: readonly string[];
}

/** The containers that the release is to replace, with any that a killed deploy left behind. */
export function findOthers({ target, release }: Deployment): Promise<string[]> {
  return staleContainers(target.docker, target.id, release);
}

/** The new release is live, so nothing here is undone or interrupted. What fails is left to the next deploy. */
export async function finish(deployment: Deployment, switched: Switched): Promise<void> {
  const { reporter, release } = deployment;
  try {
    await refreshUploads(deployment, switched.web);
    await retireOthers(deployment, switched);
    await removeWhatGitRemoved(deployment, switched.data);
    await reporter.step('Prune', () => prune(deployment, switched.data));
    await deployment.end({ outcome: 'deployed' });
  } catch (error) {
    reporter.warn(`Release ${release} is live, but the next deploy has to finish cleaning up: ${messageOf(error)}`);
  }
}

/** At once after the switch: a job that the old container began now could be cut off, or run on data that is replaced. */
export async function handOverCron({ target, plan, reporter }: Deployment, { web, others }: Switched): Promise<void> {
  try {
    for (const name of others) await setCron(target.docker.getContainer(name), undefined);
    if (!plan.guards?.cron) await setCron(web.container, plan.route.url);
  } catch (error) {
    reporter.warn(`Cron runs only for visitors until the next deploy: ${messageOf(error)}`);
  }
}

/** Live data keeps its own version marker, so newer core files find it out of date. */
export async function upgradeCore({ reporter }: Deployment, web: Web): Promise<void> {
  const fault = await reporter
    .step("Upgrade WordPress's tables", () => upgradeWordPress(web.container))
    .catch(messageOf);
  if (fault !== undefined)
    reporter.warn(`WordPress's tables are not upgraded, so wp-admin will ask for that: ${fault}`);
}

async function refreshUploads({ plan, reporter }: Deployment, web: Web): Promise<void> {
  const { liveFiles } = plan;
  if (!liveFiles) return;
  const files = plan.rollback ? [...((await readManifest(web.container))?.values() ?? [])] : plan.files;
  if (plan.rollback) await addUploads(web.container, compareFiles(liveFiles, files).written);
  // What a snapshot took from the volume is git's too.
  const taken = plan.record?.live?.snapshots?.filter(({ folder }) => folder === 'site') ?? [];
  const trees = await Promise.all(taken.map(({ own }) => listTree(plan.config.directory, own, 'site').catch(() => [])));
  const known = [liveFiles, ...trees.map((tree) => new Map(tree.map((file) => [file.path, file])))];
  const kept = await updateUploads(web.container, known, compareFiles(liveFiles, files).written);
  if (kept.length > 0) reporter.warn(`The site has its own version of these uploads, which stays: ${someOf(kept)}.`);
}

async function retireOthers(deployment: Deployment, { logins, others: names }: Switched): Promise<void> {
  const { target, plan, reporter } = deployment;
  const { docker } = target;
  const { timeoutMs } = plan.config.drain;
  if (names.length === 0) return;

  const deadline = performance.now() + timeoutMs;
  await dropOldPages(deployment, names);
  await reporter.step('Drain the old container', async () => {
    const drained = await Promise.all(names.map((name) => drainWeb(docker, name, timeoutMs)));
    if (drained.includes(false)) {
      reporter.warn(`Requests were still running after ${timeoutMs / 1000} s. "drain.timeout" gives them longer.`);
    }
    await logins?.catchUp();
  });
  // Again, for the answers that were still on their way.
  await dropOldPages(deployment, names);
  await reporter.step('Stop the old container', () =>
    Promise.all(names.map((name) => stopWeb(docker, name, Math.max(0, deadline - performance.now())))),
  );
}

async function removeWhatGitRemoved({ reporter }: Deployment, { root, merging }: PreparedData): Promise<void> {
  const left = await applyRemovals(root, merging?.checked.removals ?? []);
  const names = left.map(({ table, column }) => (column ? `${table}.${column}` : table));
  if (left.length > 0) reporter.warn(`git has removed ${someOf(names)}, but live data there stays.`);
}

async function prune(deployment: Deployment, { root }: PreparedData): Promise<void> {
  const { docker, id } = deployment.target;
  const kept = deployment.record.releases.filter(({ image }) => image).slice(-deployment.plan.config.keptReleases);
  const releases = deployment.record.releases.map((entry) =>
    kept.includes(entry) ? entry : { ...entry, image: undefined, data: undefined },
  );
  await Promise.all([deployment.save(deployment.recordWith({ releases })), dropRehearsal(root)]);
  const hasJournal = releases.some(({ hasChangeset }) => hasChangeset);
  const pruneData = async (): Promise<void> => {
    if (hasJournal) await pruneJournal(root, kept[0]?.number ?? 0);
    for (const schema of await listSchemas(root)) {
      if (!kept.some(({ data }) => data?.schema === schema)) await dropSchema(root, schema);
    }
  };
  await Promise.all([
    pruneData(),
    removeImagesExcept(
      docker,
      id,
      kept.flatMap(({ image }) => image?.name ?? []),
    ),
  ]);
}
