import { count } from '../core/words.js';
import type { Environment } from '../environment/environment.js';
import { type LockedEnvironment, lockEnvironment } from '../environment/lock.js';
import { reconcileForRollout } from '../environment/record/repair.js';
import { type BaseImageRequest, pullBaseImage } from '../environment/rollout/base-image.js';
import { isFresh } from '../environment/rollout/plan.js';
import { refreshCertificates } from '../environment/rollout/tls.js';
import { isUpToDate } from '../environment/rollout/up-to-date.js';
import type { Io } from '../environment/server.js';
import { retryTasks } from '../environment/tasks.js';
import type { SiteConfig } from '../site/config.js';
import { LOCAL } from '../site/config/environment-rules.js';
import { confirmIfBehind } from './deploy/behind.js';
import { confirmPlan } from './deploy/confirm.js';
import { lagsBehindGit } from './deploy/first-deploy.js';
import { noteNewest } from './deploy/forward-only.js';
import { readInput } from './deploy/input.js';
import { needsCodeFirst, rollOutCodeFirst } from './deploy/migration.js';
import { checkDeploy, dataConsequences, type DeployPlan, planDeploy } from './deploy/plan.js';
import { unchangedResult } from './deploy/result.js';
import { refuseIfFrozen } from './freeze.js';
import type { DeployOptions } from './options.js';
import type { DeployResult } from './results.js';
import { rollOut } from './roll-out.js';

/** Replaces an environment's container with a fresh one, or fails and leaves it serving as it was. */
export async function deploy(
  config: SiteConfig,
  name: string,
  options: DeployOptions & BaseImageRequest,
  io: Io,
): Promise<DeployResult> {
  const input = await readInput(config, name, options, io.reporter);
  await using environment = await lockEnvironment(config, name, 'Deploying', io);
  refuseIfFrozen(await reconcileForRollout(environment));
  if (options.pull) await pullBaseImage(environment);

  const plan = await planDeploy(environment, input, options);
  if (!options.force && (await isUpToDate(environment, plan))) {
    const record = plan.start.record && (await retryTasks(environment, plan.start.record));
    if (options.forwardOnly) await noteNewest(environment, record, plan.commit.id);
    await refreshCertificates(environment, plan.settings);
    return unchangedResult(environment, plan);
  }
  await confirmIfBehind(environment, plan, options);
  const replan = (): Promise<DeployPlan> => planDeploy(environment, input, options);
  const result = await checkAndRollOut(environment, plan, options, replan);
  if (!lagsBehindGit(plan.data, input.commit)) return result;

  io.reporter.info('The dump in git has changed since "staging init". A second release brings those changes.');
  return await checkAndRollOut(environment, await replan(), options, replan);
}

async function checkAndRollOut(
  environment: LockedEnvironment,
  plan: DeployPlan,
  options: DeployOptions,
  replan: () => Promise<DeployPlan>,
): Promise<DeployResult> {
  const { isDataSaved } = await checkDeploy(environment, plan, options);
  await confirmPlan(environment, plan, dataConsequences(environment, plan, options, isDataSaved), { isDataSaved });
  if (await needsCodeFirst(environment, plan)) return rollOutCodeFirst(environment, plan, replan);
  const result = await rollOut(environment, plan);
  advise(environment, plan);
  return result;
}

/** Says what the user should know after a deploy, and cannot tell from its result. */
function advise({ name, config, reporter }: Environment, { start, settings, data }: DeployPlan): void {
  const previous = start.record?.live?.release;
  if (isFresh(data) && previous !== undefined) {
    reporter.info(
      `The data that was replaced stays for ${count(config.keptReleases - 1, 'more deploy')}. "staging rollback ${name} --to ${previous}" brings it back, and this reads it: staging db query ${name} --release ${previous} SQL`,
    );
  }
  if (name === LOCAL && !settings.fields.admin) reporter.info('Any user can log in with the password "local".');
}
