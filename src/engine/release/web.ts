import { randomBytes, randomInt } from 'node:crypto';
import { hash } from 'bcryptjs';
import type Docker from 'dockerode';
import type { Container } from 'dockerode';
import { revealAsJson, Secret } from '../../core/secret.js';
import { isIpHost } from '../../site/config/addresses.js';
import type { Guards } from '../../site/config/guards-schema.js';
import { cookieHash } from '../../wordpress/wp-config.js';
import { LONG_LIVED, NO_WORDPRESS_VOLUME, putFiles, removeContainer, stopContainer } from '../containers.js';
import { run, script } from '../exec.js';
import {
  type EnvironmentId,
  environmentName,
  gateName,
  LABEL,
  labelsFor,
  releaseMark,
  uploadsName,
  webHost,
  webName,
} from '../names.js';
import { CONFLICT, NOT_FOUND, unless } from '../responses.js';
import type { ServedRoute } from '../state/record.js';
import { mountVolume } from '../volumes.js';
import { GATE_VOLUME, RUNTIME, SETTINGS_FILE, UPLOADS_VOLUME, WEB_USER_ID } from './layout.js';
import type { WorkingTree } from './working-tree.js';

export interface WebSettings {
  readonly id: EnvironmentId;
  readonly release: number;
  readonly image: string;
  readonly tablePrefix: string;
  readonly constants: Readonly<Record<string, Secret | string | number | boolean>>;
  readonly route: ServedRoute;
  /** Behind a page cache, where WordPress sends its purges. */
  readonly purge: { readonly onServer?: boolean } | undefined;
  readonly guards: Guards | undefined;
  readonly workingTree: WorkingTree | undefined;
  /** With a working tree: whether every user can log in with one known password. */
  readonly anyLogin: boolean;
  readonly subdirectoryNetwork: boolean;
  /** Tables, without their prefix, whose ids count up by one. */
  readonly gapless: readonly string[];
  /** Set on every environment but production: what the recipes say of its requests and its jobs. */
  readonly notes: { readonly visits: readonly string[]; readonly harmlessJobs: readonly string[] } | undefined;
  /** The schema and user that the health check gets in place of the live ones. */
  readonly rehearsal: string | undefined;
}

export interface Web {
  readonly container: Container;
  /** What the release says in X-Staging-Release. */
  readonly mark: string;
  /** A request to this loopback address, which no visitor can reach, is the health check's. */
  readonly probeAddress: string;
  /** What marks such a request for an image that an earlier version built. */
  readonly probeToken: Secret;
}

export async function startWeb(docker: Docker, settings: WebSettings): Promise<Web> {
  const { id, release, tablePrefix, constants, route, guards, workingTree } = settings;
  const sharesUrl = route.by !== 'host';
  const switches = {
    SUBDIRECTORIES: settings.subdirectoryNetwork,
    SHARED_URL: sharesUrl,
    COOKIE: route.by === 'cookie',
    HTTPS: route.url.startsWith('https:'),
    NOINDEX: guards?.noindex,
    PASSWORD: guards?.password,
    LOCAL: workingTree,
  };
  // DNS would lead to production, for a plugin that calls the site without WordPress's own HTTP functions.
  const ownNames = sharesUrl ? route.hosts.filter((host) => !isIpHost(host)) : [];
  const { uid, gid } = workingTree ?? { uid: WEB_USER_ID, gid: WEB_USER_ID };
  const network = environmentName(id);
  const mark = releaseMark(id, release);
  const files = workingTree?.mounts ?? [mountVolume(uploadsName(id), labelsFor(id, 'uploads'), UPLOADS_VOLUME)];
  await docker.createContainer({
    name: webName(id, release),
    Image: settings.image,
    Entrypoint: ['bash', `${RUNTIME}/start.sh`],
    Cmd: Object.entries(switches).flatMap(([name, on]) => (on ? `-DSTAGING_${name}` : [])),
    Env: [
      `STAGING_RELEASE=${mark}`,
      `STAGING_COOKIE_HASH=${cookieHash(route.url, id.environment)}`,
      `STAGING_UID=${uid}`,
      `STAGING_GID=${gid}`,
    ],
    Labels: { ...labelsFor(id, 'web'), [LABEL.schema]: String(constants.DB_NAME) },
    // Apache then finishes the requests that it has.
    StopSignal: 'SIGWINCH',
    HostConfig: {
      ...LONG_LIVED,
      ...NO_WORDPRESS_VOLUME,
      NetworkMode: network,
      ExtraHosts: [
        ...ownNames.map((host) => `${host}:127.0.0.1`),
        ...(settings.purge?.onServer ? ['server.staging.internal:host-gateway'] : []),
      ],
      CapDrop: ['NET_RAW'],
      Mounts: [...files, mountVolume(gateName(id), labelsFor(id, 'gate'), GATE_VOLUME)],
    },
    NetworkingConfig: { EndpointsConfig: { [network]: { Aliases: [webHost(id, release)] } } },
  });

  const container = docker.getContainer(webName(id, release));
  const probeToken = new Secret(randomBytes(16).toString('hex'));
  const probeAddress = [127, randomInt(1, 255), randomInt(1, 255), randomInt(1, 255)].join('.');
  const { url, hosts, by } = route;
  const content = revealAsJson({
    environment: id.environment,
    url,
    hosts,
    route: by,
    tablePrefix,
    constants,
    probeToken,
    probeAddress,
    rehearsal: settings.rehearsal,
    purge: settings.purge,
    release,
    gapless: settings.gapless,
    notes: settings.notes,
    guards: guards && { ...guards, password: guards.password !== undefined },
    anyLogin: workingTree && settings.anyLogin,
  });
  // Apache checks the password at every request, so the hash is a quick one.
  const login = guards?.password && `${id.environment}:${await hash(guards.password.reveal(), 4)}\n`;
  await putFiles(container, [
    // In a working tree, both the user and www-data run PHP.
    { path: SETTINGS_FILE, content, mode: workingTree ? 0o644 : 0o640, gid },
    ...(login ? [{ path: '/etc/staging/htpasswd', content: login.replace('$2b$', '$2y$'), mode: 0o640, gid }] : []),
  ]);
  await container.start();
  return { container, mark, probeAddress, probeToken };
}

/** Has a container call cron at `url` by itself, or stop that. One that is never made live never does. */
export function setCron(container: Container, url: string | undefined): Promise<void> {
  return putFiles(container, [
    { path: '/etc/staging/cron', content: url === undefined ? '' : new URL(url).host, mode: 0o644 },
  ]);
}

/** An undo that was cut off can leave the live release forwarding its requests: see `containers/runtime/lib/gate.php`. */
export async function stopForwarding(container: Container, release: number): Promise<void> {
  await unless([CONFLICT], run(container, ['rm', '-f', `${GATE_VOLUME}/after-${release}`]));
}

/** Waits for a container that the proxy has left to answer its last request. Says whether it did so in time. */
export async function drainWeb(docker: Docker, name: string, timeoutMs: number): Promise<boolean> {
  const drain = script('release/drain.sh', Math.ceil(timeoutMs / 1000));
  const draining = run(docker.getContainer(name), drain, { timeoutMs: timeoutMs + 10_000 });
  // One that is gone, or does not run, has no requests.
  return ((await unless([NOT_FOUND, CONFLICT], draining))?.exitCode ?? 0) === 0;
}

/** PHP can still be at work for cron, or for a visitor who has left, so it gets `timeoutMs` to finish. */
export async function stopWeb(docker: Docker, name: string, timeoutMs: number): Promise<void> {
  await stopContainer(docker.getContainer(name), timeoutMs);
  await removeContainer(docker.getContainer(name));
}
