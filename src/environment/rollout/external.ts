import { poll } from '../../core/poll.js';
import { fetchThrough } from '../../proxy/external/fetch.js';
import { isSameRoute } from '../../proxy/routes.js';
import { faultOf, type Visit, visitAsBrowser, type VisitRequest } from '../route/visit.js';
import type { Rollout } from './rollout.js';

// A reload command may return before the new config is in force.
const SETTLE_MS = 5000;

/**
 * What is wrong with the page as the user's own proxy serves it. That proxy is asked only when its route has changed,
 * as "nginx -s reload" reports success whatever happens.
 */
export async function faultThroughExternal(
  { route, release: { mark }, previous, reporter, signal }: Rollout,
  request: VisitRequest,
): Promise<string | undefined> {
  const { external, url } = route;
  if (!external || (previous && isSameRoute(previous.route, route))) return undefined;

  const seen: Visit[] = [];
  const good = await poll({ timeoutMs: SETTLE_MS, intervalMs: 200, signal }, async () => {
    const page = await visitAsBrowser((each) => fetchThrough(external, url, each), request, { url, mark }).catch(
      () => undefined,
    );
    if (page) seen[0] = page;
    return page && faultOf(page, mark) === undefined ? page : undefined;
  });
  if (good) return undefined;
  if (seen[0]) return faultOf(seen[0], mark);
  // A template can have it listen elsewhere, or speak the PROXY protocol.
  reporter.warn(`Your proxy does not answer on port ${external.port} of this server, so check ${url} yourself.`);
  return undefined;
}
