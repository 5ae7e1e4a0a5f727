import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { makeScratch } from '../../core/scratch.js';
import { reveal } from '../../core/secret.js';
import { exportTables } from '../../database/export.js';
import { removeContainer } from '../../engine/containers.js';
import { DATABASE_HOST, REHEARSAL } from '../../engine/names.js';
import { installWordPress } from '../../engine/release/php.js';
import { startWeb, type Web } from '../../engine/release/web.js';
import type { ReleaseImage } from '../../engine/state/record.js';
import { purgeTargetOf } from '../../proxy/cache/caches.js';
import type { Fields } from '../../wordpress/fields/fields.js';
import { wpConfigConstants } from '../../wordpress/wp-config.js';
import { notesSettings, type Settings } from '../settings.js';
import { addGitUploads } from './git-uploads.js';
import type { CodePlan } from './plan.js';
import type { Rollout } from './rollout.js';
import type { PreparedSchema } from './schema.js';

/** Starts the new release's container, which no visitor can reach yet, and gives it the uploads that are in git. */
export function startRelease(
  rollout: Rollout,
  { route, fields, guards, workingTree }: Settings,
  code: CodePlan,
  image: ReleaseImage,
  { data, network, merge }: PreparedSchema,
): Promise<Web> {
  const { environment, config, release, secrets } = rollout;
  const { docker, id } = environment;
  const { schema, tablePrefix } = data;
  const { salts, databasePassword } = secrets;
  const database = { DB_HOST: DATABASE_HOST, DB_NAME: schema, DB_USER: schema, DB_PASSWORD: databasePassword };
  const { url, by } = route;
  const installation = { environment: id.environment, url, sharesUrl: by !== 'host', network, salts, database };

  return rollout.step('Start the container', async () => {
    // By the time that this runs, the undo of the switch has drained it.
    rollout.onUndo(() => removeContainer(release.container));
    const web = await startWeb(docker, {
      id,
      release: release.number,
      image: image.name,
      tablePrefix,
      constants: wpConfigConstants(installation, fields.constants),
      route,
      guards,
      workingTree,
      anyLogin: !fields.admin,
      purge: purgeTargetOf(route, rollout.record),
      gapless: config.data.gapless,
      notes: notesSettings(environment),
      rehearsal: merge && REHEARSAL,
      subdirectoryNetwork: network?.subdomains === false,
    });
    if (code.kind === 'build') await addGitUploads(rollout, code.files, { keepsData: merge !== undefined });
    return web;
  });
}

/** git has no dump of a fresh install, so the server keeps one as the base of the first merge. */
export function installSite(rollout: Rollout, { session, data }: PreparedSchema, fields: Fields): Promise<void> {
  const { environment, config, route, release, database, signal } = rollout;
  const { hostname } = new URL(config.url);
  const site = {
    url: route.url,
    productionUrl: config.url,
    title: config.name,
    user: reveal(fields.admin?.user ?? 'admin'),
    // WordPress refuses an address whose domain has no dot.
    email: `admin@${/\.[a-z]/.test(hostname) ? hostname : 'example.com'}`,
  };
  return rollout.step('Install WordPress', async () => {
    await installWordPress(release.container, site, signal);
    await using scratch = await makeScratch('staging-install-');
    const path = join(scratch.path, 'installed.sql.gz');
    await exportTables(database.container, session.root, data.schema, { path, signal });
    await environment.saveInstalledDump(await readFile(path));
  });
}
