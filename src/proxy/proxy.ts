import type { Container } from 'dockerode';
import type { Secret } from '../core/secret.js';
import type { SmallFile } from '../engine/containers.js';
import type { EnvironmentId } from '../engine/names.js';
import type { Listener, ServedRoute } from '../engine/state/record.js';

/** The port that visitors reach inside a proxy's container. It is unprivileged, so the proxy need not run as root. */
export const VISITOR_PORT = 8080;

/** A live environment as the proxy sees it. */
export interface Upstream extends EnvironmentId {
  readonly release: number;
  readonly route: ServedRoute;
  /** The token that selects this environment. Only a route by cookie has one. */
  readonly token: Secret | undefined;
  /** The token that authorizes a PURGE. Set once the environment has had a page cache. */
  readonly purgeToken?: Secret;
  /** The hosts that need a certificate. Set only while a deploy moves the environment to https. */
  readonly nextHosts?: readonly string[];
  /** The host name of the live release's container. */
  readonly address: string;
  readonly port: number;
}

export interface SiteRoutes {
  readonly name: string;
  /** The site's custom template, which replaces the built-in one. */
  readonly template: ServedRoute['template'];
  readonly upstreams: readonly Upstream[];
}

export interface ListenerRoutes {
  readonly listener: Listener;
  readonly sites: readonly SiteRoutes[];
}

/** The operations that differ between the proxies that run in our containers. */
export interface ProxyDriver {
  readonly command: readonly string[];
  /** Renders the proxy's config. Secrets are not masked. */
  render(routing: ListenerRoutes): string;
  /** The files that a new container needs in order to serve `routing` from its first request. */
  initialFiles(routing: ListenerRoutes): SmallFile[];
  /** Has the proxy check a config, and throws with the proxy's output if it is invalid. Visitors see no change. */
  check(container: Container, config: string): Promise<void>;
  /**
   * Activates the config that was checked last. On failure the previous config stays active and on disk. After it
   * returns, every new request follows `routing`, even on a connection that was already open.
   */
  activate(container: Container, routing: ListenerRoutes): Promise<void>;
  /** Reads text that names the container that an environment's visitors go to, or will once the proxy is started. */
  readTarget(container: Container, id: EnvironmentId): Promise<string>;
  /** Sends an environment's visitors to another release, and keeps all else in the config as it is. */
  repoint(container: Container, id: EnvironmentId, release: number): Promise<void>;
}

export interface ValidConfig {
  activate(): Promise<void>;
}
