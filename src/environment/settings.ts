import { resolve } from 'node:path';
import { UsageError } from '../core/errors.js';
import type { Reporter } from '../core/reporter.js';
import type { EnvironmentId } from '../engine/names.js';
import type { WebSettings } from '../engine/release/web.js';
import { openWorkingTree, type WorkingTree } from '../engine/release/working-tree.js';
import type { ServedRoute } from '../engine/state/record.js';
import { routeFor } from '../proxy/routes.js';
import type { OwnCertificate } from '../site/certificate.js';
import type { EnvironmentConfig, SiteConfig } from '../site/config.js';
import { LOCAL, PRODUCTION } from '../site/config/environment-rules.js';
import type { Guards } from '../site/config/guards-schema.js';
import { findEnvironment } from '../site/config/load.js';
import { CONFIG_FILE } from '../site/config/problems.js';
import { readTextFile } from '../site/text-file.js';
import type { Fields } from '../wordpress/fields/fields.js';
import { fromRecipes } from '../wordpress/recipes/all.js';
import { readOwnCertificate, withCertificates } from './route/certificate-source.js';

/** How the config and the secrets on this machine want an environment to run, whatever the commit. */
export interface Settings {
  readonly route: ServedRoute;
  readonly certificate: OwnCertificate | undefined;
  readonly fields: Fields;
  readonly guards: Guards | undefined;
  /** Set for `local`, whose files are the user's own and not a release's. */
  readonly workingTree: WorkingTree | undefined;
}

export async function readSettings(config: SiteConfig, name: string, reporter: Reporter): Promise<Settings> {
  const environment = findEnvironment(config, name);
  const fields = environment.resolveFields();
  const guards = environment.resolveGuards();
  const route = await wantedRoute(config, environment);
  const certificate = await readOwnCertificate(config, [route], reporter);
  const workingTree = name === LOCAL ? await openWorkingTree(config.directory) : undefined;
  return { route, certificate, fields, guards, workingTree };
}

/** How the files on this machine want an environment to be served. */
export async function wantedRoute(config: SiteConfig, environment: EnvironmentConfig): Promise<ServedRoute> {
  return withCertificates(config, routeFor(config, environment, await readTemplate(config)));
}

async function readTemplate({ directory, proxy }: SiteConfig): Promise<string | undefined> {
  if (proxy.template === undefined) return undefined;
  const template = await readTextFile(resolve(directory, proxy.template));
  if (template !== undefined) return template;
  throw new UsageError('no-template', `There is no file ${proxy.template} in ${directory}.`, {
    hint: `Correct "proxy.template" in ${CONFIG_FILE}, or remove it to use the built-in template.`,
  });
}

/** What an environment's runtime needs of the recipes. Production notes nothing, and runs every job. */
export function notesSettings({
  id,
  config,
}: {
  readonly id: EnvironmentId;
  readonly config: SiteConfig;
}): WebSettings['notes'] {
  if (id.environment === PRODUCTION) return undefined;
  return { visits: fromRecipes('visits', config.data), harmlessJobs: fromRecipes('harmlessJobs', config.data) };
}
