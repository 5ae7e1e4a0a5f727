import { lookup } from 'node:dns/promises';
import { withTimeout } from '../../core/abortable.js';
import { codeOf, messageOf } from '../../core/errors.js';
import { isIpHost } from '../../site/config/addresses.js';
import { fault, type Finding, ok, warning } from './finding.js';

/** Gives a name's addresses, or throws as Node's resolvers do. */
type Resolve = (host: string) => Promise<readonly string[]>;

export interface DnsQuestion {
  readonly hosts: readonly string[];
  /** Left out where they are not known. */
  readonly serverAddresses: readonly string[] | undefined;
  readonly hasCdn: boolean;
  readonly resolve: Resolve;
  readonly signal: AbortSignal;
}

const TIMEOUT_MS = 10_000;

export const systemResolver: Resolve = async (host) =>
  (await lookup(host, { all: true })).map(({ address }) => address);

export function checkDns(question: DnsQuestion): Promise<Finding[]> {
  return Promise.all(question.hosts.map((host) => checkHost(host, question)));
}

async function checkHost(host: string, { serverAddresses, hasCdn, resolve, signal }: DnsQuestion): Promise<Finding> {
  if (isIpHost(host)) return ok('dns', `${host} is an address, and needs no record.`);
  if (/(?:^|\.)localhost$/.test(host))
    return ok('dns', `${host} needs no record: browsers take it for their own machine.`);
  let addresses: readonly string[];
  try {
    addresses = await withTimeout(TIMEOUT_MS, signal, resolve(host));
  } catch (error) {
    return codeOf(error) === 'ENOTFOUND' || codeOf(error) === 'ENODATA'
      ? fault('dns', `${host} has no address.`, "Add an A or AAAA record for it, with the server's public address.")
      : fault(
          'dns',
          `${host} could not be looked up: ${messageOf(error)}`,
          "Check this machine's network, and the domain's name servers.",
        );
  }

  const leads = `${host} leads to ${addresses.join(', ')}`;
  if (hasCdn) return ok('dns', `${leads}, taken to be the CDN of "proxy.trusted".`);
  if (!serverAddresses) return ok('dns', `${leads}. The server's own addresses are not known.`);
  const others = addresses.filter((address) => !serverAddresses.includes(address));
  if (others.length === 0) return ok('dns', `${leads}, which is the server.`);
  return warning(
    'dns',
    `${host} leads to ${others.join(', ')}, which the server does not have.`,
    'Point its A and AAAA records at the server. Behind NAT or a load balancer, this may be as it should.',
  );
}
