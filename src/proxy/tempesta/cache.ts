import { createInterface } from 'node:readline';
import type Docker from 'dockerode';
import { StagingError } from '../../core/errors.js';
import { streamLogs } from '../../engine/containers.js';
import type { Page } from '../../engine/http.js';
import { webName } from '../../engine/names.js';
import type { External, ServedRoute } from '../../engine/state/record.js';
import { type PageCache, type PurgeTarget, REFILL_HEADER } from '../cache/page-cache.js';
import { fetchThrough } from '../external/fetch.js';
import type { Upstream } from '../proxy.js';

const PAGE_TIMEOUT_MS = 30_000;
const AT_ONCE = 16;
// As containers/release/apache.conf writes it. Only a 200 is stored.
const SERVED = /^\S+ \S+ .*? \[[^\]]*\] "(?:GET|HEAD) (\/\S*) HTTP\/[\d.]+" 200 .* "([^"\s]+)"$/;

/** Tempesta cannot drop everything, and its cache outlives a reload. But a release's log lists all that it served. */
export function tempestaCache(docker: Docker, upstream: Upstream, external: External, signal: AbortSignal): PageCache {
  const ask = (method: string, host: string, path: string, headers = {}): Promise<Page> =>
    fetchThrough(external, upstream.route.url, {
      method,
      path,
      headers: { host, ...headers },
      timeoutMs: PAGE_TIMEOUT_MS,
      signal,
    });

  const drop = async ([host, path]: readonly [string, string]): Promise<void> => {
    const { status } = await ask('PURGE', host, path);
    if (status === 200) return;
    throw new StagingError('purge-refused', `Tempesta answered a PURGE with ${status}.`, {
      hint: 'Its config needs cache_purge, a cache_purge_acl with this server, and purge in http_methods. The first two take a restart.',
    });
  };

  const dropServedBy = async (container: string): Promise<void> => {
    const pages = [...(await pagesServedBy(docker, container))];
    for (let start = 0; start < pages.length; start += AT_ONCE)
      await Promise.all(pages.slice(start, start + AT_ONCE).map(drop));
  };

  return {
    visit: ({ host, pathname, search }) => ask('GET', host, pathname + search),
    refresh: async ({ host, pathname, search }) => (await ask('PURGE', host, pathname + search, REFILL_HEADER)).status,
    dropAll: () => dropServedBy(webName(upstream, upstream.release)),
    dropServedBy,
  };
}

export function tempestaPurgeTarget({ url }: ServedRoute): PurgeTarget {
  return { origin: url, headers: {}, onServer: true };
}

async function pagesServedBy(docker: Docker, container: string): Promise<Iterable<readonly [string, string]>> {
  const pages = new Map<string, readonly [string, string]>();
  const input = await streamLogs(docker.getContainer(container), { tail: Number.MAX_SAFE_INTEGER, follow: false });
  for await (const line of createInterface({ input })) {
    const [, logged, host] = SERVED.exec(line) ?? [];
    if (logged === undefined || host === undefined || !/^[\w.:[\]-]+$/.test(host)) continue;
    const path = logged.replace(/\\(?:x([89a-f][\da-f])|(["\\]))/g, (_, code?: string, plain?: string) =>
      code === undefined ? (plain ?? '') : String.fromCharCode(parseInt(code, 16)),
    );
    pages.set(host + path, [host, path]);
  }
  return pages.values();
}
