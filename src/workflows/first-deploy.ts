import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { UsageError } from '../core/errors.js';
import { count } from '../core/words.js';
import { releaseArchive } from '../engine/release/archive.js';
import { addUploads, removeUploads } from '../engine/release/php.js';
import type { Web } from '../engine/release/web.js';
import type { Live } from '../engine/state/record.js';
import type { Dump } from '../formats/sql/dump.js';
import { PRODUCTION } from '../site/config/environment-rules.js';
import { listPrivateFiles, readWholeDump, WHOLE_SITE } from '../site/init/whole-site.js';
import { findFake } from '../wordpress/scrub/find-fake.js';
import type { Deployment } from './deploy/deployment.js';
import type { DeployInput, DeployRequest } from './deploy/input.js';
import type { Io } from './target.js';

/** Gives production's first deploy the data and the files that `init` kept out of git. */
export async function withWholeSite(input: DeployInput, live: Live | undefined, io: Io): Promise<DeployInput> {
  const { config, request, commit, dump, load } = input;
  if (live || load || request.environment !== PRODUCTION) return input;
  const whole = await readWholeDump(config.directory);
  // A dump with no fake in it has taken the place of the one that init wrote.
  const isWanted = whole && (whole.tree === commit.databaseTree || (await findFake(dump, io.signal)) !== undefined);
  if (isWanted) io.reporter.info(`The data comes from ${WHOLE_SITE}/, as it was when "staging init" ran.`);
  return { ...input, load: isWanted ? whole : undefined, privateFiles: await listPrivateFiles(config.directory) };
}

/** Whether a first deploy loads older data than the commit's, so that a merge has to follow it. */
export function lagsBehindGit({ load, privateFiles, commit }: DeployInput): boolean {
  return load !== undefined && privateFiles !== undefined && load.tree !== commit.databaseTree;
}

/** Throws if loading git's dump afresh would give production fakes, and none of the rows that git lacks. */
export async function refuseScrubbed(
  input: Pick<DeployInput, 'dump' | 'load'> & { readonly request: Pick<DeployRequest, 'environment'> },
  live: Live | undefined,
  signal: AbortSignal,
): Promise<void> {
  if (input.load || input.request.environment !== PRODUCTION) return;
  const place = await findFake(input.dump, signal);
  if (place === undefined) return;
  throw new UsageError(
    'scrubbed-dump',
    `The dump in git is scrubbed (${place} has a fake), so production cannot be made from it: its users could not log in, and it would have no orders.`,
    {
      hint: live
        ? 'Leave out --db replace, and the changes are merged. To go back to earlier data, run "staging restore production FILE".'
        : `Deploy from the folder where "staging init" ran, or copy ${WHOLE_SITE}/ from there. For a site that has run before, use "staging restore production FILE".`,
    },
  );
}

/** The same for another environment's backup. */
export async function refuseScrubbedBackup(dump: Dump, from: string, signal: AbortSignal): Promise<void> {
  const place = await findFake(dump, signal);
  if (place === undefined) return;
  throw new UsageError(
    'scrubbed-dump',
    `This backup of ${from} is scrubbed (${place} has a fake), so production cannot be made from it.`,
    {
      hint: `Restore one of production's own. To publish the work on ${from}, run "staging promote ${from}".`,
    },
  );
}

/** They go the way of git's uploads, but through the container, so that no image has them. */
export async function addPrivateFiles(deployment: Deployment, { container }: Web): Promise<void> {
  const files = (deployment.plan.privateFiles ?? []).map((file) => ({ ...file, kind: 'file' as const, blob: '' }));
  if (files.length === 0) return;
  await deployment.step('Copy the private uploads', async (step) => {
    step.detail(count(files.length, 'file'));
    const blobs = files.map((file) => ({ file, content: lazily(file.source) }));
    const archive = releaseArchive(Readable.from(blobs), [], () => undefined);
    await container.putArchive(archive, { path: '/', abortSignal: deployment.signal });
    const added = await addUploads(container, files);
    deployment.onUndo(() => removeUploads(container, added));
  });
}

async function* lazily(path: string): AsyncGenerator<Buffer> {
  yield* createReadStream(path);
}
