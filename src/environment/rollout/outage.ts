import { codeOf, messageOf, StagingError, UsageError } from '../../core/errors.js';
import { inspectContainer } from '../../engine/containers.js';
import type { Environment } from '../environment.js';
import type { Service } from '../service.js';

// Errors with these codes say more than a restart does, or have nothing to do with one.
const OWN_CAUSES = ['interrupted', 'declined', 'disk-full', 'port-busy', 'no-such-address', 'merge-conflict'];

/**
 * When the database or the proxy stops under a deploy, whichever step meets it fails, and blames something else. Gives
 * the true cause if one of them has stopped `since` the deploy began, and otherwise `error`.
 */
export async function explainOutage(
  { docker, id }: Environment,
  services: Readonly<Record<'database' | 'proxy', Service>>,
  since: Date,
  error: unknown,
): Promise<unknown> {
  if (error instanceof UsageError || OWN_CAUSES.includes(codeOf(error) ?? '')) return error;
  for (const service of ['database', 'proxy'] as const) {
    const state = (await inspectContainer(docker, services[service].name).catch(() => undefined))?.State;
    if (!state || new Date(state.FinishedAt) < since || codeOf(error) === `${service}-down`) continue;
    const why = state.OOMKilled ? ' The server ran out of memory.' : '';
    return new StagingError(`${service}-down`, `The ${service} stopped or restarted while this command ran.${why}`, {
      output: messageOf(error),
      hint: `"staging logs ${id.environment} --service ${service}" may say why. Then run the command again.`,
      cause: error,
    });
  }
  return error;
}
