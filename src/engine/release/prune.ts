import type Docker from 'dockerode';
import { type EnvironmentId, environmentName, filterFor, LABEL, webName } from '../names.js';
import { CONFLICT, NOT_FOUND, unless } from '../responses.js';

/** The names of an environment's web and builder containers, but for the live release's. */
export async function staleContainers(docker: Docker, id: EnvironmentId, live: number): Promise<string[]> {
  const containers = await docker.listContainers({ all: true, filters: filterFor(id) });
  return containers
    .filter(({ Labels }) => Labels[LABEL.role] === 'web' || Labels[LABEL.role] === 'builder')
    .flatMap(({ Names }) => Names[0]?.slice(1) ?? [])
    .filter((name) => name !== webName(id, live));
}

/** A removed image's layer stays for as long as a kept image lies on it. */
export async function removeImagesExcept(docker: Docker, id: EnvironmentId, kept: readonly string[]): Promise<void> {
  const images = await docker.listImages({ filters: { reference: [environmentName(id)] } });
  for (const name of images.flatMap(({ RepoTags }) => RepoTags ?? [])) {
    if (name.startsWith(`${environmentName(id)}:`) && !kept.includes(name)) await removeImage(docker, name);
  }
  // Docker can take an image's name away and leave the image: on a full disk, and in containerd once its child has gone.
  const label = [...filterFor(id).label, `${LABEL.role}=release`];
  for (const { Id } of await docker.listImages({ filters: { dangling: ['true'], label } }))
    await removeImage(docker, Id);
}

/** Leaves an image from which the user runs a container of their own. */
export async function removeImage(docker: Docker, name: string): Promise<void> {
  await unless([NOT_FOUND, CONFLICT], docker.getImage(name).remove());
}
