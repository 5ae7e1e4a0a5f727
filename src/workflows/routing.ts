import type { EnvironmentRecord, Listener } from '../engine/state/record.js';
import { openProxy } from '../proxy/open.js';
import { routesOf, sameListener, sitesOn } from '../proxy/routes.js';
import type { Target } from './target.js';

/** The server's records as they would be with `record` saved. */
export function withRecord(records: readonly EnvironmentRecord[], record: EnvironmentRecord): EnvironmentRecord[] {
  return [...records.filter((other) => other.site !== record.site || other.environment !== record.environment), record];
}

/** Makes a proxy serve what the records say. */
export async function syncProxy({ docker, state }: Target, listener: Listener): Promise<void> {
  const config = await openProxy(docker, listener).validate(sitesOn(listener, await state.records()));
  await config.activate();
}

/**
 * Gives up the ports that `record` uses and `after` does not: leaves their proxies, and removes a proxy that no one
 * else needs. The record forgets the routes last, so that a command that is killed here leaves the next one a trail.
 */
export async function releaseRoutes(
  target: Target,
  record: EnvironmentRecord,
  after: EnvironmentRecord,
): Promise<void> {
  const { docker, id, state } = target;
  const uses = (listener: Listener, user: EnvironmentRecord): boolean =>
    routesOf(user).some((route) => sameListener(route.listener, listener));
  await state.withProxyLock(target.lock, async () => {
    const records = withRecord(await state.records(), after);
    for (const { listener } of routesOf(record).filter((route) => !uses(route.listener, after))) {
      const proxy = openProxy(docker, listener);
      if (!records.some((other) => uses(listener, other))) {
        await proxy.remove();
        continue;
      }
      if (await proxy.isRunning()) await (await proxy.validate(sitesOn(listener, records))).activate();
      await proxy.leave(id);
    }
    await state.saveRecord(after);
  });
}
