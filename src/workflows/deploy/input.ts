import type { VersionedFile } from '../../changeset/changed-files.js';
import { UsageError } from '../../core/errors.js';
import { keepHeapSmall } from '../../core/heap.js';
import type { Reporter } from '../../core/reporter.js';
import { abbreviateList } from '../../core/words.js';
import { refuseWhiteouts } from '../../engine/release/archive.js';
import { NEVER_SHIPPED } from '../../engine/release/layout.js';
import { refuseShippedKey } from '../../environment/route/certificate-source.js';
import { readSettings, type Settings } from '../../environment/settings.js';
import { type GitCommit, resolveCommit, uncommittedPaths } from '../../site/commit.js';
import { committedDump } from '../../site/committed-dump.js';
import type { SiteConfig } from '../../site/config.js';
import { LOCAL } from '../../site/config/environment-rules.js';
import { CONFIG_FILE } from '../../site/config/problems.js';
import { workingDumpTree } from '../../site/snapshot/working-dump.js';
import { listTree, type TreeFile } from '../../site/tree.js';
import type { PlanOptions } from '../options.js';

/** All that a deploy takes from this machine. */
export interface DeployInput {
  readonly settings: Settings;
  readonly commit: GitCommit;
  readonly files: readonly TreeFile[];
  readonly dump: readonly VersionedFile[];
}

/** Finds every fault that can be found without touching the server. */
export async function readInput(
  config: SiteConfig,
  environment: string,
  { ref = 'HEAD', db }: PlanOptions,
  reporter: Reporter,
): Promise<DeployInput> {
  const { directory } = config;
  if (environment === LOCAL && ref !== 'HEAD') {
    throw new UsageError('bad-usage', 'local runs the working tree, so it takes no --ref.', {
      hint: `Check out ${ref} first.`,
    });
  }
  if (db === 'replace') keepHeapSmall();
  const settings = await readSettings(config, environment, reporter);
  const commit = await resolveCommit(directory, ref);
  if (environment === LOCAL) {
    const working = { ...commit, siteTree: undefined, databaseTree: await workingDumpTree(directory, commit) };
    return { settings, commit: working, files: [], dump: await committedDump(directory, working) };
  }
  const [tree, dump, uncommitted] = await Promise.all([
    listTree(directory, commit.siteTree, 'site'),
    committedDump(directory, commit),
    uncommittedPaths(directory, ['site', 'database', CONFIG_FILE]),
  ]);

  const leftOut = uncommitted.filter((path) => path !== CONFIG_FILE);
  if (leftOut.length > 0) reporter.warn(`Uncommitted changes are left out: ${abbreviateList(leftOut)}.`);
  if (leftOut.length < uncommitted.length) reporter.warn(`${CONFIG_FILE} is used as it is on disk, uncommitted.`);
  for (const warning of config.warnings) reporter.warn(warning);
  refuseShippedKey(config, tree);
  for (const { path } of tree.filter((file) => NEVER_SHIPPED.includes(file.path))) {
    reporter.warn(`site/${path} is left out, as it holds secrets. Set what it defines under fields.constants.`);
  }

  const files = tree.filter((file) => !NEVER_SHIPPED.includes(file.path));
  refuseLinkedFolders(files);
  refuseWhiteouts(files);
  return { settings, commit, files, dump };
}

function refuseLinkedFolders(files: readonly TreeFile[]): void {
  const link = files.find(({ path }) => path === 'wp-content' || path === 'wp-content/uploads');
  if (!link) return;
  throw new UsageError('not-a-folder', `site/${link.path} is not a folder, so the uploads have nowhere to go.`, {
    hint: 'Commit it as an ordinary folder, or remove it.',
  });
}
