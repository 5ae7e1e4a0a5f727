import { readPackageFile } from '../../core/package-files.js';
import { environmentName } from '../../engine/names.js';
import type { SiteRoutes } from '../proxy.js';
import { renderTemplate } from '../template.js';

/** Inside the container, where HAProxy is not root. */
export const VISITOR_PORT = 8080;

export function renderConfig(sites: readonly SiteRoutes[], publicPort: number): string {
  const hosts = sites
    .flatMap((site) => site.upstreams)
    .flatMap((upstream) =>
      upstream.hosts.map((host) => ({
        backend: environmentName(upstream),
        name: host.replace('*', ''),
        wildcard: host.startsWith('*'),
        port: publicPort,
      })),
    )
    // The first match wins, so the most exact come first.
    .sort((a, b) => Number(a.wildcard) - Number(b.wildcard) || b.name.length - a.name.length);
  const variables = { port: VISITOR_PORT, hosts, sites: sites.map(renderSite) };
  return renderTemplate(readPackageFile('templates/haproxy/haproxy.cfg.hbs'), variables);
}

function renderSite({ name, template, upstreams }: SiteRoutes): string {
  const environments = upstreams.map((upstream) => {
    const { environment, url, address, port } = upstream;
    return { name: environment, url, backend: environmentName(upstream), address, port };
  });
  const named = (wanted: string): object | undefined => environments.find((found) => found.name === wanted);
  return renderTemplate(template ?? readPackageFile('templates/haproxy/site.cfg.hbs'), {
    site: name,
    environments,
    production: named('production'),
    staging: named('staging'),
  });
}
