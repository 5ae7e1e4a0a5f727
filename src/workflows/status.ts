import type Docker from 'dockerode';
import { inspectContainer } from '../engine/containers.js';
import { databaseName, webName } from '../engine/names.js';
import type { EnvironmentRecord, Freeze, ReleaseEntry } from '../engine/state/record.js';
import { proxyName } from '../proxy/container.js';
import { type CertificateStatus, readCertificates } from '../proxy/tls/report.js';
import type { SiteConfig } from '../site/config.js';
import { findEnvironment } from '../site/config/load.js';
import { checkEnvironmentName } from './deployed.js';
import { type Io, openServer } from './target.js';

export interface SiteStatus {
  readonly site: string;
  readonly server: string;
  readonly environments: readonly EnvironmentStatus[];
}

export interface EnvironmentStatus {
  readonly name: string;
  readonly url: string;
  readonly state: 'running' | 'down' | 'not-deployed';
  readonly release: number | null;
  readonly commit: string | null;
  readonly since: string | null;
  /** Docker's word for each container's state, or `missing`. */
  readonly containers: Readonly<Record<'web' | 'database' | 'proxy', string>> | null;
  /** One for each host of an https URL. */
  readonly certificates: readonly CertificateStatus[];
  /** Set by `staging lock`. */
  readonly lock: Freeze | null;
}

export interface Release {
  readonly release: number;
  readonly state: 'live' | 'retired' | 'failed' | 'unfinished';
  readonly commit: string;
  readonly subject: string;
  readonly by: string;
  readonly startedAt: string;
  readonly finishedAt: string | null;
  readonly database: string;
  readonly error: string | null;
  /** Whether its image and its data are still on the server. */
  readonly kept: boolean;
}

/** The config's environments, then any others that the site has on the server. */
export async function readStatus(config: SiteConfig, io: Io): Promise<SiteStatus> {
  await using server = await openServer(config, io);
  const records = ((await server.state?.records()) ?? []).filter(({ site }) => site === config.name);
  const urls = new Map(config.environments.map(({ name, url }) => [name, url]));
  for (const { environment, live } of records) if (live) urls.set(environment, live.route.url);
  const environments = [...urls].map(([name, url]) =>
    statusOf(
      server.docker,
      name,
      url,
      records.find(({ environment }) => environment === name),
    ),
  );
  return { site: config.name, server: server.description, environments: await Promise.all(environments) };
}

/** Newest first. */
export async function readReleases(config: SiteConfig, environment: string, io: Io): Promise<Release[]> {
  checkEnvironmentName(config, environment);
  await using server = await openServer(config, io);
  const record = await server.state?.record({ site: config.name, environment });
  if (!record) findEnvironment(config, environment);
  return (record?.releases ?? []).map((entry) => describeRelease(entry, record?.live?.release)).reverse();
}

export async function statusOf(
  docker: Docker,
  name: string,
  url: string,
  record: EnvironmentRecord | undefined,
): Promise<EnvironmentStatus> {
  if (!record?.live) {
    return {
      name,
      url,
      state: 'not-deployed',
      release: null,
      commit: null,
      since: null,
      containers: null,
      certificates: [],
      lock: null,
    };
  }
  const { release, commit, since, route } = record.live;
  const stateOf = async (container: string): Promise<string> =>
    (await inspectContainer(docker, container))?.State.Status ?? 'missing';
  const [web, database, proxy] = await Promise.all([
    stateOf(webName(record, release)),
    stateOf(databaseName(record)),
    stateOf(proxyName(route.listener)),
  ]);
  const state = [web, database, proxy].every((each) => each === 'running') ? 'running' : 'down';
  const certificates = await readCertificates(docker, route);
  const lock = record.freeze ?? null;
  return { name, url, state, release, commit, since, containers: { web, database, proxy }, certificates, lock };
}

function describeRelease(entry: ReleaseEntry, live: number | undefined): Release {
  const { number, outcome, commit, subject, by, startedAt, finishedAt = null, database, error = null } = entry;
  const state = number === live ? 'live' : outcome === 'deployed' ? 'retired' : outcome;
  return { release: number, state, commit, subject, by, startedAt, finishedAt, database, error, kept: !!entry.image };
}
