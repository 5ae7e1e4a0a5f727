import type Docker from 'dockerode';
import type { MountSettings } from 'dockerode';
import { NOT_FOUND, unless } from './responses.js';

/** The setting that mounts a volume. Docker creates a missing one along with the container. */
export function mountVolume(name: string, labels: Record<string, string>, target: string): MountSettings {
  const VolumeOptions = { Labels: labels, NoCopy: false, DriverConfig: { Name: '', Options: {} } };
  return { Type: 'volume', Source: name, Target: target, VolumeOptions };
}

export async function volumeExists(docker: Docker, name: string): Promise<boolean> {
  return (await unless([NOT_FOUND], docker.getVolume(name).inspect())) !== undefined;
}

export async function removeVolume(docker: Docker, name: string): Promise<void> {
  await unless([NOT_FOUND], docker.getVolume(name).remove());
}
