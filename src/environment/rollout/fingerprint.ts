import { createHmac } from 'node:crypto';
import { revealAsJson, type Secret } from '../../core/secret.js';
import type { EnvironmentId } from '../../engine/names.js';
import type { ReleaseImage, ServedRoute } from '../../engine/state/record.js';
import { driverFor } from '../../proxy/drivers.js';
import { renderExternal } from '../../proxy/external/render.js';
import { sitesOf } from '../../proxy/routes.js';
import { hooksFor } from '../../site/config/hooks-schema.js';
import type { Environment } from '../environment.js';
import { notesSettings, type Settings } from '../settings.js';

/** A digest of all that goes into a release. It is keyed, so that the record gives away nothing about the secrets in it. */
export function fingerprintOf(
  { id, config }: Environment,
  { route, fields, guards, workingTree }: Settings,
  { tree, foundation }: Pick<ReleaseImage, 'tree' | 'foundation'>,
  key: Secret,
): string {
  const { tablePrefix, images, health, drain, data } = config;
  const hooks = hooksFor(config.hooks, id.environment);
  const rest = [
    tablePrefix,
    images,
    health,
    drain,
    data.gapless,
    hooks,
    guards,
    workingTree,
    notesSettings({ id, config }),
  ];
  return createHmac('sha256', key.reveal())
    .update(revealAsJson([tree || null, foundation, route, fields, rest, renderAlone(id, route)]))
    .digest('hex');
}

/** The proxy's config for one environment alone. */
export function renderAlone(id: EnvironmentId, route: ServedRoute): string {
  const sites = sitesOf([{ ...id, routeToken: '0', live: { release: 1, since: '', route } }]);
  const managed = driverFor(route.listener.kind).render({ listener: route.listener, sites });
  return route.external ? `${managed}${renderExternal(route.external, sites)}` : managed;
}
