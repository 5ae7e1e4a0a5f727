import Docker from 'dockerode';
import { codeOf, messageOf, StagingError, UsageError } from '../core/errors.js';

export interface Engine {
  readonly docker: Docker;
  /** Which Docker this is, for the user. */
  readonly description: string;
}

const FIRST_ANSWER_TIMEOUT_MS = 10_000;
const SILENCE_TIMEOUT_MS = 600_000;
// The newest API whose behaviour we rely on, and the oldest that Docker 29 accepts.
const PREFERRED_API = '1.44';

export async function connectEngine(server: string | undefined): Promise<Engine> {
  const host = process.env.DOCKER_HOST ?? '';
  // dockerode's own SSH accepts any host key, so it must never be reached.
  if (server !== undefined || host.startsWith('ssh://')) {
    throw new UsageError('unsupported', 'This version cannot reach a server over SSH.', {
      hint: `Run staging on the server itself, ${server === undefined ? 'with DOCKER_HOST unset' : 'with no "server" in staging.yml'}.`,
    });
  }
  const description = host === '' ? "this machine's Docker" : `Docker at ${host}`;
  try {
    const offered = await new Docker({ timeout: FIRST_ANSWER_TIMEOUT_MS }).version();
    const version = negotiateApiVersion(offered.MinAPIVersion, offered.ApiVersion);
    return { docker: new Docker({ version: `v${version}`, timeout: SILENCE_TIMEOUT_MS }), description };
  } catch (error) {
    throw new StagingError('no-docker', `Cannot reach ${description}: ${messageOf(error)}`, {
      hint:
        codeOf(error) === 'EACCES'
          ? 'Add your user to the "docker" group and log in again.'
          : 'Install and start Docker, or set DOCKER_HOST to one that is running.',
      cause: error,
    });
  }
}

/** `oldest` is optional in Docker's answer. */
export function negotiateApiVersion(oldest: string | undefined, newest: string): string {
  const order = new Intl.Collator('en', { numeric: true });
  if (order.compare(newest, PREFERRED_API) < 0) return newest;
  return oldest !== undefined && order.compare(oldest, PREFERRED_API) > 0 ? oldest : PREFERRED_API;
}
