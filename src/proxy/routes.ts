import { UsageError } from '../core/errors.js';
import { type EnvironmentId, webHost } from '../engine/names.js';
import { WEB_PORT } from '../engine/release/layout.js';
import type { EnvironmentRecord, Listener, ServedRoute } from '../engine/state/record.js';
import type { SiteRoutes } from './proxy.js';

/** The proxy listens on the port of the site's URL, and for a localhost URL on loopback only. */
export function routeFor(siteUrl: string, url: string): ServedRoute {
  const { hostname, port } = new URL(siteUrl);
  return {
    url,
    hosts: [new URL(url).hostname],
    listener: { address: bindAddress(hostname), port: Number(port || 80) },
  };
}

export function sameListener(a: Listener, b: Listener): boolean {
  return a.address === b.address && a.port === b.port;
}

/** The routes that an environment serves or has reserved. */
export function routesOf(record: EnvironmentRecord): ServedRoute[] {
  return [record.live?.route ?? [], record.claim ?? []].flat();
}

/** What the proxy on `listener` is to serve, according to the records. */
export function sitesOn(listener: Listener, records: readonly EnvironmentRecord[]): SiteRoutes[] {
  const served = records.flatMap(({ site, environment, live }) =>
    live && sameListener(live.route.listener, listener) ? { site, environment, live } : [],
  );
  return [...new Set(served.map(({ site }) => site))].sort().map((name) => {
    const own = served.filter(({ site }) => site === name).sort((a, b) => a.environment.localeCompare(b.environment));
    const newest = own.reduce((a, b) => (b.live.since > a.live.since ? b : a));
    return {
      name,
      template: newest.live.template,
      upstreams: own.map(({ live, ...id }) => ({
        ...id,
        url: live.route.url,
        hosts: live.route.hosts,
        address: webHost(id, live.release),
        port: WEB_PORT,
      })),
    };
  });
}

export function checkRouteIsFree(id: EnvironmentId, route: ServedRoute, records: readonly EnvironmentRecord[]): void {
  const { port, address } = route.listener;
  for (const record of records) {
    const isOwn = record.site === id.site && record.environment === id.environment;
    const owner = `${record.environment} of the site ${record.site}`;
    for (const other of routesOf(record).filter(({ listener }) => listener.port === port)) {
      const taken = other.hosts.find((host) => route.hosts.includes(host));
      if (taken !== undefined && !isOwn) {
        throw new UsageError('host-taken', `${taken} on port ${port} already belongs to ${owner}.`, {
          hint: 'Choose another host or port in staging.yml, or destroy that environment first.',
        });
      }
      if ((other.listener.address === '') !== (address === '')) {
        const reach = address === '' ? 'to this machine only' : 'to the network';
        throw new UsageError('port-busy', `Port ${port} is open ${reach}, for ${owner} at ${other.url}.`, {
          hint: 'A localhost URL and a public one cannot share a port. Put another port in "url" in staging.yml.',
        });
      }
    }
  }
}

function bindAddress(hostname: string): string {
  if (hostname === 'localhost' || hostname.endsWith('.localhost')) return '127.0.0.1';
  if (hostname === '[::1]') return '::1';
  return /^127(?:\.\d+){3}$/.test(hostname) ? hostname : '';
}
