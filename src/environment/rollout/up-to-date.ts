import { foundationDigest } from '../../engine/release/build.js';
import { visitorHeaders } from '../../proxy/routes.js';
import type { Guards } from '../../site/config/guards-schema.js';
import type { Deployed } from '../deployed.js';
import type { Environment } from '../environment.js';
import { visitViaProxy } from '../route/visit.js';
import { fingerprintOf } from './fingerprint.js';
import type { NewImage, Plan } from './plan.js';

/** Whether the live release is just what the plan would make, and answers as it should. */
export async function isUpToDate(environment: Environment, plan: Plan<NewImage>): Promise<boolean> {
  const { start, settings, code, data } = plan;
  const { deployed } = start;
  if (!deployed || data.kind !== 'keep' || code.tree !== deployed.live.image.tree) return false;
  const { record, live, secrets } = deployed;
  const image = { tree: code.tree, foundation: foundationDigest(code.base?.id ?? '', code.files) };
  if (live.fingerprint !== fingerprintOf(environment, settings, image, secrets.fingerprintKey)) return false;

  const unfinished = record.releases.find(({ number, outcome }) => number >= live.release && outcome === 'unfinished');
  if (unfinished) environment.reporter.info(`The deploy of release ${unfinished.number} did not finish.`);
  else if (await answers(deployed, settings.guards)) return true;
  else environment.reporter.info(`Nothing changed, but release ${live.release} does not answer as it should.`);
  return false;
}

async function answers({ environment, record, live, release, database }: Deployed, guards?: Guards): Promise<boolean> {
  const { docker, config, signal } = environment;
  const request = { ...config.health, headers: visitorHeaders(record, guards?.password), signal };
  const page = await visitViaProxy(docker, live.route, release.mark, request).catch(() => signal.throwIfAborted());
  return page?.status === 200 && page.headers['x-staging-release'] === release.mark && (await database.isRunning());
}
