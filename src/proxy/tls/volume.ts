import type Docker from 'dockerode';
import type { Container, MountSettings } from 'dockerode';
import { StagingError } from '../../core/errors.js';
import { NO_WORDPRESS_VOLUME, withThrowaway } from '../../engine/containers.js';
import { run, script } from '../../engine/exec.js';
import { LABEL, STATE_NAME } from '../../engine/names.js';
import { CONFLICT, unless } from '../../engine/responses.js';
import { mountVolume, removeVolume } from '../../engine/volumes.js';
import { bareHost, type OwnCertificate } from '../../site/certificate.js';
import { isIpHost } from '../../site/config/addresses.js';
import type { Wish, Wishes } from './wishes.js';

const VOLUME = 'staging-certificates';
export const CERTIFICATES = '/certificates';

/** The chain and the key of a host, as a proxy sees them. */
export function certificateFile(host: string): string {
  return `${CERTIFICATES}/${bareHost(host)}.pem`;
}

export function mountCertificates(): MountSettings {
  return mountVolume(VOLUME, { [LABEL.role]: 'certificates' }, CERTIFICATES);
}

/** It stays while a container has it. */
export async function removeCertificates(docker: Docker): Promise<void> {
  await unless([CONFLICT], removeVolume(docker, VOLUME));
}

/** Gives every wished-for host its file, and removes the others. Call it under the proxy lock. */
export async function writeCertificates(docker: Docker, wishes: Wishes, own?: OwnCertificate): Promise<void> {
  // The keeper's image is on every server, whichever site is asking.
  const { Image } = await docker.getContainer(STATE_NAME).inspect();
  const settings = { ...NO_WORDPRESS_VOLUME, NetworkMode: 'none', Mounts: [mountCertificates()] };
  const lines = [...(own ? [['file', own.digest, base64(own.pem.reveal())]] : []), ...wishes.hosts.map(lineOf)];
  await withThrowaway(docker, Image, settings, (container) => sync(container, lines, wishes.digests));
}

/** Gives a container without the volume self-signed files, so that it can check a config. */
export function writeStandIns(container: Container, hosts: readonly string[]): Promise<void> {
  const lines = hosts.map((host) => lineOf({ host, from: { source: 'self-signed' } }));
  return sync(container, lines, []);
}

async function sync(container: Container, lines: readonly string[][], digests: readonly string[]): Promise<void> {
  const input = lines.map((fields) => `${fields.join('\t')}\n`).join('');
  const { exitCode, stderr } = await run(container, script('tls/sync.sh', ...digests), { user: 'root', input });
  if (exitCode === 0) return;
  throw new StagingError('certificates-failed', 'Cannot write the certificates on the server.', {
    output: stderr,
    hint: 'Check that its disk has room, and that the images under "images" in staging.yml have openssl.',
  });
}

function lineOf({ host, from }: Wish): string[] {
  // The wildcard is for a network by subdomain.
  const start = ['host', bareHost(host), isIpHost(host) ? `IP:${bareHost(host)}` : `DNS:${host},DNS:*.${host}`];
  if (from.source === 'own') return [...start, 'own', from.digest];
  if (from.source !== 'acme') return [...start, 'self-signed'];
  const { directory, email = '-', authority } = from;
  return [...start, 'acme', directory, email, authority === undefined ? '-' : base64(authority)];
}

function base64(text: string): string {
  return Buffer.from(text).toString('base64');
}
