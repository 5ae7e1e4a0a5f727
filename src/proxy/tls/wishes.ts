import type { Certificates } from '../../engine/state/certificates-schema.js';
import type { ServedRoute } from '../../engine/state/record.js';
import { isIpHost } from '../../site/config/addresses.js';
import type { Routed } from '../routes.js';

/** Where the one file of a host name is to come from. */
export interface Wish {
  readonly host: string;
  readonly from: Certificates;
}

/** What the records want of the certificates' volume. */
export interface Wishes {
  readonly hosts: readonly Wish[];
  /** The users' files to keep, served or not. */
  readonly digests: readonly string[];
  /** Whether a route uses ACME or is about to. */
  readonly acme: boolean;
}

const SELF_SIGNED: Certificates = { source: 'self-signed' };
const PREFERENCE = ['own', 'acme', 'self-signed'];
const LOCAL_NAME = /^[^.]*$|\.(localhost|test|local|internal|invalid|example|home\.arpa)$/;

/** No public authority vouches for these. */
export function isLocalName(host: string): boolean {
  return isIpHost(host) || LOCAL_NAME.test(host);
}

/** A live route decides before a reserved one. Between two sites with one name on two ports, the better source does. */
export function wishesOf(records: readonly Routed[]): Wishes {
  const live = records.flatMap((record) => record.live?.route ?? []);
  const claims = records.flatMap(({ claim }) => claim ?? []);
  const standIns = records.flatMap((record) =>
    // Nothing answers a challenge for a name that is only reserved.
    wishesFor(record.claim).map((wish) =>
      wish.from.source === 'acme' && !movingToHttps(record) ? { ...wish, from: SELF_SIGNED } : wish,
    ),
  );
  const all = [...bestFirst(live.flatMap(wishesFor)), ...bestFirst(standIns)];
  const ranked = [...all.filter(({ from }) => from.source !== 'shared'), ...all];
  const sources = [...live, ...claims].flatMap(({ certificates }) => certificates ?? []);
  return {
    hosts: [...new Set(all.map(({ host }) => host))]
      .sort()
      .flatMap((host) => ranked.find((each) => each.host === host) ?? []),
    digests: [...new Set(sources.flatMap((each) => (each.source === 'own' ? each.digest : [])))].sort(),
    acme: sources.some(({ source }) => source === 'acme'),
  };
}

/** Whether a deploy is taking a site from http to https, with the port that serves it now as the one that redirects. */
export function movingToHttps({ live, claim }: Routed): boolean {
  if (!live || live.route.listener.tls || claim?.certificates?.source !== 'acme') return false;
  const { address, port } = live.route.listener;
  return claim.httpPort === port && claim.listener.address === address;
}

export function wishesFor(route: ServedRoute | undefined): Wish[] {
  const from = route?.certificates;
  if (!route || !from) return [];
  return route.hosts.map((host) => ({
    host,
    from: from.source === 'acme' && !from.hosts.includes(host) ? SELF_SIGNED : from,
  }));
}

function bestFirst(wishes: readonly Wish[]): Wish[] {
  return wishes.toSorted((a, b) => PREFERENCE.indexOf(a.from.source) - PREFERENCE.indexOf(b.from.source));
}
