import { count } from '../../core/words.js';
import { loadConfig } from '../../site/config/load.js';
import { purgeCache } from '../../workflows/cache/purge.js';
import type { Context } from '../context.js';

export async function run(context: Context, links: string[]): Promise<void> {
  const pages = await purgeCache(await loadConfig(context.directory), links, context);
  const everything = links.length === 0;
  const text = everything
    ? `Purged every page, and fetched ${count(pages.length, 'page')} again.`
    : pages.map(({ url, status }) => `${url}: purged, and now answers ${status}`).join('\n');
  context.result({ everything, pages }, text);
}
