import { isDeepStrictEqual } from 'node:util';
import { poll } from '../../core/poll.js';
import type { Page, PageRequest } from '../../engine/http.js';
import type { ServedRoute } from '../../engine/state/record.js';
import { fetchThrough } from '../../proxy/external/fetch.js';
import type { Deployment } from './deployment.js';

// A reload command may return before the new config is in force.
const SETTLE_MS = 5000;

/**
 * What is wrong with the page as the user's own proxy serves it. That proxy is asked only when its route has changed,
 * as "nginx -s reload" reports success whatever happens.
 */
export async function faultThroughExternal(
  { plan: { route, record }, reporter, signal }: Deployment,
  request: Omit<PageRequest, 'port'>,
  judge: (page: Page) => string | undefined,
): Promise<string | undefined> {
  const { external, url } = route;
  if (!external || (record?.live && isDeepStrictEqual(asStored(record.live.route), asStored(route)))) return undefined;

  const seen: Page[] = [];
  const good = await poll({ timeoutMs: SETTLE_MS, intervalMs: 200, signal }, async () => {
    const page = await fetchThrough(external, url, request).catch(() => undefined);
    if (page) seen[0] = page;
    return page && judge(page) === undefined ? page : undefined;
  });
  if (good) return undefined;
  if (seen[0]) return judge(seen[0]);
  // A template can have it listen elsewhere, or speak the PROXY protocol.
  reporter.warn(`Your proxy does not answer on port ${external.port} of this server, so check ${url} yourself.`);
  return undefined;
}

function asStored(route: ServedRoute): unknown {
  return JSON.parse(JSON.stringify({ ...route, subdomains: undefined }));
}
