import { messageOf } from '../../core/errors.js';
import type { Reporter } from '../../core/reporter.js';
import { count, someOf } from '../../core/words.js';
import { pageCacheOf } from '../../proxy/cache/caches.js';
import type { PageCache } from '../../proxy/cache/page-cache.js';
import { sitemapPages } from '../../proxy/cache/sitemap.js';
import type { Deployment } from '../deploy/deployment.js';

export interface RefreshedPage {
  readonly url: string;
  /** What the site answered. Only a 200 can be stored. */
  readonly status: number;
}

// Visitors are being served meanwhile.
const AT_ONCE = 4;

/** The release is live by now, so a failure here costs only speed. */
export async function warmRelease({ target, plan, record, reporter, signal }: Deployment): Promise<void> {
  const cache = pageCacheOf(target.docker, record, signal);
  if (!cache) return;
  await warm(cache, plan.route.url, plan.config.cache?.warm ?? 0, reporter).catch((error: unknown) =>
    reporter.warn(`The cache was not warmed, so visitors will fill it: ${messageOf(error)}`),
  );
}

/** Before the earlier releases' containers go. It is not interrupted, as the pages would stay until they expire. */
export async function dropOldPages(
  { target, record, reporter }: Deployment,
  containers: readonly string[],
): Promise<void> {
  const cache = pageCacheOf(target.docker, record, new AbortController().signal);
  if (!cache?.dropServedBy) return;
  try {
    await reporter.step('Purge the old pages', async () => {
      for (const container of containers) await cache.dropServedBy?.(container);
    });
  } catch (error) {
    reporter.warn(`Pages of the old release stay in the cache until they expire: ${messageOf(error)}`);
  }
}

export async function warm(
  cache: PageCache,
  origin: string,
  most: number,
  reporter: Reporter,
): Promise<RefreshedPage[]> {
  if (most === 0) return [];
  const pages = await reporter.step('Warm the cache', async (step) => {
    const urls = await sitemapPages(cache, origin, most);
    step.detail(count(urls.length, 'page'));
    return refresh(cache, urls);
  });
  const failed = pages.filter(({ status }) => status >= 400).map(({ url, status }) => `${url} (${status})`);
  if (failed.length > 0) reporter.warn(`These pages answered with an error: ${someOf(failed)}.`);
  return pages;
}

export async function refresh(cache: PageCache, urls: readonly URL[]): Promise<RefreshedPage[]> {
  const pages: RefreshedPage[] = [];
  for (let start = 0; start < urls.length; start += AT_ONCE) {
    const batch = urls.slice(start, start + AT_ONCE);
    pages.push(...(await Promise.all(batch.map(async (url) => ({ url: url.href, status: await cache.refresh(url) })))));
  }
  return pages;
}
