import type Docker from 'dockerode';
import type { Container } from 'dockerode';
import { messageOf, StagingError } from '../core/errors.js';
import { poll } from '../core/poll.js';
import {
  inspectContainer,
  lastLogLines,
  LONG_LIVED,
  putFiles,
  removeContainer,
  type SmallFile,
  startContainer,
} from '../engine/containers.js';
import { fetchPage } from '../engine/http.js';
import { LABEL, PROXY_NETWORK } from '../engine/names.js';
import { ensureNetwork, removeNetwork } from '../engine/networks.js';
import type { Listener } from '../engine/state/record.js';

export interface ProxyContainer {
  readonly image: string;
  readonly command: readonly string[];
  /** The port inside the container that visitors reach. */
  readonly port: number;
  readonly firstConfig: SmallFile;
}

const START_TIMEOUT_MS = 30_000;
const LABELS = { [LABEL.role]: 'proxy' };

/** Docker cannot add a port to a running container, so each port has a proxy of its own and a new one disturbs none. */
export function proxyName({ address, port }: Listener): string {
  return ['staging-proxy', address.replaceAll(':', '_'), port].filter((part) => part !== '').join('-');
}

export async function startProxyContainer(docker: Docker, listener: Listener, proxy: ProxyContainer): Promise<void> {
  const container = docker.getContainer(proxyName(listener));
  const found = await inspectContainer(docker, container.id);
  if (found?.State.Status === 'running') return;
  if (!found) await create(docker, listener, proxy);
  if (!found || found.State.Status === 'created') await putFiles(container, [proxy.firstConfig]);
  try {
    await startContainer(container);
  } catch (error) {
    // Docker has no code for this.
    if (!/address already in use|port is already allocated|ports are not available/i.test(messageOf(error)))
      throw error;
    throw new StagingError('port-busy', `Port ${listener.port} is already in use on the server.`, {
      hint: `Stop the program that listens there ("ss -ltnp" or "lsof -i :${listener.port}" names it), or put another port in "url" in staging.yml.`,
      cause: error,
    });
  }
  await waitUntilListening(docker, container, proxy.port);
}

export async function removeProxyContainer(docker: Docker, listener: Listener): Promise<void> {
  await removeContainer(docker.getContainer(proxyName(listener)));
  const others = await docker.listContainers({ all: true, filters: { label: [`${LABEL.role}=proxy`] } });
  if (others.length === 0) await removeNetwork(docker, PROXY_NETWORK);
}

async function waitUntilListening(docker: Docker, container: Container, port: number): Promise<void> {
  const request = { port, path: '/', headers: {}, timeoutMs: START_TIMEOUT_MS, signal: new AbortController().signal };
  const listening = await poll({ timeoutMs: START_TIMEOUT_MS, intervalMs: 50 }, async () => {
    if (await fetchPage(container, request).catch(() => undefined)) return true;
    const found = await inspectContainer(docker, container.id);
    return found?.State.Status === 'running' && found.RestartCount === 0 ? undefined : false;
  });
  if (listening) return;
  throw new StagingError('proxy-down', `The proxy ${container.id} does not start.`, {
    output: await lastLogLines(container, 5),
    hint: 'Check that "images.proxy" in staging.yml is a Debian-based image of the proxy.',
  });
}

async function create(docker: Docker, listener: Listener, { image, command, port }: ProxyContainer): Promise<void> {
  await ensureNetwork(docker, PROXY_NETWORK, LABELS);
  await docker.createContainer({
    name: proxyName(listener),
    Image: image,
    Entrypoint: [...command],
    Labels: LABELS,
    ExposedPorts: { [`${port}/tcp`]: {} },
    HostConfig: {
      ...LONG_LIVED,
      NetworkMode: PROXY_NETWORK,
      PortBindings: { [`${port}/tcp`]: [{ HostIp: listener.address, HostPort: String(listener.port) }] },
      // It stands in every environment's network, and must not become a way from one into another.
      Sysctls: { 'net.ipv4.ip_forward': '0' },
    },
  });
}
