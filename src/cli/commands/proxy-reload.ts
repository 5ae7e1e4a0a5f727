import { loadConfig } from '../../site/config/load.js';
import { reloadProxies } from '../../workflows/proxy/reload.js';
import type { Context } from '../context.js';

export async function run(context: Context): Promise<void> {
  const proxies = await reloadProxies(await loadConfig(context.directory), context);
  context.result({ proxies }, proxies.map(({ proxy, action }) => `${proxy}: ${action}`).join('\n'));
}
