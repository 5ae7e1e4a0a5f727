import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import { didYouMean } from '../../core/typos.js';
import type { EnvironmentConfig, ProxyConfig, SiteConfig, TlsConfig } from '../config.js';
import { loadSecrets } from '../secrets.js';
import { readTextFile } from '../text-file.js';
import { cacheConfigOf, cacheProblems } from './cache-schema.js';
import { dataOf } from './data-schema.js';
import { environmentProblems, literalPasswords, LOCAL } from './environment-rules.js';
import { environmentsOf, localEnvironment } from './environments.js';
import { externalProblems } from './external-rules.js';
import { hooksOf } from './hooks-schema.js';
import { chooseImages } from './images.js';
import { CONFIG_FILE, configError, describeProblem } from './problems.js';
import { TRUSTED_HEADER } from './proxy-schema.js';
import { recipesOf } from './recipes-schema.js';
import { defaultMessage, schemaProblems } from './schema-problems.js';
import { configSchema, DEFAULTS, type WrittenConfig } from './schema.js';
import { readTree } from './yaml-tree.js';

/** The config for a command that acts on one environment. `local` has none of the server's or the proxy's settings. */
export function loadConfigFor(path: string, environment: string): Promise<SiteConfig> {
  return loadConfig(path, process.env, environment === LOCAL);
}

/** Reads and checks `staging.yml`. Secrets are not needed until an environment's `resolveFields`. */
export async function loadConfig(path: string, variables = process.env, isLocal = false): Promise<SiteConfig> {
  const directory = resolve(path);
  const source = await readTextFile(join(directory, CONFIG_FILE));
  if (source === undefined) throw noConfig(directory);

  const { written: whole, warnings } = parseConfig(source);
  const written = isLocal ? withoutServer(whole) : whole;
  const secrets = await loadSecrets(directory, variables);
  const proxy = proxyOf(written);
  return {
    directory,
    name: written.name,
    url: written.url,
    domains: [...new Set(written.domains)].filter((domain) => domain !== new URL(written.url).hostname),
    server: written.server,
    tablePrefix: written.table_prefix,
    proxy,
    cache: cacheConfigOf(written.cache),
    tls: tlsOf(isLocal ? { ...written, url: 'http://localhost' } : written),
    images: chooseImages(written.images ?? {}, variables, proxy.kind === 'nginx' && !proxy.external),
    health: {
      path: written.health?.path ?? DEFAULTS.healthPath,
      timeoutMs: Math.round((written.health?.timeout ?? DEFAULTS.healthTimeoutSeconds) * 1000),
    },
    drain: { timeoutMs: Math.round((written.drain?.timeout ?? DEFAULTS.drainTimeoutSeconds) * 1000) },
    keptReleases: written.keep_releases ?? DEFAULTS.keptReleases,
    data: dataOf(written.data, recipesOf(written.recipes)),
    hooks: hooksOf(written.hooks),
    snapshot: { ignore: written.snapshot?.ignore ?? [] },
    environments: isLocal ? [localEnvironment(written, secrets)] : environmentsOf(written, secrets),
    warnings: [...warnings, ...secrets.warnings],
  };
}

export function findEnvironment(config: SiteConfig, name: string): EnvironmentConfig {
  const found = config.environments.find((environment) => environment.name === name);
  if (found !== undefined) return found;
  const known = config.environments.map((environment) => environment.name);
  throw new UsageError(
    'unknown-environment',
    `There is no environment ${JSON.stringify(name)}.${didYouMean(name, known)} ${CONFIG_FILE} has ${known.join(', ')}.`,
    { hint: `Use one of those, or add it under environments in ${CONFIG_FILE}.` },
  );
}

function parseConfig(source: string): { written: WrittenConfig; warnings: string[] } {
  const { tree, problems: yamlProblems } = readTree(source);
  if (tree.value === null)
    throw configError(source, [{ offset: 0, message: 'the config is empty: it needs name and url.' }]);

  // For one small value, compiling a parser takes longer than it saves.
  const result = configSchema.safeParse(tree.value, { error: defaultMessage, jitless: true });
  const problems = [...yamlProblems, ...schemaProblems(tree, result.error?.issues ?? []), ...environmentProblems(tree)];
  problems.push(...cacheProblems(tree), ...externalProblems(tree));
  if (!result.success || problems.length > 0) throw configError(source, problems);
  return { written: result.data, warnings: literalPasswords(tree).map((warning) => describeProblem(source, warning)) };
}

function withoutServer(written: WrittenConfig): WrittenConfig {
  const images = { ...written.images, proxy: undefined };
  return {
    ...written,
    images,
    server: undefined,
    domains: undefined,
    proxy: undefined,
    cache: undefined,
    tls: undefined,
  };
}

function proxyOf({ proxy }: WrittenConfig): ProxyConfig {
  const { kind = 'haproxy', template, trusted, external } = proxy ?? {};
  return {
    kind,
    template,
    trusted: trusted ? { ranges: trusted.ranges, header: trusted.header ?? TRUSTED_HEADER } : undefined,
    external: external ?? undefined,
  };
}

function tlsOf({ url, tls }: WrittenConfig): TlsConfig {
  const { email, acme, acme_ca: acmeCa, certificate, key, http_port: httpPort } = tls ?? {};
  const { protocol, port } = new URL(url);
  const standard = port === '' ? 80 : undefined;
  return {
    email,
    acme,
    acmeCa,
    certificate,
    key,
    httpPort: protocol === 'https:' ? (httpPort ?? standard) : undefined,
  };
}

function noConfig(directory: string): UsageError {
  // Notepad adds .txt, and hides it.
  const misnamed = ['staging.yaml', 'staging.yml.txt'].find((name) => existsSync(join(directory, name)));
  const above = siteAbove(directory);
  const elsewhere =
    above === undefined
      ? "Run this in a site's repository, name one with -C DIR, or start one with `staging init`."
      : `Run this in ${above}, which has one.`;
  return new UsageError('no-config', `There is no ${CONFIG_FILE} in ${directory}.`, {
    hint: misnamed === undefined ? elsewhere : `Rename ${misnamed} to ${CONFIG_FILE}.`,
  });
}

function siteAbove(directory: string): string | undefined {
  const parent = dirname(directory);
  if (parent === directory) return undefined;
  return existsSync(join(parent, CONFIG_FILE)) ? parent : siteAbove(parent);
}
