import { redact } from '../../core/secret.js';
import { loadConfig } from '../../site/config/load.js';
import { renderProxies } from '../../workflows/proxy/preview.js';
import type { Context } from '../context.js';

export async function run(context: Context): Promise<void> {
  const rendered = await renderProxies(await loadConfig(context.directory), context);
  const proxies = rendered.map((each) => ({ ...each, config: redact(each.config) }));
  const text = proxies.map(({ proxy, config }) => (proxies.length > 1 ? `# ${proxy}\n${config}` : config));
  context.result({ proxies }, text.join('\n').trimEnd());
}
