import type { Fields } from '../wordpress/fields/fields.js';
import type { DataConfig } from './config/data-schema.js';
import type { Guards } from './config/guards-schema.js';
import type { Hook } from './config/hooks-schema.js';

export type Route = { readonly host: string } | { readonly ip: string } | 'cookie';

export interface Images {
  readonly wordpress: string;
  readonly database: string;
  readonly proxy: string;
  readonly acme: string;
}

/** Paths are as written: relative to the config's folder, or with `proxy.external`, on the server. */
export interface TlsConfig {
  readonly email: string | undefined;
  /** The URL of an ACME directory. Left out, it is Let's Encrypt's. */
  readonly acme: string | undefined;
  readonly acmeCa: string | undefined;
  /** These two are set together. */
  readonly certificate: string | undefined;
  readonly key: string | undefined;
  /** The port that redirects to an https URL, if there is one. */
  readonly httpPort: number | undefined;
}

export interface ProxyConfig {
  readonly kind: 'haproxy' | 'nginx' | 'tempesta';
  /** A path relative to the config's folder. */
  readonly template: string | undefined;
  /** A CDN in front. Each range has its prefix length. */
  readonly trusted: { readonly ranges: readonly string[]; readonly header: string } | undefined;
  /** Set where the user runs the proxy. */
  readonly external: ExternalConfig | undefined;
}

export interface ExternalConfig {
  readonly config: string;
  readonly check?: string;
  readonly reload: string;
  readonly start?: string;
  readonly mark?: number;
  /** By environment. */
  readonly ports?: Readonly<Record<string, number>>;
}

export interface CacheConfig {
  /** In seconds. */
  readonly ttl: number;
  /** The most pages that are fetched ahead of visitors. */
  readonly warm: number;
}

export interface EnvironmentConfig {
  readonly name: string;
  /** Where visitors reach it: an origin with no trailing slash, such as `http://staging.localhost:8080`. */
  readonly url: string;
  /** Production has none. */
  readonly route: Route | undefined;
  /** Reads this environment's secrets, and throws one error that names all the missing ones. */
  resolveFields(): Fields;
  /** Likewise. Production has none. */
  resolveGuards(): Guards | undefined;
}

/** `staging.yml`, checked, with its defaults filled in. */
export interface SiteConfig {
  /** The absolute path of the folder that holds `staging.yml`. */
  readonly directory: string;
  readonly name: string;
  /** Production's origin, and the one that the dump in git uses. */
  readonly url: string;
  /** Production's other host names. */
  readonly domains: readonly string[];
  readonly server: string | undefined;
  /** Left out, it is detected from the tables. */
  readonly tablePrefix: string | undefined;
  readonly proxy: ProxyConfig;
  /** Production's page cache. */
  readonly cache: CacheConfig | undefined;
  readonly tls: TlsConfig;
  readonly images: Images;
  readonly health: { readonly path: string; readonly timeoutMs: number };
  readonly drain: { readonly timeoutMs: number };
  readonly keptReleases: number;
  readonly data: DataConfig;
  readonly hooks: readonly Hook[];
  readonly snapshot: { readonly ignore: readonly string[] };
  /** Production is always there, and first, except in the config for `local`, which has that alone. */
  readonly environments: readonly EnvironmentConfig[];
  /** What is allowed but unwise, such as a password written out in the config, for the command to show. */
  readonly warnings: readonly string[];
}
