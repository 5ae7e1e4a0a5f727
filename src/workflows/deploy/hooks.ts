import { webName } from '../../engine/names.js';
import type { HookPoint } from '../../site/config/hooks-schema.js';
import { runHooks } from '../hooks.js';
import type { Target } from '../target.js';
import type { Plan } from './plan.js';

export async function runDeployHooks(point: HookPoint, target: Target, plan: Plan): Promise<void> {
  if (plan.request.skipHooks) return;
  const { docker, id, reporter, signal } = target;
  const { config, route, release, record, commit } = plan;
  const context = {
    reporter,
    signal,
    config,
    environment: id.environment,
    url: route.url,
    release,
    previousRelease: record?.live?.release,
    commit: commit.id,
    container: docker.getContainer(webName(id, release)),
  };
  const stopped = plan.rollback
    ? 'Nothing was rolled back; --skip-hooks goes on without hooks.'
    : 'Nothing was deployed.';
  await runHooks(point, context, point.startsWith('before') ? stopped : `Release ${release} is live.`);
}
