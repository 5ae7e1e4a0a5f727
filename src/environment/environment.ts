import type Docker from 'dockerode';
import type { Reporter } from '../core/reporter.js';
import { databaseName, type EnvironmentId } from '../engine/names.js';
import type { EnvironmentRecord, Live, ServedRoute } from '../engine/state/record.js';
import type { EnvironmentSecrets } from '../engine/state/secrets.js';
import type { ServerState } from '../engine/state/server-state.js';
import { proxyName } from '../proxy/container.js';
import { type CertificateStatus, readCertificates } from '../proxy/tls/report.js';
import type { SiteConfig } from '../site/config.js';
import { Database } from './database.js';
import type { Records } from './record/records.js';
import { Release } from './release.js';
import type { Connected, Server } from './server.js';
import { Service } from './service.js';

/** One copy of the site on a server, whether or not it is deployed. Workflows reach the server only through this. */
export class Environment implements Connected {
  readonly id: EnvironmentId;
  readonly config: SiteConfig;
  readonly docker: Docker;
  readonly description: string;
  readonly state: ServerState | undefined;
  readonly records: Records;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
  readonly #releases = new Map<number, Release>();

  constructor(
    server: Server,
    readonly name: string,
  ) {
    this.id = { site: server.config.name, environment: name };
    this.config = server.config;
    this.docker = server.docker;
    this.description = server.description;
    this.state = server.state;
    this.records = server.records;
    this.reporter = server.reporter;
    this.signal = server.signal;
  }

  /** The record of what visitors get. It refuses one that is only a guess. */
  async record(): Promise<EnvironmentRecord | undefined> {
    const { id, state, records } = this;
    const record = state?.hasLocked(id) ? await records.locked(id) : (await records.find(id)).record;
    if (record?.doubt) throw record.doubt;
    return record;
  }

  release(number: number): Release {
    const release = this.#releases.get(number) ?? new Release(this, number);
    this.#releases.set(number, release);
    return release;
  }

  database(secrets: EnvironmentSecrets): Database {
    return new Database(this, secrets);
  }

  /** The containers that a live release needs, by the names that `status` and `logs` give them. */
  services({ release, route }: Pick<Live, 'release' | 'route'>): Record<'web' | 'database' | 'proxy', Service> {
    return {
      web: this.release(release),
      database: new Service(this, databaseName(this.id), 'database'),
      proxy: new Service(this, proxyName(route.listener), 'proxy'),
    };
  }

  certificates(route: ServedRoute): Promise<CertificateStatus[]> {
    return readCertificates(this.docker, route);
  }

  /** The gzipped dump of the site as it was installed, which is its base until git has a dump. */
  async installedDump(): Promise<Buffer | undefined> {
    return this.state?.installedDump(this.id);
  }
}
