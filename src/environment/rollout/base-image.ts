import { codeOf, messageOf, StagingError } from '../../core/errors.js';
import { describeImage, findImageId, pullImage } from '../../engine/images.js';
import type { BaseImage, EnvironmentRecord, ReleaseImage } from '../../engine/state/record.js';
import { PRODUCTION } from '../../site/config/environment-rules.js';
import type { Environment } from '../environment.js';
import type { LockedEnvironment } from '../lock.js';
import { ensureWordPressImage, type PullContext } from '../server.js';

export interface BaseImageRequest {
  /** Pulls the WordPress image again, and builds on that. */
  readonly pull?: boolean;
  /** For a promote: the environment whose WordPress image to build on. */
  readonly promotes?: string;
}

/**
 * The WordPress image to build on, or `undefined` where that has yet to be pulled. Every site on the server shares a
 * tag, and a pull moves it. So an environment stays on the image that it runs until the user asks for another.
 */
export async function chooseBaseImage(
  environment: Environment,
  records: readonly EnvironmentRecord[],
  request: BaseImageRequest,
): Promise<BaseImage | undefined> {
  const { docker, config, reporter } = environment;
  const liveOn = (name: string | undefined): ReleaseImage | undefined =>
    records.find((record) => record.site === config.name && record.environment === name)?.live?.image;
  const promoted = liveOn(request.promotes)?.base;
  if (promoted) return promoted;

  const tagged = await describeImage(docker, config.images.wordpress);
  const running = (liveOn(environment.name) ?? liveOn(PRODUCTION))?.base;
  if (request.pull || running?.name !== config.images.wordpress) return tagged;
  if (tagged && tagged.id !== running.id) {
    reporter.info(
      `The server has another ${running.name} than this site runs. "staging deploy ${environment.name} --pull" takes the newest.`,
    );
  }
  return running;
}

/** Pulls the WordPress image for `--pull`. An image that is private, or was built on the server, has to be put there by the user. */
export async function pullBaseImage({
  docker,
  id,
  config,
  records,
  reporter,
  signal,
}: LockedEnvironment): Promise<void> {
  const name = config.images.wordpress;
  try {
    await pullImage(docker, name, reporter, signal);
  } catch (error) {
    if (codeOf(error) !== 'pull-failed') throw error;
    const [tagged, record] = await Promise.all([findImageId(docker, name), records.locked(id)]);
    if (tagged === undefined || tagged === record?.live?.image.base?.id) throw error;
    reporter.warn(`${messageOf(error)} This deploy takes the one that is on the server.`);
  }
}

/** Pulls the config's image where the server lacks it. */
export async function pullFirstBaseImage(server: PullContext): Promise<BaseImage> {
  const name = server.config.images.wordpress;
  const id = await ensureWordPressImage(server);
  return (await describeImage(server.docker, name)) ?? { name, id };
}

/** Makes sure that the server has `base`. An image can be pruned once its tag has moved on, and is then pulled by digest. */
export async function ensureBaseImage({ docker, reporter, signal }: PullContext, base: BaseImage): Promise<void> {
  if ((await findImageId(docker, base.id)) !== undefined) return;
  const missing = (cause?: unknown): StagingError =>
    new StagingError(
      'image-missing',
      `The server no longer has the ${base.name} that this release is to be built on.`,
      {
        output: cause instanceof StagingError ? cause.output : undefined,
        hint: 'Deploy the environment that runs it with --pull, to move to the newest.',
        cause,
      },
    );
  if (base.digest === undefined) throw missing();
  await pullImage(docker, base.digest, reporter, signal).catch((error: unknown) => {
    signal.throwIfAborted();
    throw missing(error);
  });
}
