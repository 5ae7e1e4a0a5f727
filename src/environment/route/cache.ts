import { messageOf } from '../../core/errors.js';
import { chunksOf } from '../../core/lists.js';
import { count, abbreviateList } from '../../core/words.js';
import type { EnvironmentRecord } from '../../engine/state/record.js';
import { pageCacheOf } from '../../proxy/cache/caches.js';
import type { PageCache } from '../../proxy/cache/page-cache.js';
import { sitemapPages } from '../../proxy/cache/sitemap.js';
import type { Deployed } from '../deployed.js';
import type { Connected } from '../server.js';

export interface RefreshedPage {
  readonly url: string;
  /** What the site answered. Only a 200 can be stored. */
  readonly status: number;
}

// Visitors are being served meanwhile.
const AT_ONCE = 4;

/** Fills the cache for a release that is live by now, so a failure here costs only speed. */
export async function warmRelease(server: Connected, record: EnvironmentRecord): Promise<void> {
  const cache = pageCacheOf(server.docker, record, server.signal);
  if (!cache || !record.live) return;
  await warmCache(server, cache, record.live.route.url).catch((error: unknown) =>
    server.reporter.warn(`The cache was not warmed, so visitors will fill it: ${messageOf(error)}`),
  );
}

/** The cache of a live release, if it was deployed with one. */
export function cacheOf({ environment, record }: Deployed): PageCache | undefined {
  return pageCacheOf(environment.docker, record, environment.signal);
}

/** Purges the pages that these containers served. It is not interrupted, as the pages would stay until they expire. */
export async function dropOldPages(
  { docker, reporter }: Connected,
  record: EnvironmentRecord,
  containers: readonly string[],
): Promise<void> {
  const cache = pageCacheOf(docker, record, new AbortController().signal);
  if (!cache?.dropServedBy) return;
  try {
    await reporter.step('Purge the old pages', async () => {
      for (const container of containers) await cache.dropServedBy?.(container);
    });
  } catch (error) {
    reporter.warn(`Pages of the old release stay in the cache until they expire: ${messageOf(error)}`);
  }
}

/** Fetches the pages in the sitemap, as many as the config says. */
export async function warmCache(
  { config, reporter }: Connected,
  cache: PageCache,
  origin: string,
): Promise<RefreshedPage[]> {
  const most = config.cache?.warm ?? 0;
  if (most === 0) return [];
  const pages = await reporter.step('Warm the cache', async (step) => {
    const urls = await sitemapPages(cache, origin, most);
    step.detail(count(urls.length, 'page'));
    return refreshPages(cache, urls);
  });
  const failed = pages.filter(({ status }) => status >= 400).map(({ url, status }) => `${url} (${status})`);
  if (failed.length > 0) reporter.warn(`These pages answered with an error: ${abbreviateList(failed)}.`);
  return pages;
}

export async function refreshPages(cache: PageCache, urls: readonly URL[]): Promise<RefreshedPage[]> {
  const pages: RefreshedPage[] = [];
  for (const batch of chunksOf(urls, AT_ONCE)) {
    pages.push(...(await Promise.all(batch.map(async (url) => ({ url: url.href, status: await cache.refresh(url) })))));
  }
  return pages;
}
