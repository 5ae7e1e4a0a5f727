import { StagingError } from '../../core/errors.js';
import { environmentName } from '../../engine/names.js';
import { hostRules } from '../hosts.js';
import { type Routing, type SiteRoutes, type Upstream, VISITOR_PORT } from '../proxy.js';
import { ENTER_PATH, portOf, ROUTE_COOKIE } from '../routes.js';
import { renderBuiltIn, renderOwnTemplate, siteVariables } from '../template.js';
import { ACME_NAME, ACME_PORT, CHALLENGE_PATH, challengeHosts } from '../tls/challenges.js';
import { certificateList } from './certificate-list.js';

const OWN_SECTIONS = ['backend', 'cache', 'http-errors', 'userlist'];
// Each of these reaches beyond one site.
const SHARED_SECTIONS = ['global', 'defaults', 'frontend', 'listen', 'resolvers', 'program', 'peers', 'log-forward'];

export function renderConfig({ listener, sites }: Routing): string {
  const upstreams = sites.flatMap((site) => site.upstreams);
  const challenged = listener.tls ? [] : challengeHosts(upstreams);
  return renderBuiltIn('haproxy/haproxy.cfg.hbs', {
    port: VISITOR_PORT,
    certificates: listener.tls && certificateList(upstreams),
    acme: challenged.length > 0 && { hosts: challenged, path: CHALLENGE_PATH, address: `${ACME_NAME}:${ACME_PORT}` },
    scheme: listener.tls ? 'https' : 'http',
    inner: listener.inner === true && innerVariables(upstreams),
    ...routingVariables(upstreams),
    // Behind a proxy that the user runs, the site's template is for that one.
    sites: sites.map((site) => renderSite(listener.inner ? { ...site, template: undefined } : site)),
  });
}

function innerVariables([only]: readonly Upstream[]): object {
  return {
    backend: only ? environmentName(only) : 'unknown_host',
    cached: only?.route.cache !== undefined,
    scheme: only?.route.url.startsWith('https:') ? 'https' : 'http',
  };
}

function routingVariables(upstreams: readonly Upstream[]): object {
  return {
    cookie: ROUTE_COOKIE,
    enterPath: ENTER_PATH,
    hosts: hostRules(upstreams).map(({ name, wildcard, byCookie, main }) => ({
      test: `{ var(txn.host) -m ${wildcard ? 'end' : 'str'} -- ${name} }`,
      byCookie: byCookie.map((each) => ({ backend: environmentName(each), token: each.token?.reveal() })),
      main: main ? environmentName(main) : 'unknown_host',
    })),
    upstreams: upstreams.map((upstream) => {
      const { url, trusted, listener } = upstream.route;
      const https = url.startsWith('https:') && { port: portOf(url) === 443 ? '' : `:${portOf(url)}` };
      // The user's proxy has added the CDN's own address to this list.
      const entry = listener.inner && trusted?.header.toLowerCase() === 'x-forwarded-for' ? -2 : -1;
      return { backend: environmentName(upstream), trusted: trusted ? { ...trusted, entry } : false, https };
    }),
  };
}

export function refusal(output: string): StagingError {
  return new StagingError('proxy-refused', 'HAProxy refuses the new config.', {
    output: output.replace(/^\[NOTICE\].*\n/gm, ''),
    hint: 'Fix the file that "proxy.template" names, or check that "images.proxy" is HAProxy 2.6 or later.',
  });
}

function renderSite(site: SiteRoutes): string {
  const container = (upstream: Upstream): Upstream => upstream;
  if (!site.template) return renderBuiltIn('haproxy/site.cfg.hbs', siteVariables(site, container));
  const text = renderOwnTemplate(site, site.template, container);
  checkSections(text, site);
  return text;
}

function checkSections(text: string, { upstreams }: SiteRoutes): void {
  const lines = text.split('\n').map((line) =>
    line
      .replace(/#.*|["'\\]/g, '')
      .trim()
      .split(/\s+/),
  );
  const webServers = new Set<string>();
  let section: string | undefined;
  for (const [keyword = '', name = ''] of lines.filter(([first]) => first !== '')) {
    if (OWN_SECTIONS.includes(keyword)) section = `${keyword} ${name}`;
    if (section === undefined || SHARED_SECTIONS.includes(keyword)) {
      throw refusal(
        `"${keyword}" would affect other sites. A site's template holds only these sections: ${OWN_SECTIONS.join(', ')}.`,
      );
    }
    if (keyword === 'server' && name === 'web') webServers.add(section);
  }
  const lacking = upstreams.map(environmentName).find((backend) => !webServers.has(`backend ${backend}`));
  if (lacking !== undefined) throw refusal(`The template needs "backend ${lacking}", with a server named "web".`);
}
