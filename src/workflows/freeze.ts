import { StagingError, UsageError } from '../core/errors.js';
import { whoAmI } from '../core/who-am-i.js';
import type { EnvironmentRecord, Freeze } from '../engine/state/record.js';
import { checkEnvironmentName, notDeployed } from '../environment/deployed.js';
import { lockEnvironment } from '../environment/lock.js';
import { reconcileRecord } from '../environment/record/repair.js';
import type { Io } from '../environment/server.js';
import type { SiteConfig } from '../site/config.js';
import { findEnvironment } from '../site/config/load.js';

const LONGEST_MESSAGE = 500;

/** Stops deploys on purpose, once any that is under way has ended. It takes the place of an earlier freeze. */
export async function freeze(config: SiteConfig, environment: string, reason: string, io: Io): Promise<Freeze> {
  const message = reason.replace(/[\p{Cc}\s]+/gu, ' ').trim();
  if (message === '' || message.length > LONGEST_MESSAGE) {
    throw new UsageError('bad-usage', `The message must have 1 to ${LONGEST_MESSAGE} characters.`, {
      hint: 'Say why and for how long, as in -m "Sale until Monday".',
    });
  }
  checkEnvironmentName(config, environment);
  await using locked = await lockEnvironment(config, environment, 'Locking', io);
  const record = await reconcileRecord(locked);
  if (!record?.live) throw notDeployed(locked);
  if (record.freeze) io.reporter.warn(`This replaces an earlier lock, ${describeFreeze(record.freeze)}`);
  const frozen = { message, by: whoAmI(), since: new Date().toISOString() };
  await locked.records.save({ ...record, freeze: frozen });
  return frozen;
}

/** Gives the freeze that it lifted, if there was one. */
export async function unfreeze(config: SiteConfig, environment: string, io: Io): Promise<Freeze | undefined> {
  checkEnvironmentName(config, environment);
  await using locked = await lockEnvironment(config, environment, 'Unlocking', io);
  const record = await reconcileRecord(locked);
  if (!record) findEnvironment(config, environment);
  if (record?.freeze) await locked.records.save({ ...record, freeze: undefined });
  return record?.freeze;
}

/** A rollback does not ask: a freeze protects a site, and must not stand in the way of fixing it. */
export function refuseIfFrozen(record: EnvironmentRecord | undefined): void {
  if (!record?.freeze) return;
  const { environment, freeze: frozen } = record;
  throw new StagingError('frozen', `${environment} is locked, ${describeFreeze(frozen)}`, {
    hint: `When that no longer holds, run "staging unlock ${environment}".`,
  });
}

export function describeFreeze({ by, since, message }: Freeze): string {
  return `by ${by} since ${since.slice(0, 16).replace('T', ' ')} UTC: ${message}`;
}
