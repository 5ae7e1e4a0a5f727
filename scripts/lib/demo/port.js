import { execa } from 'execa';
import { isPortTaken } from '../is-port-taken.js';
import { engineScript } from './site.js';

const FIRST_PORT = 8080;
const LAST_PORT = 8129;

/** The first port that is free both for the proxy and for a browser, which a private engine keeps apart. */
export async function claimPort() {
  let refusal = '';
  for (let port = FIRST_PORT; port <= LAST_PORT; port++) {
    if (await isPortTaken(port)) continue;
    if (!process.env.STAGING_ENGINE_PRIVATE) return port;
    const relay = await execa(engineScript, ['relay', String(port)], { reject: false });
    if (!relay.failed) return port;
    refusal = relay.stderr;
  }
  throw new Error(`No port from ${FIRST_PORT} to ${LAST_PORT} is free. ${refusal}`);
}
