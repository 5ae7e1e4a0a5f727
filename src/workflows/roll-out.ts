import type { Environment } from '../environment/environment.js';
import type { LockedEnvironment } from '../environment/lock.js';
import { alterTables, commitData, prepareCommit } from '../environment/rollout/commit.js';
import { confirmSwitch } from '../environment/rollout/confirm.js';
import { installSite, startRelease } from '../environment/rollout/container.js';
import { rehearse, setFields } from '../environment/rollout/fields.js';
import {
  findOtherContainers,
  finishRollout,
  handOverCron,
  type Switched,
  upgradeCore,
} from '../environment/rollout/finish.js';
import { addPrivateFiles } from '../environment/rollout/git-uploads.js';
import { checkHealth } from '../environment/rollout/health.js';
import { prepareImage } from '../environment/rollout/image.js';
import { describeNextLive } from '../environment/rollout/next-live.js';
import { isFresh, type Plan } from '../environment/rollout/plan.js';
import { reserveRoute, startProxy } from '../environment/rollout/proxy.js';
import { Rollout } from '../environment/rollout/rollout.js';
import { prepareSchema } from '../environment/rollout/schema.js';
import { prepareSwitch, switchProxy } from '../environment/rollout/switch.js';
import { planTasks, runRemainingTasks } from '../environment/rollout/tasks.js';
import { obtainAfterSwitch, obtainBeforeMove } from '../environment/rollout/tls.js';
import { warmRelease } from '../environment/route/cache.js';
import type { HookPoint } from '../site/config/hooks-schema.js';
import { resultOf } from './deploy/result.js';
import { runHooks } from './hooks.js';
import type { DeployResult } from './results.js';

export interface RolloutOptions {
  readonly skipHooks?: boolean;
  /** One more step, which runs before any visitor gets the release. */
  readonly prepare?: (rollout: Rollout) => Promise<void>;
}

type RunHooks = (point: HookPoint) => Promise<void>;

/** Makes a plan's release live: the steps that a deploy, a rollback and a restore share. */
export async function rollOut(
  environment: LockedEnvironment,
  plan: Plan,
  options: RolloutOptions = {},
): Promise<DeployResult> {
  const hooks: RunHooks = (point) => (options.skipHooks ? Promise.resolve() : runDeployHooks(point, environment, plan));
  await hooks('before_deploy');
  await using rollout = new Rollout(environment, plan);
  const switched = await rollout.allOrNothing(() => goLive(rollout, plan, hooks, options));

  // The release is live, so nothing from here on is undone.
  await handOverCron(rollout, switched.others, plan.settings.guards);
  if (!isFresh(plan.data) && switched.health.needsUpgrade) await upgradeCore(rollout);
  await runRemainingTasks(rollout, switched.schema);
  await obtainAfterSwitch(rollout);
  await hooks('after_switch').finally(() => finishRollout(rollout, plan.code, switched));
  await warmRelease(environment, rollout.record);
  await hooks('after_deploy');
  return resultOf(environment, plan, switched.schema.merge);
}

async function goLive(rollout: Rollout, plan: Plan, hooks: RunHooks, { prepare }: RolloutOptions): Promise<Switched> {
  const { settings, code, data } = plan;
  await reserveRoute(rollout);
  const [image, schema] = await rollout.together(
    prepareImage(rollout, code, plan.commit.id),
    prepareSchema(rollout, data, settings.fields),
    startProxy(rollout, settings.certificate),
  );
  const [web, rehearsed, others] = await rollout.together(
    startRelease(rollout, settings, code, image, schema),
    rehearse(rollout, schema, settings, image),
    findOtherContainers(rollout),
  );
  if (data.kind === 'install') await installSite(rollout, schema, settings.fields);
  if (code.kind === 'build') await addPrivateFiles(rollout, code.privateFiles);
  const fields = rehearsed ?? (await setFields(rollout, schema, settings, image));
  await prepare?.(rollout);
  await hooks('before_switch');
  const health = await checkHealth(rollout, web, schema);
  await obtainBeforeMove(rollout);

  await planTasks(rollout, schema, code);
  await alterTables(rollout, schema);
  const next = await describeNextLive(rollout, plan, image, schema, fields);
  await using commit = await prepareCommit(rollout, schema, fields);
  const pending = await prepareSwitch(rollout, next, commit);
  await commitData(rollout, schema, commit);
  const logins = await switchProxy(rollout, schema, pending);
  await confirmSwitch(rollout, settings.guards, health);
  return { schema, health, logins, others };
}

function runDeployHooks(
  point: HookPoint,
  environment: Environment,
  { start, settings, commit, code }: Plan,
): Promise<void> {
  const facts = {
    release: start.release,
    previousRelease: start.record?.live?.release,
    url: settings.route.url,
    commit: commit.id,
  };
  const stopped =
    code.kind === 'rollback' ? 'Nothing was rolled back; --skip-hooks goes on without hooks.' : 'Nothing was deployed.';
  const outcome = point.startsWith('before') ? stopped : `Release ${start.release} is live.`;
  return runHooks(point, environment, facts, outcome);
}
