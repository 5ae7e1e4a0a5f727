import { createHash } from 'node:crypto';
import type { SmallFile } from '../../engine/containers.js';
import { bareHost } from '../../site/certificate.js';
import { isIpHost } from '../../site/config/addresses.js';
import { hostRules } from '../hosts.js';
import type { Upstream } from '../proxy.js';
import { certificateFile } from '../tls/volume.js';

export const CONFIG_FOLDER = '/usr/local/etc/haproxy';

/**
 * Only a crt-list ties a name to a file whatever other names the certificate has, so that one site's cannot answer for
 * another site. HAProxy wants it as a file of its own. The config carries its lines as comments and names it by their
 * digest, so the two are replaced and restored as one.
 */
export function certificateList(upstreams: readonly Upstream[]): { path: string; lines: string[] } | false {
  const hosts = [...new Set(upstreams.flatMap(({ route }) => route.hosts))];
  // The first line also serves those who send no name, as all do who ask for an address.
  const exact = hosts
    .toSorted((a, b) => Number(isIpHost(b)) - Number(isIpHost(a)))
    .map((host) => `${certificateFile(host)} ${bareHost(host)}`);
  const wildcards = hostRules(upstreams).flatMap(({ name, wildcard, main, byCookie }) => {
    const host = (main ?? byCookie[0])?.route.hosts[0];
    return wildcard && host !== undefined ? `${certificateFile(host)} *${name}` : [];
  });
  const lines = [...exact, ...wildcards];
  return lines.length > 0 && { path: pathOf(lines), lines };
}

/** The list that a rendered config names, if any. */
export function listFiles(config: string): SmallFile[] {
  const lines = /^frontend visitors\n((?: *# crt-list: .*\n)+)/m.exec(config)?.[1]?.match(/(?<=: ).*/g);
  return lines ? [{ path: pathOf(lines), content: `${lines.join('\n')}\n`, mode: 0o644 }] : [];
}

function pathOf(lines: readonly string[]): string {
  return `${CONFIG_FOLDER}/${createHash('sha256').update(lines.join('\n')).digest('hex').slice(0, 16)}.list`;
}
