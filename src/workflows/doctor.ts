import { codeOf } from '../core/errors.js';
import type { ServedRoute } from '../engine/state/record.js';
import { Environment } from '../environment/environment.js';
import { Host, type HostProbe } from '../environment/host.js';
import { readOwnCertificate } from '../environment/route/certificate-source.js';
import { connectServer, type Io, isOverSsh } from '../environment/server.js';
import { wantedRoute } from '../environment/settings.js';
import { checkRouteIsFree } from '../proxy/claims.js';
import { distinctListeners, routeFor } from '../proxy/routes.js';
import type { EnvironmentConfig, SiteConfig } from '../site/config.js';
import { findEnvironment, loadConfigFor } from '../site/config/load.js';
import { CONFIG_FILE } from '../site/config/problems.js';
import { checkCore } from './doctor/core.js';
import { checkDns, systemResolver } from './doctor/dns.js';
import { checkCertificate, checkEnvironment } from './doctor/environment.js';
import { attempt, type Check, CHECKS, faultFrom, type Finding, ok, skipped, warning } from './doctor/finding.js';
import { checkDisk, checkImages, checkPorts } from './doctor/host.js';
import { checkPlugins } from './doctor/plugins.js';
import { checkFirstDeploy, checkGit, checkSecrets } from './doctor/repository.js';
import type { DoctorResult } from './results.js';
import { statusOf } from './status.js';

interface Checkup extends Io {
  readonly config: SiteConfig;
  /** Each environment that is looked at, with the route that the config wants for it. */
  readonly routes: ReadonlyMap<string, ServedRoute>;
  /** Grows as the checks run. */
  readonly findings: Finding[];
}

/** Looks for all that would stop a deploy or keep visitors out, in one environment or in all. It changes nothing. */
export async function doctor(directory: string, environment: string | undefined, io: Io): Promise<DoctorResult> {
  const { reporter, signal } = io;
  let config: SiteConfig;
  try {
    config = await loadConfigFor(directory, environment ?? '');
  } catch (error) {
    return conclude([faultFrom('config', error)], () => 'It needs the config.');
  }
  const environments = environment === undefined ? config.environments : [findEnvironment(config, environment)];
  const findings = config.warnings.map((text) => warning('config', text, 'docs/config.md says how secrets are kept.'));
  const routes = await readRoutes(config, environments, findings, io);
  if (!findings.some(({ check }) => check === 'config')) findings.push(ok('config', `${CONFIG_FILE} is valid.`));
  findings.push(...(await attempt('secrets', () => checkSecrets(config, environments))));
  findings.push(...(await attempt('git', () => checkGit(config, signal))));

  const checkup = { config, routes, findings, reporter, signal };
  const host = await reachHost(checkup);
  const addresses = host && (await checkHost(host, checkup));
  const hosts = [...new Set([...routes.values()].flatMap((route) => route.hosts))];
  const hasCdn = config.proxy.trusted !== undefined;
  findings.push(...(await checkDns({ hosts, serverAddresses: addresses, hasCdn, resolve: systemResolver, signal })));
  signal.throwIfAborted();
  return conclude(findings, (check) => whySkipped(check, config, host));
}

async function readRoutes(
  config: SiteConfig,
  environments: readonly EnvironmentConfig[],
  findings: Finding[],
  { reporter }: Io,
): Promise<Map<string, ServedRoute>> {
  const routes = new Map(environments.map((each) => [each.name, routeFor(config, each)]));
  const warn = (text: string): void => void findings.push(warning('certificates', text, 'See docs/tls.md.'));
  for (const environment of environments) {
    try {
      const route = await wantedRoute(config, environment);
      routes.set(environment.name, route);
      const own = await readOwnCertificate(config, [route], { ...reporter, warn });
      if (own)
        findings.push(ok('certificates', `"tls.certificate" and "tls.key" are good for ${route.hosts.join(', ')}.`));
    } catch (error) {
      findings.push(faultFrom(codeOf(error) === 'bad-certificate' ? 'certificates' : 'config', error));
    }
  }
  return routes;
}

async function reachHost(checkup: Checkup): Promise<Host | undefined> {
  const { config, findings } = checkup;
  const usesSsh = await isOverSsh(config);
  const loggedIn = usesSsh ? [ok('ssh', 'The server lets you in.')] : [];
  try {
    const host = new Host(await connectServer(config, checkup));
    findings.push(...loggedIn, ok('docker', await host.describeDocker()));
    return host;
  } catch (error) {
    const isDockers = !usesSsh || ['no-docker', 'docker-denied'].includes(codeOf(error) ?? '');
    findings.push(...(isDockers ? [...loggedIn, faultFrom('docker', error)] : [faultFrom('ssh', error)]));
    return undefined;
  }
}

/** Gives the server's addresses, if it can learn them. */
async function checkHost(host: Host, checkup: Checkup): Promise<string[] | undefined> {
  const { config, routes, findings, signal } = checkup;
  const check = async (name: Check, work: () => Promise<readonly Finding[]>): Promise<void> => {
    signal.throwIfAborted();
    findings.push(...(await attempt(name, work)));
  };
  await check('docker', () => checkDeployed(host, checkup));
  await check('images', () => checkImages(host, config, [...routes.values()]));

  // Only a container can look at the server itself, and to pull an image would be a change.
  const canProbe = await host.hasImage(config.images.wordpress).catch(() => false);
  const listeners = distinctListeners([...routes.values()]);
  let probe: HostProbe | undefined;
  if (canProbe) await check('disk', async () => [checkDisk((probe = await host.probe(listeners)))]);
  await check('ports', () => checkPorts(host, listeners, probe?.ports));
  return canProbe ? host.addresses().catch(() => undefined) : undefined;
}

async function checkDeployed(host: Host, { config, routes, signal }: Checkup): Promise<Finding[]> {
  const opened = await host.openState();
  if (typeof opened === 'string') return [warning('docker', opened, 'Run "staging status", which starts it.')];
  await using server = opened;
  const records = await server.records.all();
  const findings: Finding[] = [];
  for (const [environment, route] of routes) {
    const id = { site: config.name, environment };
    const status = await statusOf(new Environment(server, environment));
    findings.push(...checkEnvironment(status), ...status.certificates.map((each) => checkCertificate(each)));
    if (status.state === 'not-deployed') findings.push(...(await checkFirstDeploy(config, environment, signal)));
    try {
      checkRouteIsFree(id, route, records);
    } catch (error) {
      findings.push(faultFrom('ports', error));
    }
  }
  const own = records.filter(({ site, environment }) => site === config.name && routes.has(environment));
  for (const record of own) findings.push(...(await checkPlugins(new Environment(server, record.environment), record)));
  return [...findings, ...(await checkCore(config, own, signal))];
}

function whySkipped(check: Check, config: SiteConfig, host: Host | undefined): string {
  if (check === 'ssh' && config.server === undefined) return `${CONFIG_FILE} names no server.`;
  if (check === 'certificates' && !config.url.startsWith('https:')) return 'The site does not use https.';
  if (check === 'certificates' && config.proxy.external) return 'Your own proxy has them.';
  if (!host) return 'It needs the server.';
  if (check === 'core' || check === 'plugins') return 'It needs a live release.';
  return check === 'disk' ? `It needs ${config.images.wordpress} on the server.` : 'No running proxy has one yet.';
}

/** Sorts the findings by check, and drops repeats. Two environments often have the same to say. */
function conclude(all: readonly Finding[], reasonToSkip: (check: Check) => string): DoctorResult {
  const findings = CHECKS.flatMap((check) => {
    const own = new Map(all.filter((each) => each.check === check).map((each) => [each.message, each]));
    return own.size > 0 ? [...own.values()] : [skipped(check, reasonToSkip(check))];
  });
  return { ok: findings.every(({ status }) => status !== 'fault'), findings };
}
