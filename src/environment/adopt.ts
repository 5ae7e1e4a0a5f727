import type { Connection } from 'mysql2/promise';
import { UsageError } from '../core/errors.js';
import { readDefinitions } from '../database/export.js';
import { checkFields } from '../database/fields.js';
import { readNetwork } from '../database/network.js';
import { listTables } from '../database/schemas.js';
import { closeDatabase, readSlot } from '../database/server.js';
import { imageName } from '../engine/names.js';
import { type EnvironmentRecord, type Live, STATE_FORMAT } from '../engine/state/record.js';
import type { EnvironmentSecrets } from '../engine/state/secrets.js';
import { ManagedProxy } from '../proxy/managed.js';
import { PURGE_HEADER } from '../proxy/nginx/layout.js';
import { newToken } from '../proxy/routes.js';
import type { GitCommit } from '../site/commit.js';
import { committedDump } from '../site/committed-dump.js';
import { PRODUCTION } from '../site/config/environment-rules.js';
import { findEnvironment } from '../site/config/load.js';
import { detectTablePrefix } from '../wordpress/inspect-prefix.js';
import { movedTo } from './base.js';
import type { LockedEnvironment } from './lock.js';
import { readReleaseSettings } from './record/from-containers.js';
import { accountFor, newEntry, nextRelease } from './record/lifecycle.js';
import { readDatabaseFacts } from './record/observe.js';
import { warnOfSetAside } from './record/problems.js';
import { finishSwitch } from './record/repair.js';
import { fieldsOptions } from './rollout/fields.js';
import { wantedRoute } from './settings.js';
import { chooseSlot } from './slot.js';

/** What only git and the user can say of a release that runs. */
export interface AdoptHints {
  /** Finds the commit that runs. */
  readonly findCommit: () => Promise<GitCommit>;
  /** The schema that has the site's data, for where no container is left to say. */
  readonly schema: string | undefined;
}

/** Completes a guess from the containers with what the database, the config and git know. */
export async function describeRunning(
  environment: LockedEnvironment,
  guess: EnvironmentRecord,
  secrets: EnvironmentSecrets,
  hints: AdoptHints,
): Promise<EnvironmentRecord & { readonly live: Live }> {
  const { docker, id, config } = environment;
  const wanted = findEnvironment(config, id.environment);
  const fields = wanted.resolveFields();
  const route = await wantedRoute(config, wanted);
  const running = guess.live;
  if (running && (running.route.url !== route.url || running.route.by !== route.by)) {
    throw configDiffers(`Release ${running.release} serves ${running.route.url} by ${running.route.by}`);
  }
  const { kind = route.listener.kind } = (await new ManagedProxy(docker, route.listener).state()) ?? {};
  if (kind !== route.listener.kind) throw configDiffers(`The proxy is ${kind}`);
  const commit = await hints.findCommit();

  const usualSlot = await chooseSlot(id, await environment.records.all(), config.directory);
  const root = await environment.database(secrets).revive(usualSlot);
  try {
    const facts = await readDatabaseFacts(root);
    const schemas = [...facts.schemas.values()];
    const schema = chooseSchema(id.environment, schemas, running, hints.schema);
    const highestRelease = Math.max(nextRelease(guess) - 1, ...facts.changesets.keys(), ...facts.schemas.keys());
    const release = running?.release ?? highestRelease;
    const { tablePrefix, subdomains } = await inspect(root, schema, running?.data.tablePrefix ?? config.tablePrefix);
    // A snapshot has to know where the fields' values are, to keep them out of git.
    const { targets } = await checkFields(root, fields, fieldsOptions(fields, secrets, { tablePrefix }));
    // A new site's database/ has no dump, and its data comes from the install.
    const tree = (await committedDump(config.directory, commit)).length > 0 ? (commit.databaseTree ?? null) : null;
    const { moved } = tree === null ? {} : movedTo(config, route.url);
    const since = running?.since ?? new Date().toISOString();
    const live: Live = {
      release,
      commit: commit.id,
      since,
      route: { ...route, subdomains },
      fingerprint: '',
      image: {
        name: running?.image.name ?? imageName(id, release),
        tree: commit.siteTree ?? '',
        foundation: '',
        depth: 0,
      },
      // The data may have been restored from production, and to assume so leaks nothing.
      data: { schema, tablePrefix, tree, moved, fromProduction: id.environment !== PRODUCTION || undefined },
      definitions: await readDefinitions(root, schema),
      fieldTargets: targets.map((each) => ({ ...each })),
    };
    const entry = { ...newEntry(release, commit, 'keep'), startedAt: since, image: live.image, data: live.data };
    const settings = await readReleaseSettings(docker, id, release);
    const record: EnvironmentRecord = {
      format: STATE_FORMAT,
      ...id,
      live,
      highestRelease,
      slot: await readSlot(root),
      routeToken: route.by === 'cookie' ? newToken() : undefined,
      purgeToken: settings?.purge?.headers?.[PURGE_HEADER] ?? (route.cache && newToken()),
      releases: [{ ...entry, outcome: 'deployed' }],
    };
    return { ...accountFor(record, schemas, new Date().toISOString()), live };
  } finally {
    await closeDatabase(root);
  }
}

/** Stores the record that `describeRunning` gave, and has the proxy follow it. The file that it replaces is kept. */
export async function saveAdoptedRecord(
  environment: LockedEnvironment,
  record: EnvironmentRecord & { readonly live: Live },
): Promise<void> {
  await environment.state.keepFile(environment.id, 'record.json');
  await environment.records.save(record);
  await finishSwitch(environment, record.live);
  warnOfSetAside(record, undefined, environment.reporter);
}

/** Stores secrets that were read from the containers, unless the state has its own. Says whether it did. */
export async function saveRecoveredSecrets(
  { id, state }: LockedEnvironment,
  secrets: EnvironmentSecrets,
): Promise<boolean> {
  if (await state.secrets(id).catch(() => undefined)) return false;
  await state.keepFile(id, 'secrets.json');
  await state.saveSecrets(id, secrets);
  return true;
}

/** Selects the schema, and reads what kind of site it holds. */
async function inspect(
  root: Connection,
  schema: string,
  knownPrefix: string | undefined,
): Promise<{ tablePrefix: string; subdomains: boolean | undefined }> {
  await root.query('USE ??', [schema]);
  const tables = await listTables(root, schema);
  const tablePrefix = detectTablePrefix(tables, knownPrefix);
  return { tablePrefix, subdomains: (await readNetwork(root, tables, tablePrefix))?.subdomains };
}

function chooseSchema(
  name: string,
  schemas: readonly string[],
  running: Live | undefined,
  asked: string | undefined,
): string {
  const candidates = running ? [running.data.schema] : schemas;
  const chosen = asked ?? (candidates.length === 1 ? candidates[0] : undefined);
  if (chosen !== undefined && candidates.includes(chosen)) return chosen;
  const why = running
    ? `The release that runs uses the schema ${running.data.schema}.`
    : `No container of ${name} is left to say which schema has the site's data.`;
  const choose = `Name it with --schema: ${schemas.join(', ')}. Each is named after the release that loaded it.`;
  const none = `The database has none. Run "staging destroy ${name}", and then deploy or restore.`;
  throw new UsageError('bad-usage', why, {
    hint: running ? 'Leave out --schema.' : schemas.length > 0 ? choose : none,
  });
}

function configDiffers(fact: string): UsageError {
  return new UsageError('bad-usage', `${fact}, but staging.yml says otherwise.`, {
    hint: 'Make staging.yml agree with what runs, and adopt it. It can be changed afterwards.',
  });
}
