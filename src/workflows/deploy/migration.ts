import { compareFiles } from '../../engine/release/manifest.js';
import type { Environment } from '../../environment/environment.js';
import type { LockedEnvironment } from '../../environment/lock.js';
import { refuseConflicts } from '../../environment/rollout/merge.js';
import { previewLiveData } from '../../environment/rollout/preview.js';
import { mayBeMainFile } from '../../wordpress/tasks.js';
import type { DeployResult } from '../results.js';
import { rollOut } from '../roll-out.js';
import type { DeployPlan } from './plan.js';

export const CODE_FIRST =
  'A plugin is updated, and git has new tables or columns. So this takes two releases: the first brings the code, and lets the plugin migrate its own data. The second brings the changes to the data.';

/** A plugin that finds its new column there already skips the migration that would have filled it. */
export async function needsCodeFirst(environment: Environment, { start, code, data }: DeployPlan): Promise<boolean> {
  const live = start.record?.live;
  if (!live || data.kind !== 'merge') return false;
  const addsToSchema = data.fromGit.tables.some(
    ({ kind, definition }) =>
      kind === 'added' || definition.some(({ column, before }) => column !== undefined && before === undefined),
  );
  const before = addsToSchema ? await environment.release(live.release).manifest() : undefined;
  return (
    !!before && compareFiles(before, code.files).written.some(({ path }) => mayBeMainFile(path) && before.has(path))
  );
}

/** Makes the code live, lets the plugin migrate, and then merges what `replan` finds left. */
export async function rollOutCodeFirst(
  environment: LockedEnvironment,
  plan: DeployPlan,
  replan: () => Promise<DeployPlan>,
): Promise<DeployResult> {
  const codeAlone = await planCodeFirst(plan);
  environment.reporter.info(CODE_FIRST);
  const { release, previousRelease, changes } = await rollOut(environment, codeAlone);
  try {
    const result = await rollOut(environment, await replan());
    return { ...result, previousRelease, changes: [...changes, ...result.changes] };
  } catch (error) {
    environment.reporter.warn(
      `The new code is live, as release ${release}. The error below is about the changes to the data, which the next deploy brings.`,
    );
    throw error;
  }
}

/** The plan for the first of the two releases. It throws where the second would stop, so that nothing has changed. */
async function planCodeFirst(plan: DeployPlan): Promise<DeployPlan> {
  const { start, data, settings } = plan;
  if (!start.deployed || data.kind !== 'merge') return plan;
  const { merge } = await previewLiveData(start.deployed, data, settings.fields, []);
  if (merge) refuseConflicts(merge.checked, merge.request);
  return { ...plan, data: { kind: 'keep', kept: start.deployed.live.data } };
}
