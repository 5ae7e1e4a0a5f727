import type Docker from 'dockerode';
import type { ServedRoute } from '../../engine/state/record.js';
import { nginxCache, nginxPurgeTarget } from '../nginx/cache.js';
import { type Routed, upstreamOf } from '../routes.js';
import type { PageCache, PurgeTarget } from './page-cache.js';

/** Undefined where the live release has no cache. */
export function pageCacheOf(docker: Docker, record: Routed, signal: AbortSignal): PageCache | undefined {
  const upstream = upstreamOf(record);
  if (!upstream?.route.cache) return undefined;
  return upstream.route.listener.kind === 'nginx' ? nginxCache(docker, upstream, signal) : undefined;
}

/** For a release that is to be served by `route`. */
export function purgeTargetOf(route: ServedRoute, { purgeToken }: Routed): PurgeTarget | undefined {
  if (!route.cache || purgeToken === undefined) return undefined;
  return route.listener.kind === 'nginx' ? nginxPurgeTarget(route.listener, purgeToken) : undefined;
}
