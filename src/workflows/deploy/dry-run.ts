import { checkFields } from '../../database/fields.js';
import { connectDatabase } from '../../database/server.js';
import { isRunning } from '../../engine/containers.js';
import { databaseName, type EnvironmentId } from '../../engine/names.js';
import { compareFiles } from '../../engine/release/manifest.js';
import type { SiteConfig } from '../../site/config.js';
import { planRewrite } from '../../wordpress/fields/rewrite-dump.js';
import { type Io, openServer, type Server } from '../target.js';
import { protectEdits } from './edits.js';
import { fieldsOptions } from './fields.js';
import { type DeployRequest, readInput } from './input.js';
import { consequencesOf, makePlan, type Plan } from './plan.js';
import { type DeployResult, resultOf } from './result.js';

export interface DryRun extends DeployResult {
  readonly dryRun: true;
  readonly server: string;
  /** Paths in `site/`. */
  readonly files: { readonly written: readonly string[]; readonly removed: readonly string[] };
  /** The fields that would change, or null where there is no data to check them against yet. */
  readonly fields: readonly string[] | null;
  /** What the deploy would ask about. */
  readonly consequences: readonly string[];
}

/** Checks the config, the secrets, the dump and the fields, and says what a deploy would do. It takes no lock. */
export async function dryRun(config: SiteConfig, request: DeployRequest, io: Io): Promise<DryRun> {
  const input = await readInput(config, request, io.reporter);
  await using server = await openServer(config, io);
  const id = { site: config.name, environment: request.environment };
  const planning = { ...io, docker: server.docker, state: server.state, id };
  const plan = await makePlan(planning, input);
  const isDataSaved = !plan.unchanged && (await protectEdits(planning, { ...plan, isDryRun: true }));
  const { written, removed } = compareFiles(plan.liveFiles ?? new Map(), plan.unchanged ? [] : plan.files);
  return {
    ...resultOf(plan),
    dryRun: true,
    server: server.description,
    files: { written: written.map(({ path }) => path), removed },
    fields: plan.unchanged ? [] : await changingFields(server, id, plan, io),
    consequences: consequencesOf(plan, isDataSaved),
  };
}

async function changingFields(
  { docker }: Server,
  id: EnvironmentId,
  plan: Plan,
  { reporter }: Io,
): Promise<readonly string[] | null> {
  const { config, dump, fields, route, secrets, record } = plan;
  if (plan.database === 'replace') {
    const options = { tablePrefix: config.tablePrefix, fromUrl: config.url, toUrl: route.url };
    return (await reporter.step('Check the dump and the fields', () => planRewrite(dump, fields, options))).changed;
  }
  if (plan.database === 'install' || !record?.live || !secrets) return null;
  if (!(await isRunning(docker, databaseName(id)))) return null;

  const { schema, tablePrefix } = record.live.data;
  const login = { user: 'root', password: secrets.rootPassword, schema };
  const root = await connectDatabase(docker.getContainer(databaseName(id)), login);
  try {
    return (await checkFields(root, fields, fieldsOptions(plan, secrets, tablePrefix))).changed;
  } finally {
    await root.end();
  }
}
