import { messageOf, StagingError } from '../../core/errors.js';
import { poll } from '../../core/poll.js';
import { fetchThrough } from '../../proxy/external/fetch.js';
import { isSameRoute, visitorHeaders } from '../../proxy/routes.js';
import type { Guards } from '../../site/config/guards-schema.js';
import { checkEachIsRouted } from '../route/misrouting.js';
import { faultOf, type Visit, visitAsBrowser, type VisitRequest, visitViaProxy } from '../route/visit.js';
import type { Health } from './health.js';
import type { Rollout } from './rollout.js';

// A fresh container takes the whole load at once, so its first pages are slower than the health check's.
const PATIENCE_MS = 10_000;
const SLOWDOWN = 3;
// A reload command may return before the new config is in force.
const SETTLE_MS = 5000;

/** Visits the new release through the proxy, and throws if visitors do not get it. */
export function confirmSwitch(rollout: Rollout, guards: Guards | undefined, { pageMs }: Health): Promise<void> {
  const { environment, config, route, release, signal } = rollout;
  const { path } = config.health;
  const timeoutMs = Math.min(config.health.timeoutMs, Math.ceil(PATIENCE_MS + SLOWDOWN * pageMs));
  const headers = visitorHeaders(rollout.record, guards?.password);

  return rollout.step('Confirm through the proxy', async () => {
    // Visitors are on it now, so a wrong answer is undone at once, not waited out.
    const request = { path, headers, timeoutMs, signal };
    const page = await visitViaProxy(environment.docker, route, release.mark, request).catch(messageOf);
    const fault =
      typeof page === 'string'
        ? `got no answer: ${page}`
        : (faultOf(page, release.mark) ?? (await faultThroughExternal(rollout, request)));
    // A template routes the site's other environments too.
    const others =
      route.template &&
      (await environment.records.all()).filter(
        (other) => other.site === config.name && other.environment !== environment.name,
      );
    if (fault === undefined) return checkEachIsRouted(environment, others ?? []);
    const isOwnAnswer =
      typeof page !== 'string' && page.status >= 500 && page.headers['x-staging-release'] === release.mark;
    throw new StagingError('switch-failed', `The new release is healthy, but through the proxy GET ${path} ${fault}.`, {
      hint: isOwnAnswer
        ? 'The release itself gave that answer. Look at what its health check leaves out: writes to the database, cron, and the cache drop-ins in site/wp-content.'
        : `Check "staging logs ${environment.id.environment} --service proxy", and the file that "proxy.template" names, if any: it must let 127.0.0.1 in.`,
    });
  });
}

/**
 * What is wrong with the page as the user's own proxy serves it. That proxy is asked only when its route has changed,
 * as "nginx -s reload" reports success whatever happens.
 */
async function faultThroughExternal(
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
