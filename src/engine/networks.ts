import type Docker from 'dockerode';
import { messageOf, StagingError } from '../core/errors.js';
import { inspectContainer } from './containers.js';
import { NOT_FOUND, unless } from './responses.js';

export async function ensureNetwork(docker: Docker, name: string, labels: Record<string, string>): Promise<void> {
  if (await unless([NOT_FOUND], docker.getNetwork(name).inspect())) return;
  try {
    await docker.createNetwork({ Name: name, Labels: labels, CheckDuplicate: true });
  } catch (error) {
    throw new StagingError('network-failed', `Docker cannot create the network ${name}.`, {
      output: messageOf(error),
      hint: 'Docker has addresses for about 30 networks. Remove unused ones, or widen "default-address-pools" in its daemon.json.',
      cause: error,
    });
  }
}

export async function joinNetwork(docker: Docker, container: string, network: string): Promise<void> {
  if (!(await isMember(docker, container, network))) await docker.getNetwork(network).connect({ Container: container });
}

export async function leaveNetwork(docker: Docker, container: string, network: string): Promise<void> {
  if (!(await isMember(docker, container, network))) return;
  await docker.getNetwork(network).disconnect({ Container: container, Force: true });
}

/** Whatever is still in it is taken out first, such as a proxy that no record names any more. */
export async function removeNetwork(docker: Docker, name: string): Promise<void> {
  const members = (await unless([NOT_FOUND], docker.getNetwork(name).inspect()))?.Containers ?? {};
  for (const member of Object.keys(members)) await leaveNetwork(docker, member, name);
  await unless([NOT_FOUND], docker.getNetwork(name).remove());
}

async function isMember(docker: Docker, container: string, network: string): Promise<boolean> {
  return network in ((await inspectContainer(docker, container))?.NetworkSettings.Networks ?? {});
}
