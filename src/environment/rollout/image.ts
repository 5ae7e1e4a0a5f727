import { StagingError } from '../../core/errors.js';
import type { Reporter } from '../../core/reporter.js';
import { findImageId } from '../../engine/images.js';
import { imageName } from '../../engine/names.js';
import { buildImage, type BuildRequest } from '../../engine/release/build.js';
import { removeImage } from '../../engine/release/prune.js';
import type { ReleaseImage } from '../../engine/state/record.js';
import { readBlobs } from '../../site/blobs.js';
import { compareVersions } from '../../wordpress/version.js';
import type { Environment } from '../environment.js';
import type { KeptRelease } from '../record/rollback-target.js';
import { ensureBaseImage, pullFirstBaseImage } from './base-image.js';
import type { CodePlan } from './plan.js';
import { checkRoom } from './preconditions.js';
import type { Rollout } from './rollout.js';

/** Gives the new release its image, which it builds unless the plan brings back an earlier one. */
export async function prepareImage(rollout: Rollout, code: CodePlan, commit: string): Promise<ReleaseImage> {
  // Later steps need the live release's files, so a fault in reading them has to stop a rollback here too.
  if (code.kind === 'rollback') return rollout.previousFiles().then(() => code.image);
  const { environment, config, reporter, signal } = rollout;
  const { docker, id } = environment;
  const release = rollout.release.number;
  const image = rollout.previous?.image;
  const server = { docker, config, reporter, signal };
  const [base, liveImageId, manifest] = await Promise.all([
    code.base ?? pullFirstBaseImage(server),
    image && findImageId(docker, image.name),
    rollout.previousFiles(),
  ]);
  const request: BuildRequest = {
    id,
    release,
    base,
    tree: code.tree,
    files: code.files,
    previous: image && liveImageId && manifest ? { image, manifest } : undefined,
    read: (wanted) => readBlobs(config.directory, wanted),
    ensureBase: () => ensureBaseImage(server, base),
    checkRoom: (bytes) => checkRoom(environment, 'this release', bytes),
    signal,
  };
  rollout.onUndo(() => removeImage(docker, imageName(id, release)));
  const title = `Build release ${release} from ${commit.slice(0, 7)}`;
  const built = await rollout.step(title, (step) => buildImage(docker, request, step));
  reportCoreChange(image?.wordpressVersion, built.wordpressVersion, reporter);
  return built;
}

export async function checkImageIsKept({ docker, name }: Environment, { image, commit }: KeptRelease): Promise<void> {
  if ((await findImageId(docker, image.name)) !== undefined) return;
  throw new StagingError('image-missing', `The image ${image.name} has been removed from the server.`, {
    hint: `Choose another release with --to, or run "staging deploy ${name} --ref ${commit.slice(0, 7)}".`,
  });
}

function reportCoreChange(from: string | undefined, to: string | undefined, reporter: Reporter): void {
  if (from === undefined || to === undefined || from === to) return;
  if (compareVersions(to, from) > 0) reporter.info(`This release updates WordPress from ${from} to ${to}.`);
  else reporter.warn(`This release takes WordPress back from ${from} to ${to}, which may lack security fixes.`);
}
