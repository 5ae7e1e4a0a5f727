import type { Connection } from 'mysql2/promise';
import type { Network } from '../wordpress/wp-config.js';
import { column } from './schemas.js';

export interface FoundNetwork extends Network {
  /** Subsites' domains that lie outside the network's own. */
  readonly mappedDomains: readonly string[];
}

/** The multisite in the connection's selected schema, if it holds one. */
export async function readNetwork(
  connection: Connection,
  tables: readonly string[],
  prefix: string,
): Promise<FoundNetwork | undefined> {
  const [site, blogs, meta] = [`${prefix}site`, `${prefix}blogs`, `${prefix}sitemeta`];
  if (![site, blogs, meta].every((table) => tables.includes(table))) return undefined;
  const first = async (name: string): Promise<string | undefined> =>
    (await column(connection, 'SELECT ?? FROM ?? ORDER BY id LIMIT 1', [name, site]))[0];
  const [id, domain, path = '/'] = await Promise.all(['id', 'domain', 'path'].map(first));
  if (id === undefined || domain === undefined) return undefined;

  const others = await column(connection, 'SELECT DISTINCT domain FROM ?? WHERE domain <> ?', [blogs, domain]);
  const isSubdomain = (other: string): boolean => other.endsWith(`.${domain.replace(/^www\./, '')}`);
  // The truth was a constant in the old wp-config.php, of which this is only a note made at the install.
  const [noted] = await column(connection, "SELECT meta_value FROM ?? WHERE meta_key = 'subdomain_install'", [meta]);
  return {
    id: Number(id),
    domain,
    path,
    subdomains: noted === '1' || others.some(isSubdomain),
    mappedDomains: others.filter((other) => !isSubdomain(other)),
  };
}
