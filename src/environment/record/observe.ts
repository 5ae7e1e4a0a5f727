import type Docker from 'dockerode';
import type { ContainerInfo } from 'dockerode';
import type { Connection, RowDataPacket } from 'mysql2/promise';
import { schemasIn } from '../../database/schema-states.js';
import { listSchemas, releaseOf, noneIfNoTable } from '../../database/schemas.js';
import { readSmallFile } from '../../engine/containers.js';
import { type EnvironmentId, environmentName, LABEL, webHostPattern, webName } from '../../engine/names.js';
import { GATE_VOLUME } from '../../engine/release/layout.js';
import type { Listener } from '../../engine/state/record.js';
import { listenerOf } from '../../proxy/container.js';
import { ManagedProxy } from '../../proxy/managed.js';
import type { DatabaseFacts, Facts } from './reconcile.js';

/** A proxy, and the release that it sends an environment's visitors to. */
export interface Routing {
  readonly listener: Listener;
  readonly release: number;
  readonly isRunning: boolean;
}

/** Our containers on the server, running or not. */
export function listContainers(docker: Docker): Promise<ContainerInfo[]> {
  return docker.listContainers({ all: true, filters: { label: [LABEL.role] } });
}

/** The environments that have a web container, each once or more. */
export function environmentsIn(containers: readonly ContainerInfo[]): EnvironmentId[] {
  return containers.flatMap(({ Labels }) => {
    const { [LABEL.site]: site, [LABEL.environment]: environment, [LABEL.role]: role } = Labels;
    return site && environment && role === 'web' ? { site, environment } : [];
  });
}

export function releasesIn(containers: readonly ContainerInfo[], id: EnvironmentId): Facts['containers'] {
  return new Map(
    containers.flatMap(({ Names: [name = ''], Labels }) => {
      const release = Number(/\d+$/.exec(name)?.[0]);
      return name === `/${webName(id, release)}` ? [[release, Labels[LABEL.schema]]] : [];
    }),
  );
}

/** Asks each proxy that is in the environment's network. */
export async function readRouting(
  docker: Docker,
  containers: readonly ContainerInfo[],
  id: EnvironmentId,
): Promise<Routing[]> {
  const proxies = containers.filter(
    ({ Labels, NetworkSettings }) => Labels[LABEL.role] === 'proxy' && environmentName(id) in NetworkSettings.Networks,
  );
  const found = await Promise.all(
    proxies.map(async (container): Promise<Routing[]> => {
      const listener = listenerOf(container);
      const release = await new ManagedProxy(docker, listener).routedRelease(id);
      return release === undefined ? [] : [{ listener, release, isRunning: container.State === 'running' }];
    }),
  );
  return found.flat();
}

/** Which of these releases forward their requests, and to which: see `containers/runtime/lib/gate.php`. */
export async function readForwards(
  docker: Docker,
  id: EnvironmentId,
  releases: Iterable<number>,
): Promise<Map<number, number>> {
  const forwards = new Map<number, number>();
  for (const release of releases) {
    const host = await readSmallFile(docker.getContainer(webName(id, release)), `${GATE_VOLUME}/after-${release}`);
    const successor = webHostPattern(id).exec(host)?.[1];
    if (successor !== undefined) forwards.set(release, Number(successor));
  }
  return forwards;
}

export async function readDatabaseFacts(root: Connection): Promise<DatabaseFacts> {
  const journal = root.query<RowDataPacket[]>('SELECT number, state FROM staging.changesets');
  const [entries, schemas, drafts] = await Promise.all([
    journal.then(([rows]) => rows, noneIfNoTable),
    listSchemas(root),
    schemasIn(root, 'draft'),
  ]);
  return {
    changesets: new Map(entries.map(({ number, state }) => [Number(number), String(state)])),
    schemas: new Map(schemas.filter((schema) => !drafts.includes(schema)).map((schema) => [releaseOf(schema), schema])),
  };
}
