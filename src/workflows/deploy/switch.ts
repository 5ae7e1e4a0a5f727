import { messageOf, StagingError } from '../../core/errors.js';
import { readDefinitions } from '../../database/export.js';
import { type CarriedLogins, carryLogins, clearLogins } from '../../database/logins.js';
import type { Page } from '../../engine/http.js';
import { environmentName, labelsFor, webName } from '../../engine/names.js';
import { ensureNetwork } from '../../engine/networks.js';
import { drainWeb, type Web } from '../../engine/release/web.js';
import type { EnvironmentRecord, Live, ReleaseImage } from '../../engine/state/record.js';
import { checkRouteIsFree } from '../../proxy/claims.js';
import { ManagedProxy } from '../../proxy/managed.js';
import { listenersOf, newToken, sitesOn, visitorHeaders } from '../../proxy/routes.js';
import { dropOldPages } from '../cache/warm.js';
import { forSnapshots } from '../snapshot/base.js';
import { addressesFor } from '../proxy/addresses.js';
import { checkRouting } from '../proxy/misrouting.js';
import { releaseRoutes, syncRoute, validateRoute, withRecord } from '../routing.js';
import { certificatesDiffer, syncCertificates } from '../tls/certificates.js';
import { commitData, prepareCommit } from './commit.js';
import type { PreparedData } from './data.js';
import type { Deployment } from './deployment.js';
import { faultThroughExternal } from './external.js';
import type { SetFields } from './fields.js';
import { faultOf } from './health.js';
import { fingerprintOf, type Plan } from './plan.js';
import { imageForService } from './service-image.js';
import { prepareCertificates } from './tls.js';

/** Writes the record before anything else is made, so that all that follows can be found and cleaned up. */
export async function reserveRoute(deployment: Deployment): Promise<void> {
  const { target, plan, signal } = deployment;
  const { docker, id, state } = target;
  // A deploy that was killed may still have a hold on another port.
  if (plan.record?.claim) await releaseRoutes(target, plan.record, { ...plan.record, claim: undefined });
  const claim = (): Promise<void> =>
    state.withProxyLock({ ...target.lock, signal }, async () => {
      checkRouteIsFree(id, plan.route, await state.records());
      const purgeToken = plan.record?.purgeToken ?? (plan.route.cache && newToken());
      await deployment.save(deployment.recordWith({ claim: plan.route, purgeToken }));
    });
  const network = (): Promise<void> => ensureNetwork(docker, environmentName(id), labelsFor(id, 'network'));
  if (plan.record) await deployment.together(claim(), network());
  else await claim().then(network);
  await deployment.secrets();
}

export async function startProxy(deployment: Deployment): Promise<void> {
  const { target, plan, signal } = deployment;
  const { docker, id, state } = target;
  await prepareCertificates(deployment);
  for (const listener of listenersOf(plan.route)) {
    const proxy = new ManagedProxy(docker, listener);
    const image = await imageForService(deployment, proxy.name, plan.config.images.proxy);
    await state.withProxyLock({ ...target.lock, signal }, async () => {
      if (!(await proxy.isRunning())) {
        const records = await state.records();
        const addresses = (): Promise<string[]> => addressesFor(target, plan.config, listener, records);
        await deployment.step(`Start the proxy on port ${listener.port}`, () =>
          proxy.start({ image, addresses, sites: sitesOn(listener, records) }),
        );
      }
      await proxy.join(id);
    });
  }
}

/** Moves visitors to the new release. With a fresh schema, it gives the logins that it carried over to it. */
export function switchProxy(
  deployment: Deployment,
  image: ReleaseImage,
  data: PreparedData & SetFields,
): Promise<CarriedLogins | undefined> {
  const { target, plan, signal } = deployment;
  return target.state.withProxyLock({ ...target.lock, signal }, async () => {
    const routeToken = plan.route.by === 'cookie' ? (plan.record?.routeToken ?? newToken()) : undefined;
    const live = await liveAfterSwitch(deployment, image, data);
    const next = recordAfterSwitch(deployment, live, routeToken);
    await using gate = await prepareCommit(deployment, data);
    const config = await deployment.step('Render and validate the proxy config', async () => {
      const records = withRecord(await target.state.records(), next);
      checkRouteIsFree(target.id, plan.route, records);
      if (certificatesDiffer(withRecord(records, deployment.record), records)) await syncCertificates(target, records);
      return validateRoute(target, plan.route, records);
    });

    await commitData(deployment, data, live, gate);
    return await deployment.step('Switch', async () => {
      const logins = await moveLogins(deployment, data);
      const before = deployment.record;
      deployment.onUndo(() => switchBack(deployment, before));
      await deployment.save(recordAfterSwitch(deployment, live, routeToken));
      await config.activate();
      return logins;
    });
  });
}

export function confirmSwitch(deployment: Deployment, web: Web): Promise<void> {
  const { target, plan, signal } = deployment;
  const { path, timeoutMs } = plan.config.health;
  const proxy = new ManagedProxy(target.docker, plan.route.listener);
  const headers = visitorHeaders(deployment.record, plan.guards?.password);

  return deployment.step('Confirm through the proxy', async () => {
    // Visitors are on it now, so a wrong answer is undone at once, not waited out.
    const request = { path, headers, timeoutMs, signal };
    const judge = (page: Page): string | undefined => faultOf(page, web.mark);
    const fault =
      (await proxy.fetch(request).then(judge, (error: unknown) => `got no answer: ${messageOf(error)}`)) ??
      (await faultThroughExternal(deployment, request, judge));
    // A template routes the site's other environments too.
    const others =
      plan.route.template &&
      (await target.state.records()).filter(
        ({ site, environment }) => site === target.id.site && environment !== target.id.environment,
      );
    if (fault === undefined) return checkRouting(target, others ?? []);
    throw new StagingError('switch-failed', `The new release is healthy, but through the proxy GET ${path} ${fault}.`, {
      hint: `Check "staging logs ${target.id.environment} --service proxy", and the file that "proxy.template" names, if any: it must let 127.0.0.1 in.`,
    });
  });
}

async function liveAfterSwitch(
  deployment: Deployment,
  image: ReleaseImage,
  prepared: PreparedData & SetFields,
): Promise<Live> {
  const { plan, release } = deployment;
  const { schema, tablePrefix, tree, moved, adminFingerprint, network } = prepared;
  const fromProduction = (plan.kept ?? plan.load)?.fromProduction;
  const data = { schema, tablePrefix, tree, moved, adminFingerprint, fromProduction };
  return {
    release,
    commit: plan.commit.id,
    since: new Date().toISOString(),
    route: { ...plan.route, subdomains: network?.subdomains },
    fingerprint: fingerprintOf(plan, image.foundation, (await deployment.secrets()).fingerprintKey),
    image,
    data,
    ...(await forSnapshots(await inherited(plan, prepared), prepared)),
  };
}

/** What later snapshots need to know about data that was there before. Once the base has moved, earlier ones are over. */
async function inherited(
  { kept, base, record, load }: Plan,
  { root, schema, merging }: PreparedData,
): Promise<Pick<Live, 'definitions' | 'fieldTargets' | 'snapshots'> | undefined> {
  const live = record?.live;
  if (!kept || !base) return kept ? live : load;
  const altered = merging?.request.tables.map(({ name }) => name) ?? [];
  const now = altered.length > 0 ? Object.entries(await readDefinitions(root, schema)) : [];
  const definitions = { ...base.definitions, ...Object.fromEntries(now.filter(([name]) => altered.includes(name))) };
  return { definitions, fieldTargets: live?.fieldTargets };
}

function recordAfterSwitch(deployment: Deployment, live: Live, routeToken: string | undefined): EnvironmentRecord {
  // The old route stays reserved until its container has drained.
  const claim = deployment.plan.record?.live?.route;
  return deployment.recordWith({ live, routeToken, claim, pending: undefined }, { image: live.image, data: live.data });
}

async function moveLogins({ plan }: Deployment, data: PreparedData): Promise<CarriedLogins | undefined> {
  const from = plan.record?.live?.data;
  if (from?.schema === data.schema) return undefined;
  if (from) return carryLogins(data.root, { from, to: data });
  await clearLogins(data.root, data);
  return undefined;
}

async function switchBack(deployment: Deployment, before: EnvironmentRecord): Promise<void> {
  const { target, plan, release } = deployment;
  await target.state.withProxyLock(target.lock, async () => {
    await deployment.save(before);
    await syncRoute(target, plan.route);
  });
  await drainWeb(target.docker, webName(target.id, release), plan.config.drain.timeoutMs);
  await dropOldPages(deployment, [webName(target.id, release)]);
}
