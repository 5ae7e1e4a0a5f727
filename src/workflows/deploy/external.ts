import { isDeepStrictEqual } from 'node:util';
import { poll } from '../../core/poll.js';
import { withThrowaway } from '../../engine/containers.js';
import { fetchPage, type Page, type PageRequest } from '../../engine/http.js';
import type { Deployment } from './deployment.js';

// A reload command may return before the new config is in force.
const SETTLE_MS = 5000;

/**
 * What is wrong with the page as the user's own proxy serves it. That proxy is asked only when its route has changed,
 * as "nginx -s reload" reports success whatever happens.
 */
export async function faultThroughExternal(
  { target, plan, reporter, signal }: Deployment,
  request: Omit<PageRequest, 'port'>,
  judge: (page: Page) => string | undefined,
): Promise<string | undefined> {
  const { route, record, config } = plan;
  const live = record?.live && { ...record.live.route, subdomains: undefined };
  if (!route.external || isSame(live, route)) return undefined;
  const { port } = route.external;
  const address = route.external.address || '127.0.0.1';

  const seen: Page[] = [];
  const good = await withThrowaway(target.docker, config.images.proxy, { NetworkMode: 'host' }, (container) =>
    poll({ timeoutMs: SETTLE_MS, intervalMs: 200, signal }, async () => {
      const page = await fetchPage(container, { ...request, address, port }).catch(() => undefined);
      if (page) seen[0] = page;
      return page && judge(page) === undefined ? page : undefined;
    }),
  );
  if (good) return undefined;
  if (seen[0]) return judge(seen[0]);
  // A template can have it listen elsewhere, or speak the PROXY protocol.
  reporter.warn(`Your proxy does not answer on ${address}:${port}, so check ${route.url} yourself.`);
  return undefined;
}

function isSame(a: unknown, b: unknown): boolean {
  const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value ?? null));
  return isDeepStrictEqual(plain(a), plain(b));
}
