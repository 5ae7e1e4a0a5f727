import { visit } from './http.js';

export const STAGING_ADDRESS = '127.0.0.2';

/** Each route as staging.yml has it, for a site on `host`. */
export const routesFor = (host) => ({
  host: { host: `staging.${host}` },
  ip: { ip: STAGING_ADDRESS },
  cookie: 'cookie',
});

/** Follows what `open staging` says, as a user would. Gives the URL, and the options with which `visit` gets there. */
export async function enterStaging(site) {
  const { route, url, link, hostsLine } = await site.json('open', 'staging');
  if (route === 'host') return { url, via: {} };
  if (route === 'ip') return { url, via: { address: hostsLine.split(' ')[0] } };
  const { headers } = await visit(link);
  return { url, link, via: { headers: { cookie: headers['set-cookie'][0].split(';')[0] } } };
}
