import { environmentName } from '../../engine/names.js';
import { bareHost } from '../../site/certificate.js';
import { PRIVATE_COOKIES } from '../cache/page-cache.js';
import { type HostRule, hostRules } from '../hosts.js';
import { type Routing, type Upstream, VISITOR_PORT } from '../proxy.js';
import { ENTER_PATH, ROUTE_COOKIE, sameListener } from '../routes.js';
import { renderBuiltIn } from '../template.js';
import { challengeHosts } from '../tls/challenges.js';
import { EXPIRED_PORT, FOLDER, innerPorts, PURGE_PORT } from './layout.js';
import { renderTemplates } from './own-template.js';

const PARTS = ['routing', 'cache', 'forwarding', 'headers'];

/** The text names no release, so that a switch leaves it as it is and needs no reload. */
export function renderConfig({ listener, sites }: Routing): string {
  const upstreams = sites.flatMap((site) => site.upstreams);
  const portOf = innerPorts([...sites.map(({ name }) => name), ...upstreams.map(environmentName)]);
  // Purges go to the proxy that serves the URL, so the one that redirects to it keeps nothing.
  const cached = upstreams.filter(({ route }) => route.cache && sameListener(route.listener, listener));
  const inner = sites.flatMap((site) =>
    site.upstreams
      .filter((each) => site.template !== undefined || cached.includes(each))
      .map((each) => ({
        name: environmentName(each),
        port: portOf(environmentName(each)),
        byCookie: site.upstreams.filter(({ token }) => token).map(environmentName),
      })),
  );

  const variables = {
    folder: FOLDER,
    port: VISITOR_PORT,
    tls: listener.tls,
    ...routingVariables(upstreams, listener.tls),
    ...cacheVariables(cached, portOf),
    inner,
    templates: renderTemplates(sites, portOf),
  };
  const parts = Object.fromEntries(PARTS.map((part) => [part, `nginx/${part}.conf.hbs`]));
  return renderBuiltIn('nginx/nginx.conf.hbs', variables, parts);
}

function routingVariables(upstreams: readonly Upstream[], tls: boolean): object {
  const rules = hostRules(upstreams);
  return {
    cookie: ROUTE_COOKIE,
    enterPath: literal(ENTER_PATH),
    hosts: rules.map((rule) => ({
      pattern: `${rule.wildcard ? '' : '^'}${literal(rule.name)}$`,
      main: rule.main ? environmentName(rule.main) : 'unknown',
      acme: !tls && challengeHosts(upstreams).includes(rule.name),
      certificate: rule.wildcard ? ownersOf(rule)[0]?.route.hosts[0] : bareHost(rule.name),
    })),
    defaultCertificate: bareHost(upstreams[0]?.route.hosts[0] ?? 'none'),
    tokens: rules.flatMap(({ byCookie }, rule) =>
      byCookie.map((each) => ({ rule, name: environmentName(each), token: each.token?.reveal() })),
    ),
    trusted: upstreams.flatMap((each) => {
      const { trusted } = each.route;
      if (!trusted) return [];
      const header = trusted.header.toLowerCase().replaceAll('-', '_');
      return { name: environmentName(each), ranges: trusted.ranges, header };
    }),
    https: upstreams.filter(isHttps).map((each) => ({ name: environmentName(each), port: portSuffix(each) })),
  };
}

function cacheVariables(cached: readonly Upstream[], portOf: (name: string) => number): object {
  return {
    purgePort: PURGE_PORT,
    expiredPort: EXPIRED_PORT,
    privateCookies: PRIVATE_COOKIES.join('|'),
    cached: cached.map((each) => ({
      name: environmentName(each),
      scheme: isHttps(each) ? 'https' : 'http',
      port: portSuffix(each),
      innerPort: portOf(environmentName(each)),
      ttl: each.route.cache?.ttl,
      token: each.purgeToken?.reveal() ?? false,
    })),
  };
}

function ownersOf({ main, byCookie }: HostRule): Upstream[] {
  return [main ?? [], byCookie].flat();
}

function isHttps({ route }: Upstream): boolean {
  return route.url.startsWith('https:');
}

function portSuffix({ route }: Upstream): string {
  const { port } = new URL(route.url);
  return port === '' ? '' : `:${port}`;
}

/** A host or a path, as a regular expression. */
function literal(text: string): string {
  return text.replace(/[.[\]]/g, '\\$&');
}
