import type { Certificates } from '../../engine/state/certificates-schema.js';
import type { ServedRoute } from '../../engine/state/record.js';
import { isIpHost } from '../../site/config/addresses.js';
import type { Routed } from '../routes.js';

export interface CertificateRequest {
  readonly host: string;
  readonly from: Certificates;
}

/** What the certificates' volume must hold, according to the records. */
export interface CertificatePlan {
  readonly hosts: readonly CertificateRequest[];
  /** The digests of the users' own certificates to keep, whether or not they are served. */
  readonly digests: readonly string[];
  /** Whether a route uses ACME or is about to. */
  readonly acme: boolean;
}

const SELF_SIGNED: Certificates = { source: 'self-signed' };
const PREFERENCE = ['own', 'acme', 'self-signed'];
const LOCAL_NAME = /^[^.]*$|\.(localhost|test|local|internal|invalid|example|home\.arpa)$/;

/** Whether a host is an IP address or a private name, for which no public authority issues certificates. */
export function isLocalName(host: string): boolean {
  return isIpHost(host) || LOCAL_NAME.test(host);
}

/**
 * Chooses a certificate source for every host. A live route wins over a reserved one. If two sites have one name on two
 * ports, the better source wins.
 */
export function planCertificates(records: readonly Routed[]): CertificatePlan {
  const live = records.flatMap((record) => record.live?.route ?? []);
  const claims = records.flatMap(({ claim }) => claim ?? []);
  const reserved = records.flatMap((record) =>
    // Nothing answers a challenge for a name that is only reserved.
    certificateRequestsFor(record.claim).map((request) =>
      request.from.source === 'acme' && !movingToHttps(record) ? { ...request, from: SELF_SIGNED } : request,
    ),
  );
  const all = [...bestFirst(live.flatMap(certificateRequestsFor)), ...bestFirst(reserved)];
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

/** Whether a deploy is moving a site from http to https, with its present port as the one that will redirect. */
export function movingToHttps({ live, claim }: Routed): boolean {
  if (!live || live.route.listener.tls || claim?.certificates?.source !== 'acme') return false;
  const { address, port } = live.route.listener;
  return claim.httpPort === port && claim.listener.address === address;
}

export function certificateRequestsFor(route: ServedRoute | undefined): CertificateRequest[] {
  const from = route?.certificates;
  if (!route || !from) return [];
  return route.hosts.map((host) => ({
    host,
    from: from.source === 'acme' && !from.hosts.includes(host) ? SELF_SIGNED : from,
  }));
}

function bestFirst(requests: readonly CertificateRequest[]): CertificateRequest[] {
  return requests.toSorted((a, b) => PREFERENCE.indexOf(a.from.source) - PREFERENCE.indexOf(b.from.source));
}
