import type Docker from 'dockerode';
import type { MountSettings } from 'dockerode';
import { NOT_FOUND, unless } from './responses.js';

/** Creates a volume unless it exists, and gives the setting that mounts it. */
export async function ensureVolume(
  docker: Docker,
  name: string,
  labels: Record<string, string>,
  target: string,
): Promise<MountSettings> {
  await docker.createVolume({ Name: name, Labels: labels });
  return { Type: 'volume', Source: name, Target: target };
}

export async function volumeExists(docker: Docker, name: string): Promise<boolean> {
  return (await unless([NOT_FOUND], docker.getVolume(name).inspect())) !== undefined;
}

export async function removeVolume(docker: Docker, name: string): Promise<void> {
  await unless([NOT_FOUND], docker.getVolume(name).remove());
}
