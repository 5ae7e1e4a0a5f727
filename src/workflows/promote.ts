import { UsageError } from '../core/errors.js';
import { count } from '../core/words.js';
import type { Live } from '../engine/state/record.js';
import { asDeployed } from '../environment/deployed.js';
import { Environment } from '../environment/environment.js';
import { type Io, openServer } from '../environment/server.js';
import { resolveCommit } from '../site/commit.js';
import type { SiteConfig } from '../site/config.js';
import { LOCAL, PRODUCTION } from '../site/config/environment-rules.js';
import { missingCommits } from '../site/history.js';
import { GitObjects } from '../site/snapshot/objects.js';
import { deploy } from './deploy.js';
import { describeBehind, listCommits } from './deploy/behind.js';
import { readInput } from './deploy/input.js';
import { refuseIfFrozen } from './freeze.js';
import type { PromoteOptions } from './options.js';
import type { PromoteResult } from './results.js';
import { snapshot } from './snapshot.js';

/** Commits an environment's edits, once the user has seen them, and deploys that commit to production. */
export async function promote(
  config: SiteConfig,
  environment: string,
  options: PromoteOptions,
  io: Io,
): Promise<PromoteResult> {
  if (environment === PRODUCTION) {
    throw new UsageError('bad-usage', 'production is where promote leads, so it cannot be promoted.', {
      hint: 'Name the environment that has the edits, or run "staging snapshot production" to commit those on production.',
    });
  }
  if (environment === LOCAL) {
    throw new UsageError('bad-usage', "local's files are your working tree, so it cannot be promoted as a whole.", {
      hint: 'Run "staging snapshot local", commit, and run "staging deploy".',
    });
  }
  // A missing secret should stop this before anything is committed. The deploy repeats the warnings.
  await readInput(config, PRODUCTION, options, { ...io.reporter, warn: () => undefined });
  const live = await checkProduction(config, io);

  const ask = async (question: string): Promise<string> => {
    const head = await resolveCommit(config.directory, 'HEAD');
    await io.reporter.confirm([question, ...(await describeCommits(config, head.id, live))].join('\n'));
    return head.id;
  };
  const approve = async (lines: readonly string[]): Promise<void> => {
    await ask(`This commits the edits on ${environment}, and deploys them to production:\n  ${lines.join('\n  ')}`);
  };
  const taken = await snapshot(config, environment, { ...options, commit: true, approve }, io);
  const ref = taken.commit ?? (await ask(`git has all the edits on ${environment}. This deploys HEAD to production.`));
  return { snapshot: taken, deploy: await deploy(config, PRODUCTION, { ...options, promotes: environment, ref }, io) };
}

/** Gives the live release, if any. A freeze is refused here, as the deploy would do so only after the commit. */
async function checkProduction(config: SiteConfig, io: Io): Promise<Live | undefined> {
  await using server = await openServer(config, io);
  const production = new Environment(server, PRODUCTION);
  const record = await production.record();
  refuseIfFrozen(record);
  return asDeployed(production, record, await server.records.secrets(production.id))?.live;
}

/** What a deploy of `head` adds to production or takes from it, whatever the environment's edits are. */
async function describeCommits({ directory }: SiteConfig, head: string, live: Live | undefined): Promise<string[]> {
  if (!live) return ['production is not deployed yet, so it gets all that HEAD has.'];
  const behind = await describeBehind(directory, head, PRODUCTION, live);
  if (!(await (await GitObjects.open(directory)).has(live.commit))) {
    return [behind ?? "It also deploys HEAD's commits since production's, which this shallow clone cannot list."];
  }
  const added = await missingCommits(directory, live.commit, head);
  return [
    ...(added.length > 0 ? [`It deploys ${count(added.length, 'commit')} of HEAD that production lacks:`] : []),
    ...listCommits(added),
    ...(behind === undefined ? [] : [behind]),
  ];
}
