import { isIP } from 'node:net';
import type Docker from 'dockerode';
import * as z from 'zod';
import { readPackageFile } from '../../core/package-files.js';
import { NO_WORDPRESS_VOLUME, withThrowaway } from '../../engine/containers.js';
import { run } from '../../engine/exec.js';
import { LABEL } from '../../engine/names.js';
import type { Listener } from '../../engine/state/record.js';
import { noSuchAddress, portIsBusy, proxyName } from '../../proxy/container.js';
import { fault, faultFrom, type Finding, ok, warning } from './finding.js';

const hostSchema = z.object({
  freeBytes: z.number(),
  totalBytes: z.number(),
  ports: z.array(z.enum(['free', 'busy', 'no-address', 'unknown'])),
});

/** What the server says of its disk, and of each listener's port. */
export type Host = z.infer<typeof hostSchema>;

const GB = 1e9;
const LEAST_FREE_BYTES = 0.5 * GB;
const AMPLE_FREE_BYTES = 3 * GB;

/** `phpImage` is any image on the server that has `php`. */
export async function probeHost(docker: Docker, phpImage: string, listeners: readonly Listener[]): Promise<Host> {
  const sockets = listeners.map(
    ({ address, port }) => `${isIP(address) === 6 ? `[${address}]` : address || '0.0.0.0'}:${port}`,
  );
  const { stdout } = await withThrowaway(docker, phpImage, { ...NO_WORDPRESS_VOLUME, NetworkMode: 'host' }, (each) =>
    run(each, ['php', '--', ...sockets], { user: 'root', input: readPackageFile('containers/doctor.php') }),
  );
  return hostSchema.parse(JSON.parse(stdout));
}

/** `ports` is left out where the server could not be probed. Then only Docker's own containers are seen. */
export async function checkPorts(
  docker: Docker,
  listeners: readonly Listener[],
  ports: Host['ports'] | undefined,
): Promise<Finding[]> {
  const containers = await docker.listContainers();
  return listeners.map((listener, index) => {
    const { address, port } = listener;
    const name = address === '' ? `Port ${port}` : `Port ${port} of ${address}`;
    const overlaps = (ip: string): boolean => address === '' || [address, '0.0.0.0', '::'].includes(ip);
    const holders = containers.filter(({ Ports }) =>
      Ports.some((each) => each.PublicPort === port && overlaps(each.IP)),
    );
    const stranger = holders.find(({ Labels }) => Labels[LABEL.role] !== 'proxy');
    if (holders.some(({ Names }) => Names.includes(`/${proxyName(listener)}`)))
      return ok('ports', `${name} is served by the proxy.`);
    if (stranger) {
      const container = stranger.Names[0]?.slice(1) ?? stranger.Id;
      return { ...faultFrom('ports', portIsBusy(port)), message: `${name} is taken by the container ${container}.` };
    }
    if (ports?.[index] === 'no-address') return faultFrom('ports', noSuchAddress(address));
    // Whether two of our proxies can share a port is for their routes to say.
    if (holders.length > 0) return ok('ports', `${name} is shared with another route.`);
    if (ports?.[index] === 'busy') return faultFrom('ports', portIsBusy(port));
    return ok('ports', ports?.[index] === 'free' ? `${name} is free.` : `${name} is not taken by any container.`);
  });
}

export function checkDisk({ freeBytes, totalBytes }: Pick<Host, 'freeBytes' | 'totalBytes'>): Finding {
  const message = `Docker's disk has ${(freeBytes / GB).toFixed(1)} of ${(totalBytes / GB).toFixed(1)} GB free.`;
  if (freeBytes >= AMPLE_FREE_BYTES) return ok('disk', message);
  const fix = 'Free some room on the server, or enlarge the disk. "docker system df" shows what Docker uses.';
  return (freeBytes < LEAST_FREE_BYTES ? fault : warning)('disk', message, fix);
}
