import { applyFields, type FieldsOptions, type FieldsReport } from '../../database/fields.js';
import { readWordPressVersion } from '../../engine/release/php.js';
import type { Web } from '../../engine/release/web.js';
import type { EnvironmentSecrets } from '../../engine/state/secrets.js';
import type { PreparedData } from './data.js';
import type { Deployment } from './deployment.js';
import type { Plan } from './plan.js';

export type SetFields = Pick<FieldsReport, 'adminFingerprint' | 'targets'>;

export function setFields(deployment: Deployment, data: PreparedData, web: Web): Promise<SetFields> {
  const { plan, reporter } = deployment;
  return deployment.step('Apply the fields', async (step) => {
    const options = fieldsOptions(plan, await deployment.secrets(), data.tablePrefix);
    const wordpressVersion = await readWordPressVersion(web.container);
    const applied = await applyFields(data.root, plan.fields, { ...options, wordpressVersion });
    if (plan.database === 'keep') deployment.onUndo(() => applied.undo());
    for (const warning of applied.warnings) reporter.warn(warning);
    step.detail(applied.changed.join(', ') || 'none changed');
    return { adminFingerprint: applied.adminFingerprint, targets: applied.targets };
  });
}

export function fieldsOptions(plan: Plan, { salts }: EnvironmentSecrets, tablePrefix: string): FieldsOptions {
  const live = plan.record?.live?.data;
  return {
    tablePrefix,
    constants: { ...salts, ...plan.fields.constants },
    previousSchema: plan.database === 'keep' ? undefined : live,
    lastAdminFingerprint: live?.adminFingerprint,
  };
}
