import { resolve } from 'node:path';
import { currentMask } from '../core/secret.js';
import type { Io } from '../environment/server.js';
import type { SiteConfig } from '../site/config.js';
import type * as Options from '../workflows/options.js';
import type * as Results from '../workflows/results.js';
import type { CallOptions } from './call-options.js';
import { runCall } from './call.js';
import { checkOptions, checkStringList, checkStrings, type OptionName } from './check-arguments.js';
import { maskResult } from './mask-result.js';

/** A method's string arguments, by the names that an error gives them. */
type Strings = Readonly<Record<string, unknown>>;
type Work<T> = (io: Io) => Promise<T>;

const RELEASE_OPTIONS = ['db', 'onConflict', 'discard', 'forwardOnly'] as const;

/** Opens the site whose `staging.yml` is in `directory`. Each call reads the config afresh, and nothing needs closing. */
export function openSite(directory = '.', options: CallOptions = {}): Site {
  checkStrings({ directory });
  checkOptions(options, []);
  return new Site(resolve(directory), options);
}

/** Each method does what its command does, and returns what that prints with `--json`. */
export class Site {
  // Each method imports its own workflow, so that a command loads no other's code.

  constructor(
    readonly directory: string,
    private readonly defaults: CallOptions,
  ) {}

  /** Replaces the running site with a commit, or fails and leaves it serving as it was. */
  deploy(environment = 'production', options: Options.DeployOptions & CallOptions = {}): Promise<Results.DeployResult> {
    return this.call({ environment }, options, ['ref', 'force', 'pull', ...RELEASE_OPTIONS], async (io) => {
      const { deploy } = await import('../workflows/deploy.js');
      return deploy(await this.config(environment), environment, options, io);
    });
  }

  /** Checks everything and says what a deploy would change, as `deploy --dry-run` does. */
  plan(environment = 'production', options: Options.PlanOptions & CallOptions = {}): Promise<Results.PlanResult> {
    return this.call({ environment }, options, ['ref', 'force', ...RELEASE_OPTIONS], async (io) => {
      const { dryRun } = await import('../workflows/deploy/dry-run.js');
      return dryRun(await this.config(environment), environment, options, io);
    });
  }

  /** Brings back an earlier release, and keeps what was written since. */
  rollback(
    environment = 'production',
    options: Options.RollbackOptions & CallOptions = {},
  ): Promise<Results.RollbackResult> {
    return this.call({ environment }, options, ['to', 'onConflict', 'discard', 'skipHooks'], async (io) => {
      const { rollback } = await import('../workflows/rollback.js');
      return rollback(await this.config(environment), environment, options, io);
    });
  }

  /** Commits an environment's edits, and deploys them to production. It always asks first. */
  promote(environment = 'staging', options: Options.PromoteOptions & CallOptions = {}): Promise<Results.PromoteResult> {
    return this.call({ environment }, options, ['push', 'sideEffects', ...RELEASE_OPTIONS], async (io) => {
      const { promote } = await import('../workflows/promote.js');
      return promote(await this.config(), environment, options, io);
    });
  }

  /** Writes an environment's edits, in its database and its files, into the repository. */
  snapshot(environment: string, options: Options.SnapshotOptions & CallOptions = {}): Promise<Results.SnapshotResult> {
    return this.call({ environment }, options, ['commit', 'push', 'sideEffects'], async (io) => {
      const { snapshot } = await import('../workflows/snapshot.js');
      return snapshot(await this.config(environment), environment, options, io);
    });
  }

  /** Takes a snapshot of production, which never holds its secrets or its visitors' personal data. */
  pull(options: Options.SnapshotOptions & CallOptions = {}): Promise<Results.SnapshotResult> {
    return this.snapshot('production', options);
  }

  /** Says what an environment has that git lacks. Every row that differs is held in memory. */
  diff(environment: string, options: Options.DiffOptions & CallOptions = {}): Promise<Results.DiffResult> {
    return this.callUnmasked({ environment }, options, ['sideEffects'], async (io) => {
      const { collectDiff } = await import('./diff.js');
      return collectDiff(this.directory, environment, options, io);
    });
  }

  /** Writes an environment's whole database and its uploads to one file. */
  backup(environment = 'production', options: Options.BackupOptions & CallOptions = {}): Promise<Results.BackupResult> {
    return this.call({ environment }, options, ['output'], async (io) => {
      const { backup } = await import('../workflows/backup.js');
      return backup(await this.config(), environment, options, io);
    });
  }

  /** Deploys a backup's database and uploads, and keeps what they replace. `file` is relative to the site's folder. */
  restore(
    environment: string,
    file: string,
    options: Options.RestoreOptions & CallOptions = {},
  ): Promise<Results.RestoreResult> {
    return this.call({ environment, file }, options, ['ref', 'discard'], async (io) => {
      const { restore } = await import('../workflows/restore.js');
      return restore(await this.config(), environment, file, options, io);
    });
  }

  /** Says what runs where. */
  status(options: CallOptions = {}): Promise<Results.StatusResult> {
    return this.call({}, options, [], async (io) => {
      const { readStatus } = await import('../workflows/status.js');
      return readStatus(await this.config(), io);
    });
  }

  /** Lists an environment's last 100 deploys. */
  releases(environment = 'production', options: CallOptions = {}): Promise<Results.ReleasesResult> {
    return this.call({ environment }, options, [], async (io) => {
      const { readReleases } = await import('../workflows/status.js');
      return { environment, releases: await readReleases(await this.config(environment), environment, io) };
    });
  }

  /** Looks for what would stop a deploy, in one environment or in all. A fault is a finding, and does not reject. */
  doctor(environment?: string, options: CallOptions = {}): Promise<Results.DoctorResult> {
    return this.call(environment === undefined ? {} : { environment }, options, [], async (io) => {
      const { doctor } = await import('../workflows/doctor.js');
      return doctor(this.directory, environment, io);
    });
  }

  /** Refuses deploys to an environment until `unlock`. `message` tells whoever tries one why. */
  lock(environment: string, message: string, options: CallOptions = {}): Promise<Results.LockResult> {
    return this.call({ environment, message }, options, [], async (io) => {
      const { freeze } = await import('../workflows/freeze.js');
      return { environment, lock: await freeze(await this.config(environment), environment, message, io) };
    });
  }

  /** Allows deploys again. */
  unlock(environment = 'production', options: CallOptions = {}): Promise<Results.UnlockResult> {
    return this.call({ environment }, options, [], async (io) => {
      const { unfreeze } = await import('../workflows/freeze.js');
      return { environment, lifted: (await unfreeze(await this.config(environment), environment, io)) ?? null };
    });
  }

  /** Rebuilds the server's state from what runs, after it was lost or damaged. */
  adopt(environment = 'production', options: Options.AdoptOptions & CallOptions = {}): Promise<Results.AdoptResult> {
    return this.call({ environment }, options, ['ref', 'schema'], async (io) => {
      const { adopt } = await import('../workflows/adopt.js');
      return adopt(await this.config(environment), environment, options, io);
    });
  }

  /** Deletes an environment with its database and uploads. It always asks first. */
  destroy(environment: string, options: CallOptions = {}): Promise<Results.DestroyResult> {
    return this.call({ environment }, options, [], async (io) => {
      const { destroy } = await import('../workflows/destroy.js');
      return { environment, destroyed: await destroy(await this.config(environment), environment, io) };
    });
  }

  /** Drops pages from production's cache, and fetches them again. With no URL or path, it drops every page. */
  purgeCache(urls: readonly string[] = [], options: CallOptions = {}): Promise<Results.PurgeResult> {
    return this.call({}, options, [], async (io) => {
      checkStringList('URLs', urls);
      const { purgeCache } = await import('../workflows/purge.js');
      return { everything: urls.length === 0, pages: await purgeCache(await this.config(), urls, io) };
    });
  }

  /** Gives the live releases the proxy settings of `staging.yml`, with no deploy. */
  reloadProxy(options: CallOptions = {}): Promise<Results.ReloadResult> {
    return this.call({}, options, [], async (io) => {
      const { reloadProxies } = await import('../workflows/proxy/reload.js');
      return { proxies: await reloadProxies(await this.config(), io) };
    });
  }

  /** Gives the proxies' configs as they would be with every environment deployed, with their tokens masked. */
  renderProxy(options: CallOptions = {}): Promise<Results.RenderResult> {
    return this.call({}, options, [], async (io) => {
      const { renderProxies } = await import('../workflows/proxy/preview.js');
      return { proxies: await renderProxies(await this.config(), io) };
    });
  }

  /** Has each proxy check its rendered config, and rejects if one refuses it. */
  checkProxy(options: CallOptions = {}): Promise<Results.CheckResult> {
    return this.call({}, options, [], async (io) => {
      const { checkProxies } = await import('../workflows/proxy/preview.js');
      const config = await this.config();
      return { kind: config.proxy.kind, ok: true, proxies: await checkProxies(config, io) };
    });
  }

  /** Runs one or more SQL statements with WordPress's own rights. The rows come as they are stored, unmasked. */
  query(
    environment: string,
    sql: string,
    options: Options.QueryOptions & CallOptions = {},
  ): Promise<Results.QueryResult> {
    return this.callUnmasked({ environment, SQL: sql }, options, ['release'], async (io) => {
      const { query } = await import('../workflows/query.js');
      return query(await this.config(environment), environment, sql, options, io);
    });
  }

  private call<T>(strings: Strings, options: CallOptions, known: readonly OptionName[], work: Work<T>): Promise<T> {
    return this.callUnmasked(strings, options, known, async (io) => maskResult(await work(io), currentMask()));
  }

  private async callUnmasked<T>(
    strings: Strings,
    options: CallOptions,
    known: readonly OptionName[],
    work: Work<T>,
  ): Promise<T> {
    checkStrings(strings);
    checkOptions(options, known);
    return runCall(this.defaults, options, work);
  }

  /** With no environment, it is the config of those on the server. */
  private async config(environment = 'production'): Promise<SiteConfig> {
    const { loadConfigFor } = await import('../site/config/load.js');
    return loadConfigFor(this.directory, environment);
  }
}
