import type Docker from 'dockerode';
import * as z from 'zod';
import { Secret } from '../../core/secret.js';
import { ROOT_PASSWORD_FILE } from '../../database/server.js';
import { inspectContainer, putFiles, readSmallFile } from '../../engine/containers.js';
import { databaseName, type EnvironmentId, webName } from '../../engine/names.js';
import { SETTINGS_FILE } from '../../engine/release/layout.js';
import { type EnvironmentRecord, type Listener, type Live, parseRecord } from '../../engine/state/record.js';
import { type EnvironmentSecrets, generateSecrets, SALTS } from '../../engine/state/secrets.js';
import { portOf } from '../../proxy/routes.js';
import { PRODUCTION } from '../../site/config/environment-rules.js';
import type { Routing } from './observe.js';

// What an environment's containers know of it, for when the state does not.

/** A release's container does not say which commit it was built from. */
export const UNKNOWN_COMMIT = '0'.repeat(40);

// In the database's container: it outlives releases and the state's volume, and runs none of the site's code.
const RECORD_COPY = '/etc/staging/record.json';

const settingsSchema = z.object({
  url: z.url(),
  hosts: z.array(z.string()),
  route: z.enum(['host', 'ip', 'cookie']),
  tablePrefix: z.string(),
  constants: z.looseObject({ DB_NAME: z.string(), DB_PASSWORD: z.string() }),
  guards: z.object({ cron: z.boolean().optional() }).optional(),
  purge: z.object({ headers: z.record(z.string(), z.string()).optional() }).optional(),
});

export type ReleaseSettings = Readonly<z.infer<typeof settingsSchema>>;

/** What a release's container was started with. Only root can write that file. */
export async function readReleaseSettings(
  docker: Docker,
  id: EnvironmentId,
  release: number,
): Promise<ReleaseSettings | undefined> {
  const text = await readSmallFile(docker.getContainer(webName(id, release)), SETTINGS_FILE);
  return text === '' ? undefined : settingsSchema.safeParse(JSON.parse(text)).data;
}

/** Describes a running release well enough to reach it and its data. Its commit, its base and the details of its route are not known. */
export async function guessLive(
  docker: Docker,
  id: EnvironmentId,
  release: number,
  routing: readonly Routing[],
): Promise<Live | undefined> {
  const [container, settings] = await Promise.all([
    inspectContainer(docker, webName(id, release)),
    readReleaseSettings(docker, id, release),
  ]);
  if (!container || !settings) return undefined;
  const { url, hosts, route: by, tablePrefix, constants } = settings;
  const listeners = routing.map(({ listener }) => listener);
  const direct = listeners.find(({ port }) => port === portOf(url));
  const other = listeners.find((each) => each !== direct);
  const usual: Listener = { address: '', port: portOf(url), kind: 'haproxy', tls: url.startsWith('https:') };
  const listener = direct ?? (other ? { ...other, inner: true } : usual);
  return {
    release,
    commit: UNKNOWN_COMMIT,
    since: new Date(container.Created).toISOString(),
    route: { url, hosts, by, listener, httpPort: direct && other?.port },
    fingerprint: '',
    image: { name: container.Config.Image, tree: '', foundation: '', depth: 0 },
    // The data may have been restored from production, and to assume so leaks nothing.
    data: {
      schema: constants.DB_NAME,
      tablePrefix,
      tree: null,
      fromProduction: id.environment !== PRODUCTION || undefined,
    },
  };
}

/** Reads the passwords and the salts from the containers. The key of the fingerprint is new, which costs one deploy that had nothing to do. */
export async function recoverSecrets(
  docker: Docker,
  id: EnvironmentId,
  release: number,
): Promise<EnvironmentSecrets | undefined> {
  const [rootPassword, settings] = await Promise.all([
    readSmallFile(docker.getContainer(databaseName(id)), ROOT_PASSWORD_FILE),
    readReleaseSettings(docker, id, release),
  ]);
  if (rootPassword === '' || !settings) return undefined;
  const { constants } = settings;
  const salts = SALTS.flatMap((name) =>
    name in constants ? [[name, new Secret(String(constants[name]))] as const] : [],
  );
  return generateSecrets({
    rootPassword: new Secret(rootPassword),
    databasePassword: new Secret(constants.DB_PASSWORD),
    salts: Object.fromEntries(salts),
  });
}

/** A copy that is missing or old is no danger, as it is used only where the server bears it out. */
export async function writeRecordCopy(docker: Docker, record: EnvironmentRecord): Promise<void> {
  const files = [{ path: RECORD_COPY, content: JSON.stringify(record), mode: 0o600 }];
  await putFiles(docker.getContainer(databaseName(record)), files).catch(() => undefined);
}

export async function readRecordCopy(docker: Docker, id: EnvironmentId): Promise<EnvironmentRecord | undefined> {
  try {
    return parseRecord(JSON.parse(await readSmallFile(docker.getContainer(databaseName(id)), RECORD_COPY)));
  } catch {
    return undefined;
  }
}
