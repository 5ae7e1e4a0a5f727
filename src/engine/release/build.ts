import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import type Docker from 'dockerode';
import type { Container } from 'dockerode';
import * as z from 'zod';
import { StagingError } from '../../core/errors.js';
import { packagePath, readPackageFile } from '../../core/package-files.js';
import type { Step } from '../../core/reporter.js';
import { count } from '../../core/words.js';
import type { Blob } from '../../site/blobs.js';
import type { TreeFile } from '../../site/tree.js';
import { VERSION_FILE, wordpressVersionIn } from '../../wordpress/version.js';
import { lastLogLines, NO_WORDPRESS_VOLUME, putFiles, readSmallFile, removeContainer } from '../containers.js';
import { script } from '../exec.js';
import { type EnvironmentId, environmentName, imageName, labelsFor } from '../names.js';
import type { BaseImage, ReleaseImage } from '../state/record.js';
import { releaseArchive, type RootFile } from './archive.js';
import { DOCUMENT_ROOT, placeInImage, RUNTIME, wholeFolders } from './layout.js';
import { compareFiles, type FileChanges, type Manifest, manifestLayer } from './manifest.js';
import { phpProgram } from './php-program.js';

export interface BuildRequest {
  readonly id: EnvironmentId;
  readonly release: number;
  readonly base: BaseImage;
  /** Puts `base` on the server, which only a flat image needs. */
  readonly ensureBase: () => Promise<void>;
  readonly tree: string;
  readonly files: readonly TreeFile[];
  readonly read: (files: readonly TreeFile[]) => AsyncIterable<Blob<TreeFile>>;
  /** The live release, if the server still has its image. */
  readonly previous: { readonly image: ReleaseImage; readonly manifest: Manifest } | undefined;
  /** Throws if the server has less free disk space than this. */
  readonly checkRoom: (bytes: number) => Promise<void>;
  readonly signal: AbortSignal;
}

// Docker allows about 125 layers, and the official image has some 25 of its own.
const MAX_LAYERS = 50;
// About the size of the WordPress that a flat image copies.
const CORE_BYTES = 80e6;

/** Makes the release's image: the previous one plus a layer of what changed, or a flat one on the base image. */
export async function buildImage(docker: Docker, request: BuildRequest, step: Step): Promise<ReleaseImage> {
  const { id, release, base, tree, files } = request;
  const foundation = foundationDigest(base.id, files);
  const parent = request.previous?.image.foundation === foundation ? request.previous : undefined;
  if (parent?.image.tree === tree) {
    step.detail('no file changed');
    return { ...parent.image, base };
  }

  const layered = parent && parent.image.depth < MAX_LAYERS ? parent : undefined;
  const depth = (layered?.image.depth ?? 0) + 1;
  const changes = compareFiles(layered?.manifest ?? new Map(), files);
  step.detail(describeChanges(changes));
  if (!layered) await request.ensureBase();
  const totalBytes = changes.written.reduce((sum, file) => sum + file.sizeBytes, 0);
  // Each file is in the builder and in the image, and for a moment in the layer between them.
  await request.checkRoom(3 * (totalBytes + (layered ? 0 : CORE_BYTES)));

  const builder = await docker.createContainer({
    name: `${environmentName(id)}_builder_${release}`,
    Image: layered?.image.name ?? base.id,
    Entrypoint: script('release/build.sh', ...wholeFolders(files)),
    Labels: labelsFor(id, 'builder'),
    HostConfig: { ...NO_WORDPRESS_VOLUME, NetworkMode: 'none' },
  });
  try {
    if (changes.removed.length > 0) {
      const content = changes.removed.map((path) => `${placeInImage(path)}\0`).join('');
      await putFiles(builder, [{ path: '/var/lib/staging/removed', content, mode: 0o600 }]);
    }
    if (!layered || changes.removed.length > 0) await runBuildScript(builder, request.signal);
    const rootFiles = [...(layered ? [] : runtimeFiles()), manifestLayer(depth, changes)];
    let sentBytes = 0;
    const onBytes = (bytes: number): void => step.progress((sentBytes += bytes), totalBytes);
    const archive = releaseArchive(request.read(changes.written), rootFiles, onBytes);
    await builder.putArchive(archive, { path: '/', abortSignal: request.signal });
    await builder.commit({
      _query: { container: builder.id, repo: environmentName(id), tag: String(release) },
      _body: { Entrypoint: ['apache2-foreground'], WorkingDir: DOCUMENT_ROOT, Labels: labelsFor(id, 'release') },
    });
    const isVersionChanged = [...changes.written.map(({ path }) => path), ...changes.removed].includes(VERSION_FILE);
    const wordpressVersion =
      (isVersionChanged ? undefined : layered?.image.wordpressVersion) ??
      wordpressVersionIn(await readSmallFile(builder, `${DOCUMENT_ROOT}/${VERSION_FILE}`));
    return { name: imageName(id, release), tree, foundation, depth, wordpressVersion, base };
  } finally {
    await removeContainer(builder);
  }
}

/** A digest of everything in the image below the site's files. When it changes, the next image has to be a flat one. */
export function foundationDigest(baseImageId: string, files: readonly TreeFile[]): string {
  const parts = [baseImageId, wholeFolders(files), runtimeFiles(), script('release/build.sh')];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex');
}

/** The files that we add to the base image. */
function runtimeFiles(): RootFile[] {
  const phpFiles = readdirSync(packagePath('containers/runtime'), { encoding: 'utf8', recursive: true })
    .filter((name) => name.endsWith('.php'))
    .sort();
  const sources = {
    [`${DOCUMENT_ROOT}/wp-config.php`]: 'release/wp-config.php',
    '/etc/apache2/sites-enabled/staging.conf': 'release/apache.conf',
    [`${RUNTIME}/start.sh`]: 'release/start.sh',
    ...Object.fromEntries(phpFiles.map((name) => [`${RUNTIME}/${name}`, `runtime/${name}`])),
  };
  return [
    ...Object.entries(sources).map(([path, source]) => ({ path, content: readPackageFile(`containers/${source}`) })),
    // The first released CLI, which a teammate may still use, runs this copy instead of sending its own.
    { path: `${RUNTIME}/commit.php`, content: `<?php ${phpProgram('commit/commit.php')}` },
  ];
}

async function runBuildScript(builder: Container, abortSignal: AbortSignal): Promise<void> {
  await builder.start();
  const { StatusCode } = z.object({ StatusCode: z.number() }).parse(await builder.wait({ abortSignal }));
  if (StatusCode === 0) return;
  throw new StagingError('build-failed', "Cannot build the release's image.", {
    output: await lastLogLines(builder),
    hint: 'Check that "images.wordpress" is an Apache variant of the wordpress image, and that the disk has room.',
  });
}

function describeChanges({ written, removed }: FileChanges<TreeFile>): string {
  const sent = count(written.length, 'file');
  return removed.length === 0 ? sent : `${sent}, ${removed.length} removed`;
}
