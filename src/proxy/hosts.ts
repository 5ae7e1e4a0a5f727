import type { Upstream } from './proxy.js';

/** Who answers under one host name. */
export interface HostRule {
  /** With `wildcard`, an ending such as `.example.com`. */
  readonly name: string;
  readonly wildcard: boolean;
  readonly owners: readonly Upstream[];
  /** Those that take the visitors who have their token, as a link or as a cookie. A link wins. */
  readonly byCookie: readonly Upstream[];
  /** The one that takes everybody else. */
  readonly main: Upstream | undefined;
}

/** The most exact come first, so the first match wins. */
export function hostRules(upstreams: readonly Upstream[]): HostRule[] {
  const names = [...new Set(upstreams.flatMap(hostPatterns))];
  return names
    .map((name) => {
      const owners = upstreams.filter((upstream) => hostPatterns(upstream).includes(name));
      return {
        name: name.replace('*', ''),
        wildcard: name.startsWith('*'),
        owners,
        byCookie: owners.filter(({ token }) => token),
        main: owners.find(({ route }) => route.by !== 'cookie'),
      };
    })
    .sort((a, b) => Number(a.wildcard) - Number(b.wildcard) || b.name.length - a.name.length);
}

function hostPatterns({ route: { url, hosts, subdomains } }: Upstream): string[] {
  return subdomains ? [...hosts, `*.${new URL(url).hostname.replace(/^www\./, '')}`] : hosts;
}
