import { inspectContainer } from '../../engine/containers.js';
import { ensureImage } from '../../engine/images.js';
import type { Deployment } from './deployment.js';

/** Pulls the image for the database or the proxy. One that exists keeps its image, as replacing it is an outage. */
export async function imageForService(deployment: Deployment, container: string, image: string): Promise<string> {
  const { target, reporter, signal } = deployment;
  const [found] = await Promise.all([
    inspectContainer(target.docker, container),
    ensureImage(target.docker, image, reporter, signal),
  ]);
  const current = found?.Config.Image ?? image;
  if (current !== image) {
    reporter.warn(
      `${container} stays on ${current}, as moving to ${image} takes the site down for a moment. To move, run "docker stop ${container}" and "docker rm ${container}" on the server, then deploy again.`,
    );
  }
  return image;
}
