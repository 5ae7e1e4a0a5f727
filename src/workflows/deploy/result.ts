import type { Environment } from '../../environment/environment.js';
import { changeLines, type PendingMerge } from '../../environment/rollout/merge.js';
import type { Plan } from '../../environment/rollout/plan.js';
import { describeTasks } from '../../wordpress/tasks.js';
import type { DeployResult } from '../results.js';

export function resultOf(
  { id }: Environment,
  { start, settings, commit, data }: Plan,
  merge?: PendingMerge,
): DeployResult {
  return {
    ...id,
    url: settings.route.url,
    changed: true,
    release: start.release,
    previousRelease: start.record?.live?.release ?? null,
    commit: commit.id,
    database: data.kind,
    changes: merge ? [...changeLines(merge.checked, merge.request), ...describeTasks(merge.tasks ?? [])] : [],
  };
}

/** For a plan whose release is live already. */
export function unchangedResult(environment: Environment, plan: Plan): DeployResult {
  const { release, commit } = plan.start.record?.live ?? { release: plan.start.release, commit: plan.commit.id };
  return { ...resultOf(environment, plan), changed: false, release, commit };
}
