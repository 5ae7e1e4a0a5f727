import { webName } from '../../engine/names.js';
import type { HookPoint } from '../../site/config/hooks-schema.js';
import { runHooks } from '../hooks.js';
import type { Target } from '../target.js';
import type { Plan } from './plan.js';

export function runDeployHooks(point: HookPoint, target: Target, plan: Plan): Promise<void> {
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
  return runHooks(point, context, point.startsWith('before') ? 'Nothing was deployed.' : `Release ${release} is live.`);
}
