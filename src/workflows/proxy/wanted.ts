import { resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import type { ServedRoute } from '../../engine/state/record.js';
import { routeFor } from '../../proxy/routes.js';
import type { EnvironmentConfig, SiteConfig } from '../../site/config.js';
import { CONFIG_FILE } from '../../site/config/problems.js';
import { readTextFile } from '../../site/text-file.js';
import { withCertificates } from '../tls/wanted.js';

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
