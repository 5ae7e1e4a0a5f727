import { setTimeout as sleep } from 'node:timers/promises';
import type Docker from 'dockerode';
import { codeOf, StagingError } from '../../core/errors.js';
import type { SshConnection } from './connection.js';
import { forwardingRefused } from './failures.js';

const BROKEN = ['ECONNRESET', 'ECONNREFUSED', 'EPIPE', 'ENOENT'];
const SSH_EXIT_MS = 500;
const ASK_TIMEOUT_MS = 15_000;
const NO_SUCH_COMMAND = 127;

/** When the connection breaks, calls under way and later ones fail with that as their reason, and none hangs. */
export function failWhenLost(docker: Docker, lost: AbortSignal): Docker {
  const { modem } = docker;
  const dial = modem.dial.bind(modem);
  const waiting = new Set<() => void>();
  const reason = (): Error | null => (lost.reason instanceof Error ? lost.reason : null);
  lost.addEventListener('abort', () => waiting.forEach((fail) => fail()));

  modem.dial = (options, callback) => {
    const fail = (): void => settle(reason(), null);
    const settle: NonNullable<typeof callback> = (error, result) => {
      if (waiting.delete(fail)) callback?.(error, result);
    };
    waiting.add(fail);
    if (lost.aborted) {
      fail();
      return;
    }
    dial(options, (error, result) => {
      // The sockets close a moment before ssh is known to have ended.
      if (BROKEN.includes(codeOf(error) ?? '')) void sleep(SSH_EXIT_MS).then(() => settle(error, result));
      else settle(error, result);
    });
  };
  return docker;
}

/** sshd gives the same answer whether it may not forward or nothing listens, so the server's own `docker` is asked. */
export async function whyNoDocker(connection: SshConnection, cause: unknown): Promise<StagingError> {
  const { address, master } = connection;
  const ask = ['docker', '--host', `unix://${master.dockerSocket}`, 'version'];
  const { exitCode, stderr } = await connection.run(ask, '', ASK_TIMEOUT_MS);
  const refusal = /open failed: .*/.exec(master.complaints())?.[0];
  if (refusal !== undefined && (exitCode === 0 || exitCode === NO_SUCH_COMMAND)) {
    return forwardingRefused(address, refusal);
  }
  return new StagingError(
    'no-docker',
    `Cannot reach Docker on ${address.text}: ${master.dockerSocket} does not answer`,
    {
      output: stderr,
      hint: 'Start Docker on the server: sudo systemctl start docker',
      cause,
    },
  );
}
