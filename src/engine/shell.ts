import { execa } from 'execa';
import { StagingError, UsageError } from '../core/errors.js';

export interface ShellResult {
  readonly exitCode: number;
  readonly stdout: string;
  readonly stderr: string;
}

const TIMEOUT_MS = 120_000;
const ADMIN_FOLDERS = '/usr/local/sbin:/usr/sbin:/sbin';

/** Runs a command on the server itself, outside Docker, whatever its exit code. */
export async function runOnServer([file = '', ...args]: readonly string[], input = ''): Promise<ShellResult> {
  const host = process.env.DOCKER_HOST ?? '';
  if (host !== '' && !host.startsWith('unix://')) {
    throw new UsageError('unsupported', `"proxy.external" runs commands on the server, but Docker is at ${host}.`, {
      hint: 'Run staging on the server itself.',
    });
  }
  const { exitCode, stdout, stderr, timedOut, shortMessage } = await execa(file, args, {
    input,
    // Neither Ctrl-C nor a kill may end it between writing a config and putting the last good one back.
    detached: true,
    cleanup: false,
    // This process may hold the site's secrets in its own variables.
    extendEnv: false,
    env: { ...inherited(), PATH: `${process.env.PATH ?? ''}:${ADMIN_FOLDERS}` },
    stripFinalNewline: false,
    timeout: TIMEOUT_MS,
    reject: false,
  });
  if (!timedOut)
    return { exitCode: exitCode ?? 127, stdout, stderr: exitCode === undefined ? (shortMessage ?? '') : stderr };
  throw new StagingError('timeout', `A command on the server did not finish in ${TIMEOUT_MS / 1000} s.`, {
    hint: 'Check that the commands under "proxy.external" end by themselves and ask for no password.',
    output: stderr,
  });
}

function inherited(): NodeJS.ProcessEnv {
  const kept = /^(HOME|USER|LOGNAME|LANG|TMPDIR|XDG_RUNTIME_DIR|DBUS_SESSION_BUS_ADDRESS|DOCKER_\w+|TFW_\w+)$/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => kept.test(name)));
}
