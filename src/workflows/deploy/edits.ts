import { StagingError } from '../../core/errors.js';
import { inspectContainer, isRunning, startContainer } from '../../engine/containers.js';
import { databaseName, type EnvironmentId, webName } from '../../engine/names.js';
import { resolveCommit } from '../../site/commit.js';
import { PRODUCTION } from '../../site/config/environment-rules.js';
import { Survey, type Surveyed } from '../snapshot/survey.js';
import type { Plan } from './plan.js';

/**
 * Throws if the deploy would discard edits that no commit has: files always, and the database where nobody asked for
 * it to be replaced. Production's data changes by itself, so replacing it is a question for the user either way.
 * Says whether the data was looked at, and so is known to hold nothing that git lacks.
 */
export async function protectEdits(
  server: Omit<Surveyed, 'live' | 'secrets'>,
  plan: Plan & { readonly isDryRun?: true },
): Promise<boolean> {
  const { config, request, secrets, kept, liveFiles, listed } = plan;
  const { docker, id, reporter } = server;
  const live = plan.record?.live;
  if (!live || !secrets || request.discard) return false;
  const looksAtData =
    !kept &&
    request.database === undefined &&
    id.environment !== PRODUCTION &&
    (await isRunning(docker, databaseName(id)));

  // The commit of an earlier release need not be in this clone.
  const commit = plan.rollback ? await resolveCommit(config.directory, 'HEAD') : plan.commit;
  await using survey = await Survey.open(config, { ...server, live, secrets }, commit, '--all');
  const { database } = survey.base;
  const dumpIsKnown = looksAtData && (database === undefined || (await survey.objects.has(database)));
  await reporter.step('Look for edits', async () => {
    if (listed || (await runsOrStarts(server, webName(id, live.release), plan.isDryRun))) {
      await survey.files({ withUploads: false, liveFiles, listed, headFiles: plan.rollback ? undefined : plan.files });
    }
    if (dumpIsKnown) await survey.data();
  });
  if (looksAtData && !dumpIsKnown)
    throw wouldDiscard(id, 'may have edits', ['This clone lacks the dump that it was loaded from.']);
  if (survey.summary.lines.length > 0) throw wouldDiscard(id, 'has edits', survey.summary.lines);
  return looksAtData;
}

/** A container that has stopped still has its files. */
async function runsOrStarts(
  { docker, id, reporter }: Pick<Surveyed, 'docker' | 'id' | 'reporter'>,
  name: string,
  isDryRun = false,
): Promise<boolean> {
  const web = await inspectContainer(docker, name);
  if (!web) return false;
  if (!web.State.Running && !isDryRun) await startContainer(docker.getContainer(name)).catch(() => undefined);
  if (web.State.Status === 'running' || (await isRunning(docker, name))) return true;
  reporter.warn(`The container of ${id.environment} is stopped, so any edits to its files are not seen.`);
  return false;
}

function wouldDiscard({ environment }: EnvironmentId, has: string, lines: readonly string[]): StagingError {
  return new StagingError(
    'unsaved-edits',
    `${environment} ${has} that git lacks, and this deploy would discard them.`,
    {
      output: lines.join('\n'),
      hint: `Run "staging snapshot ${environment} --commit" to keep them, or add --discard. Files that a plugin makes again by itself belong under snapshot.ignore in staging.yml.`,
    },
  );
}
