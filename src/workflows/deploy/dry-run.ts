import { compareFiles } from '../../engine/release/manifest.js';
import { Environment } from '../../environment/environment.js';
import { conflictError, conflictLines, lossLines } from '../../environment/rollout/merge.js';
import { type DataPreview, previewLiveData } from '../../environment/rollout/preview.js';
import { isUpToDate } from '../../environment/rollout/up-to-date.js';
import { type Io, openServer } from '../../environment/server.js';
import type { SiteConfig } from '../../site/config.js';
import { planRewrite } from '../../wordpress/fields/rewrite-dump.js';
import { describeFreeze } from '../freeze.js';
import type { PlanOptions } from '../options.js';
import type { PlanResult } from '../results.js';
import { confirmIfBehind } from './behind.js';
import { routeConsequences } from './confirm.js';
import { readInput } from './input.js';
import { CODE_FIRST, needsCodeFirst } from './migration.js';
import { checkDeploy, dataConsequences, type DeployPlan, planDeploy } from './plan.js';
import { resultOf, unchangedResult } from './result.js';

/** Checks the config, the secrets, the dump and the fields, and says what a deploy would do. It takes no lock. */
export async function dryRun(config: SiteConfig, name: string, options: PlanOptions, io: Io): Promise<PlanResult> {
  const input = await readInput(config, name, options, io.reporter);
  await using server = await openServer(config, io);
  const environment = new Environment(server, name);
  const plan = await planDeploy(environment, input, options);
  const { live, freeze } = plan.start.record ?? {};
  const locked = freeze ? describeFreeze(freeze) : null;
  if (locked !== null) io.reporter.warn(`A deploy would be refused. ${environment.name} is locked, ${locked}`);
  if (!options.force && (await isUpToDate(environment, plan))) {
    const nothing = { files: { written: [], removed: [] }, fields: [], conflicts: [], wouldStop: false };
    return {
      ...unchangedResult(environment, plan),
      dryRun: true,
      server: server.description,
      ...nothing,
      locked,
      consequences: [],
    };
  }

  await confirmIfBehind(environment, plan, { ...options, isDryRun: true });
  const { isDataSaved } = await checkDeploy(environment, plan, options, { isDryRun: true });
  const liveFiles = live && (await environment.release(live.release).manifest());
  const { written, removed } = compareFiles(liveFiles ?? new Map(), plan.code.files);
  const { fields, merge } = await previewData(environment, plan, [...written.map(({ path }) => path), ...removed]);
  return {
    ...resultOf(environment, plan, merge),
    dryRun: true,
    server: server.description,
    files: { written: written.map(({ path }) => path), removed },
    fields,
    conflicts: merge ? [...conflictLines(merge.checked, merge.request), ...lossLines(merge.checked)] : [],
    wouldStop: !!merge && conflictError(merge.checked, merge.request) !== undefined,
    locked,
    consequences: [
      ...routeConsequences(environment, plan),
      ...dataConsequences(environment, plan, options, isDataSaved),
      ...((await needsCodeFirst(environment, plan)) ? [CODE_FIRST] : []),
    ],
  };
}

async function previewData(
  environment: Environment,
  { start, settings, data }: DeployPlan,
  changedFiles: readonly string[],
): Promise<DataPreview> {
  const { config, reporter } = environment;
  if (data.kind === 'replace') {
    const options = { tablePrefix: config.tablePrefix, fromUrl: data.url, toUrl: settings.route.url };
    const { changed } = await reporter.step('Check the dump and the fields', () =>
      planRewrite(data.dump, settings.fields, options),
    );
    return { fields: changed };
  }
  const { deployed } = start;
  return data.kind === 'install' || !deployed
    ? { fields: null }
    : previewLiveData(deployed, data, settings.fields, changedFiles);
}
