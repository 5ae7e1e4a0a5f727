import { messageOf, StagingError } from '../../core/errors.js';
import { visitorHeaders } from '../../proxy/routes.js';
import type { Guards } from '../../site/config/guards-schema.js';
import { checkEachIsRouted } from '../route/misrouting.js';
import { faultOf, visitViaProxy } from '../route/visit.js';
import { faultThroughExternal } from './external.js';
import type { Health } from './health.js';
import type { Rollout } from './rollout.js';

// A fresh container takes the whole load at once, so its first pages are slower than the health check's.
const PATIENCE_MS = 10_000;
const SLOWDOWN = 3;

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
