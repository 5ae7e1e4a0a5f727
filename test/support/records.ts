import { routeFor } from '../../src/proxy/routes.js';
import { load } from '../unit/config/support.js';

export const TOKEN = '0123456789abcdef0123456789abcdef';

/** The routing records that a server has once every environment of this config is deployed. */
export async function recordsFor(settings, template) {
  const config = await load(JSON.stringify({ name: 'shop', url: 'http://example.com', ...settings }));
  return config.environments.map((environment) => ({
    site: config.name,
    environment: environment.name,
    routeToken: TOKEN,
    live: { release: 7, since: '2020-01-01', route: routeFor(config, environment, template) },
  }));
}
