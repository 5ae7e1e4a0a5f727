import type { Page, PageRequest } from '../engine/http.js';
import type { EnvironmentId } from '../engine/names.js';

/** An environment as the proxy sees it. */
export interface Upstream extends EnvironmentId {
  readonly url: string;
  readonly hosts: readonly string[];
  /** The host name and port of its live container. */
  readonly address: string;
  readonly port: number;
}

export interface SiteRoutes {
  readonly name: string;
  /** The site's own template, in place of ours. */
  readonly template: string | undefined;
  readonly upstreams: readonly Upstream[];
}

/** The proxy on one port of the server. All sites on that port share it, so change it only under the proxy lock. */
export interface Proxy {
  /** Also the name of its container. */
  readonly name: string;
  isRunning(): Promise<boolean>;
  start(image: string): Promise<void>;
  /** Lets it reach an environment. */
  join(id: EnvironmentId): Promise<void>;
  leave(id: EnvironmentId): Promise<void>;
  /** Renders the config for `sites` and has the proxy check it. Visitors see no change. */
  validate(sites: readonly SiteRoutes[]): Promise<ValidConfig>;
  /** Asks for a page as a visitor would. */
  fetch(request: Omit<PageRequest, 'port'>): Promise<Page>;
  remove(): Promise<void>;
}

export interface ValidConfig {
  /** Once it returns, every new request follows this config, whichever connection it comes on. */
  activate(): Promise<void>;
}
