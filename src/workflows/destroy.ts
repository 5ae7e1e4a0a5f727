import { removeContainer } from '../engine/containers.js';
import { databaseName, environmentName, filterFor, gateName, uploadsName } from '../engine/names.js';
import { removeNetwork } from '../engine/networks.js';
import { removeImagesExcept } from '../engine/release/prune.js';
import { removeVolume, volumeExists } from '../engine/volumes.js';
import type { SiteConfig } from '../site/config.js';
import { LOCAL } from '../site/config/environment-rules.js';
import { findEnvironment } from '../site/config/load.js';
import { checkEnvironmentName } from './deployed.js';
import { refuseIfFrozen } from './freeze.js';
import { releaseRoutes } from './routing.js';
import { type Io, lockTarget, type Target } from './target.js';

/** Says whether there was anything to destroy. The environment need not be in the config any more. */
export async function destroy(config: SiteConfig, environment: string, io: Io): Promise<boolean> {
  checkEnvironmentName(config, environment);
  await using target = await lockTarget(config, environment, 'Destroying', io);
  await refuseIfFrozen(target);
  const { docker, id, state } = target;
  if (!(await state.record(id)) && !(await volumeExists(docker, databaseName(id)))) {
    findEnvironment(config, environment);
    return false;
  }
  const lost = environment === LOCAL ? 'its database. Your files stay' : 'its database, its uploads and its releases';
  await io.reporter.confirm(`This deletes ${environment} of ${config.name} for good: ${lost}.`);
  await io.reporter.step(`Remove ${environment}`, () => removeEnvironment(target));
  return true;
}

/** The record goes last, so that running this again finishes the job. */
export async function removeEnvironment(target: Target): Promise<void> {
  const { docker, id, state } = target;
  const record = await state.record(id);
  if (record) await releaseRoutes(target, record, { ...record, live: undefined, claim: undefined });
  const containers = await docker.listContainers({ all: true, filters: filterFor(id) });
  await Promise.all(containers.map(({ Id }) => removeContainer(docker.getContainer(Id))));
  await Promise.all([
    removeVolume(docker, databaseName(id)),
    removeVolume(docker, uploadsName(id)),
    removeVolume(docker, gateName(id)),
    removeNetwork(docker, environmentName(id)),
    removeImagesExcept(docker, id, []),
  ]);
  await state.forget(id);
}
