import { readDefinitions } from '../../database/export.js';
import type { Live, ReleaseImage } from '../../engine/state/record.js';
import type { SetFields } from './fields.js';
import { fingerprintOf } from './fingerprint.js';
import { type DataPlan, formerBaseOf, isFresh, type Plan } from './plan.js';
import type { Rollout } from './rollout.js';
import type { PreparedSchema } from './schema.js';

type History = Pick<Live, 'definitions' | 'fieldTargets' | 'snapshots'>;

/** What the record is to say of the new release once it is live. */
export async function describeNextLive(
  rollout: Rollout,
  plan: Plan,
  image: ReleaseImage,
  schema: PreparedSchema,
  { adminFingerprint, targets }: SetFields,
): Promise<Live> {
  const { session, data, network } = schema;
  const { tablePrefix, tree, moved, fromProduction } = data;
  const known = await inheritedHistory(plan.data, rollout.previous, schema);
  // A field that has left the config has not left the data.
  const all = [...(known?.fieldTargets ?? []), ...targets.map((target) => ({ ...target }))];
  const distinct = new Map(all.map((each) => [JSON.stringify([each.table, each.key, each.column, each.path]), each]));
  const left = data.schema === rollout.previous?.data.schema ? (rollout.previous.tasks ?? []) : [];
  const tasks = [...left, ...(schema.merge?.tasks ?? [])];
  return {
    release: rollout.release.number,
    commit: plan.commit.id,
    since: new Date().toISOString(),
    route: { ...rollout.route, subdomains: network?.subdomains },
    fingerprint: fingerprintOf(rollout.environment, plan.settings, image, rollout.secrets.fingerprintKey),
    image,
    data: { schema: data.schema, tablePrefix, tree, moved, adminFingerprint, fromProduction },
    definitions: known?.definitions ?? (await readDefinitions(session.root, data.schema)),
    fieldTargets: [...distinct.values()],
    snapshots: known?.snapshots?.filter(({ folder }) => folder === 'database'),
    tasks: tasks.length > 0 ? tasks : undefined,
  };
}

/** What later snapshots need to know about data that was there before. Once the base has moved, earlier ones are over. */
async function inheritedHistory(
  plan: DataPlan,
  previous: Live | undefined,
  { session, data, merge }: PreparedSchema,
): Promise<History | undefined> {
  if (isFresh(plan)) return plan.kind === 'replace' ? plan : undefined;
  const base = formerBaseOf(plan);
  if (!base) return previous;
  const altered = merge?.request.tables.map(({ name }) => name) ?? [];
  const now = altered.length > 0 ? Object.entries(await readDefinitions(session.root, data.schema)) : [];
  const definitions = { ...base.definitions, ...Object.fromEntries(now.filter(([name]) => altered.includes(name))) };
  return { definitions, fieldTargets: previous?.fieldTargets };
}
