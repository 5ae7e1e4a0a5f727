import { connect, type Socket } from 'node:net';
import { execa } from 'execa';
import { StagingError, UsageError } from '../core/errors.js';
import { perScope } from '../core/scope.js';
import { type Endpoint, findEndpoint } from './endpoint.js';
import type { CommandResult } from './exec.js';
import { type RemoteResult, SshConnection } from './ssh/connection.js';
import { ADMIN_FOLDERS } from './ssh/script.js';

const TIMEOUT_MS = 120_000;

// A command acts on one server: the one whose Docker it has asked for.
const server = perScope((): { endpoint?: Endpoint } => ({}));

export function useServer(endpoint: Endpoint): void {
  server().endpoint = endpoint;
}

/** Runs a command on the server itself, outside Docker, whatever its exit code. */
export async function runOnServer(command: readonly string[], input = ''): Promise<CommandResult> {
  const ssh = await sshToServer();
  const { exitCode, stdout, stderr } = await (ssh ? ssh.run(command, input, TIMEOUT_MS) : runHere(command, input));
  if (exitCode !== undefined) return { exitCode, stdout, stderr };
  throw new StagingError('timeout', `A command on the server did not finish in ${TIMEOUT_MS / 1000} s.`, {
    hint: 'Check that the commands under "proxy.external" end by themselves and ask for no password.',
    output: stderr,
  });
}

/** A connection to a port, made from the server itself. */
export async function connectOnServer(host: string, port: number): Promise<Socket> {
  const ssh = await sshToServer();
  return ssh ? connect(await ssh.forwardPort(host, port)) : connect(port, host);
}

export async function isServerHere(): Promise<boolean> {
  return (server().endpoint ?? (await findEndpoint(undefined))).kind === 'socket';
}

/** `undefined` where the server is this machine. */
async function sshToServer(): Promise<SshConnection | undefined> {
  const endpoint = server().endpoint ?? (await findEndpoint(undefined));
  if (endpoint.kind === 'socket') return undefined;
  if (endpoint.kind === 'ssh') return SshConnection.to(endpoint.address);
  throw new UsageError(
    'unsupported',
    `"proxy.external" runs commands on the server, but this is ${endpoint.description}.`,
    {
      hint: 'Set "server" in staging.yml to reach it over SSH, or run staging on the server itself.',
    },
  );
}

async function runHere([file = '', ...args]: readonly string[], input: string): Promise<RemoteResult> {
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
  if (timedOut) return { exitCode: undefined, stdout, stderr };
  return { exitCode: exitCode ?? 127, stdout, stderr: exitCode === undefined ? (shortMessage ?? '') : stderr };
}

function inherited(): NodeJS.ProcessEnv {
  const kept = /^(HOME|USER|LOGNAME|LANG|TMPDIR|XDG_RUNTIME_DIR|DBUS_SESSION_BUS_ADDRESS|DOCKER_\w+|TFW_\w+)$/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => kept.test(name)));
}
