import { compareFiles } from '../../engine/release/manifest.js';
import type { Environment } from '../../environment/environment.js';
import { refuseConflicts } from '../../environment/rollout/merge.js';
import { previewLiveData } from '../../environment/rollout/preview.js';
import { mayBeMainFile } from '../../wordpress/tasks.js';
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

/** The plan for the first of the two releases. It throws where the second would stop, so that nothing has changed. */
export async function planCodeFirst(plan: DeployPlan): Promise<DeployPlan> {
  const { start, data, settings } = plan;
  if (!start.deployed || data.kind !== 'merge') return plan;
  const { merge } = await previewLiveData(start.deployed, data, settings.fields, []);
  if (merge) refuseConflicts(merge.checked, merge.request);
  return { ...plan, data: { kind: 'keep', kept: start.deployed.live.data } };
}
