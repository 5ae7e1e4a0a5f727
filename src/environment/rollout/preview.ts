import { codeOf, messageOf } from '../../core/errors.js';
import { checkFields } from '../../database/fields.js';
import { prepareChangeset } from '../../database/merge/prepare.js';
import { listTables } from '../../database/schemas.js';
import type { Fields } from '../../wordpress/fields/fields.js';
import type { Deployed } from '../deployed.js';
import { fieldsOptions } from './fields.js';
import { mergeRequestFor, type PendingMerge } from './merge.js';
import type { LiveSchemaData } from './plan.js';
import { findTasks } from './tasks.js';

/** What a rollout would do to live data. */
export interface DataPreview {
  /** The fields that would change, or null where there is no data to check them against. */
  readonly fields: readonly string[] | null;
  readonly merge?: PendingMerge;
}

/** Checks the merge and the fields against the live data. It writes and locks nothing. */
export function previewLiveData(
  deployed: Deployed,
  plan: LiveSchemaData,
  fields: Fields,
  changedFiles: readonly string[],
): Promise<DataPreview> {
  const { environment, live, secrets, database } = deployed;
  const { config, id, reporter, signal } = environment;
  const { schema, tablePrefix } = plan.kept;
  const preview = database.asRoot({ schema }, async (root) => {
    const isNetwork = (await listTables(root, schema)).includes(`${tablePrefix}blogs`);
    const request = await mergeRequestFor(root, plan, { config, id, live, tablePrefix, isNetwork }, signal);
    const checked = await prepareChangeset(root, request);
    for (const warning of checked.warnings) reporter.warn(warning);
    const tasks = await findTasks(root, { request, checked }, changedFiles, live.route.url);
    // A field may name a row that only the merge brings.
    const report = await checkFields(root, fields, fieldsOptions(fields, secrets, plan.kept)).catch(
      (error: unknown) => {
        if (checked.edits.length === 0 || codeOf(error) !== 'fields-refused') throw error;
        reporter.warn(`Unless the merge brings what is missing: ${messageOf(error)}`);
      },
    );
    return { fields: report?.changed ?? null, merge: { request, checked, tasks } };
  });
  return preview.catch((error: unknown) => {
    if (plan.kind === 'keep' && codeOf(error) === 'not-running') return { fields: null };
    throw error;
  });
}
