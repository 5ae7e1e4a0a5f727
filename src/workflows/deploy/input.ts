import { resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import type { Reporter } from '../../core/reporter.js';
import { someOf } from '../../core/words.js';
import type { ServedRoute } from '../../engine/state/record.js';
import type { Dump } from '../../formats/sql/dump.js';
import { routeFor } from '../../proxy/routes.js';
import { type Commit, resolveCommit, uncommittedPaths } from '../../site/commit.js';
import { committedDump } from '../../site/committed-dump.js';
import type { EnvironmentConfig, SiteConfig } from '../../site/config.js';
import { findEnvironment } from '../../site/config/load.js';
import { CONFIG_FILE } from '../../site/config/problems.js';
import { readTextFile } from '../../site/text-file.js';
import { listTree, type TreeFile } from '../../site/tree.js';
import type { Fields } from '../../wordpress/fields/fields.js';

export interface DeployRequest {
  readonly environment: string;
  readonly ref: string;
  readonly force: boolean;
  /** Left out, the database is kept unless the dump has changed. */
  readonly database: 'replace' | 'keep' | undefined;
}

/** All that a deploy takes from this machine. */
export interface DeployInput {
  readonly config: SiteConfig;
  readonly request: DeployRequest;
  readonly route: ServedRoute;
  readonly template: string | undefined;
  readonly fields: Fields;
  readonly commit: Commit;
  readonly files: readonly TreeFile[];
  readonly dump: Dump;
}

// These hold secrets, which must not get into an image.
const NEVER_SHIPPED = ['wp-config.php', '.env'];

/** Finds every fault that can be found without touching the server. */
export async function readInput(config: SiteConfig, request: DeployRequest, reporter: Reporter): Promise<DeployInput> {
  const { directory } = config;
  const environment = findEnvironment(config, request.environment);
  refuseUnsupported(config, environment);
  const fields = environment.resolveFields();
  const template = await readTemplate(config);
  const commit = await resolveCommit(directory, request.ref);
  const [tree, dump, uncommitted] = await Promise.all([
    listTree(directory, commit.siteTree, 'site'),
    committedDump(directory, commit),
    uncommittedPaths(directory, ['site', 'database', CONFIG_FILE]),
  ]);

  const leftOut = uncommitted.filter((path) => path !== CONFIG_FILE);
  if (leftOut.length > 0) reporter.warn(`Uncommitted changes are left out: ${someOf(leftOut)}.`);
  if (leftOut.length < uncommitted.length) reporter.warn(`${CONFIG_FILE} is used as it is on disk, uncommitted.`);
  for (const warning of config.warnings) reporter.warn(warning);
  for (const { path } of tree.filter((file) => NEVER_SHIPPED.includes(file.path))) {
    reporter.warn(`site/${path} is left out, as it holds secrets. Set what it defines under fields.constants.`);
  }

  const files = tree.filter((file) => !NEVER_SHIPPED.includes(file.path));
  refuseLinkedFolders(files);
  return { config, request, route: routeFor(config.url, environment.url), template, fields, commit, files, dump };
}

async function readTemplate({ directory, proxy }: SiteConfig): Promise<string | undefined> {
  if (proxy.template === undefined) return undefined;
  const template = await readTextFile(resolve(directory, proxy.template));
  if (template !== undefined) return template;
  throw new UsageError('no-template', `There is no file ${proxy.template} in ${directory}.`, {
    hint: `Correct "proxy.template" in ${CONFIG_FILE}, or remove it to use the built-in template.`,
  });
}

function refuseLinkedFolders(files: readonly TreeFile[]): void {
  const link = files.find(({ path }) => path === 'wp-content' || path === 'wp-content/uploads');
  if (!link) return;
  throw new UsageError('not-a-folder', `site/${link.path} is not a folder, so the uploads have nowhere to go.`, {
    hint: 'Commit it as an ordinary folder, or remove it.',
  });
}

function refuseUnsupported({ url, proxy }: SiteConfig, { route }: EnvironmentConfig): void {
  const refuse = (what: string, instead: string): never => {
    throw new UsageError('unsupported', `This version cannot deploy ${what}.`, {
      hint: `Use ${instead} in ${CONFIG_FILE}.`,
    });
  };
  if (url.startsWith('https:')) refuse('an https URL', 'an http URL');
  if (proxy.kind !== 'haproxy') refuse(`behind ${proxy.kind}`, '"kind: haproxy"');
  if (route === 'cookie' || (route && 'ip' in route)) refuse('a route by cookie or by ip', '"route: { host: ... }"');
}
