import { join } from 'node:path';
import { withChangeset } from '../changeset/compare.js';
import { findDeployed } from '../environment/deployed.js';
import type { Io } from '../environment/server.js';
import { folderDump } from '../formats/dump-folder/open.js';
import { resolveCommit } from '../site/commit.js';
import type { SiteConfig } from '../site/config.js';
import { type Entry, report } from '../wordpress/diff/report.js';
import { WORDPRESS_RULES } from '../wordpress/diff/rules.js';
import type { DiffOptions } from './options.js';
import type { DiffResult } from './results.js';
import { Comparison } from './snapshot/comparison.js';

/** What an environment has that HEAD lacks. */
export interface EnvironmentDiff extends Omit<DiffResult, 'environment' | 'differences'> {
  readonly lines: readonly string[];
  /** From HEAD's dump to the one that a snapshot would write. They can be read once. */
  readonly rows: AsyncIterable<Entry> | readonly Entry[];
}

/** Runs `show` on the difference. It takes no lock, and changes nothing. */
export async function withDiff<T>(
  config: SiteConfig,
  environment: string,
  options: DiffOptions,
  io: Io,
  show: (diff: EnvironmentDiff) => Promise<T>,
): Promise<T> {
  const { reporter, signal } = io;
  const head = await resolveCommit(config.directory, 'HEAD');
  await using comparison = await Comparison.open(await findDeployed(config, environment, io), head);
  comparison.checkHistory();
  const data = await reporter.step('Compare the database', () => comparison.data(options));
  const edits = await reporter.step('Compare the files', () => comparison.files({ withUploads: true }));
  comparison.report(data);

  const { summary, clashes } = comparison;
  const files = edits
    .filter(({ inGit }) => inGit !== 'same')
    .map(({ path, live }) => ({ path: `site/${path}`, change: live ? ('written' as const) : ('removed' as const) }));
  const same = files.length === 0 && data.ontoHead.isEmpty;
  const found = { same, summary: summary.headline, lines: summary.lines, changes: summary.items, files, clashes };
  if (data.ontoHead.isEmpty) return await show({ ...found, rows: [] });

  const folder = join(comparison.scratch.path, 'dump');
  const affected = await data.ontoHead.affectedIn(data.headDump, signal);
  await data.ontoHead.write(affected, folder, signal);
  return await withChangeset(affected, await folderDump(folder), { rules: WORDPRESS_RULES, signal }, (changeset) =>
    show({ ...found, rows: report(changeset, false, { differences: 0, hidden: 0 }) }),
  );
}
