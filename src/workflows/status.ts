import type { ReleaseEntry } from '../engine/state/record.js';
import { checkEnvironmentName } from '../environment/deployed.js';
import { Environment } from '../environment/environment.js';
import { UNKNOWN_COMMIT } from '../environment/record/from-containers.js';
import { findProblems } from '../environment/record/problems.js';
import { type Io, openServer } from '../environment/server.js';
import type { SiteConfig } from '../site/config.js';
import { findEnvironment } from '../site/config/load.js';
import type { EnvironmentStatus, ReleaseInfo, StatusResult } from './results.js';

/** The config's environments, then any others that the site has on the server. */
export async function readStatus(config: SiteConfig, io: Io): Promise<StatusResult> {
  await using server = await openServer(config, io);
  const inConfig = config.environments.map(({ name }) => name);
  const names = [...inConfig, ...(await server.records.environmentsOf(config.name))];
  const all = await Promise.all([...new Set(names)].map((name) => statusOf(new Environment(server, name))));
  const environments = all.filter(({ name, state }) => state !== 'not-deployed' || inConfig.includes(name));
  return { site: config.name, server: server.description, environments };
}

/** Newest first. */
export async function readReleases(config: SiteConfig, environment: string, io: Io): Promise<ReleaseInfo[]> {
  checkEnvironmentName(config, environment);
  await using server = await openServer(config, io);
  const record = await new Environment(server, environment).record();
  if (!record) findEnvironment(config, environment);
  return (record?.releases ?? []).map((entry) => describeRelease(entry, record?.live?.release)).reverse();
}

/** What visitors get, whatever the record says. */
export async function statusOf(environment: Environment): Promise<EnvironmentStatus> {
  const { id, name, config } = environment;
  const found = await environment.records.find(id);
  const problems = await findProblems(environment, found);
  const { live, doubt, freeze: lock = null } = found.record ?? {};
  if (!live) {
    const url = config.environments.find((each) => each.name === name)?.url ?? '';
    const nothing = { release: null, commit: null, since: null, containers: null, certificates: [], lock: null };
    return { name, url, state: doubt ? 'down' : 'not-deployed', ...nothing, problems };
  }
  const { release, since, route } = live;
  const commit = live.commit === UNKNOWN_COMMIT ? null : live.commit;
  const services = environment.services(live);
  const [web, database, proxy] = await Promise.all([
    services.web.status(),
    services.database.status(),
    services.proxy.status(),
  ]);
  const state = [web, database, proxy].every((each) => each === 'running') ? 'running' : 'down';
  const certificates = await environment.certificates(route);
  const containers = { web, database, proxy };
  return { name, url: route.url, state, release, commit, since, containers, certificates, lock, problems };
}

function describeRelease(entry: ReleaseEntry, live: number | undefined): ReleaseInfo {
  const { number, outcome, commit, subject, by, startedAt, finishedAt = null, database, error = null } = entry;
  const state = number === live ? 'live' : outcome === 'deployed' ? 'retired' : outcome;
  return { release: number, state, commit, subject, by, startedAt, finishedAt, database, error, kept: !!entry.image };
}
