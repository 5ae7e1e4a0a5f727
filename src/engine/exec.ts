import { Socket } from 'node:net';
import { type Duplex, PassThrough, type Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import type { Container } from 'dockerode';
import { StagingError } from '../core/errors.js';
import { readPackageFile } from '../core/package-files.js';
import { poll } from '../core/poll.js';
import { demultiplex } from './demultiplex.js';

export interface ExecOptions {
  readonly user?: string;
  readonly workingDirectory?: string;
  /** Gives the command a terminal of this size, which merges stderr into stdout. */
  readonly terminal?: { readonly columns: number; readonly rows: number };
}

export interface RunningCommand {
  /** Ending it closes the command's input; destroying it hangs up. */
  readonly stdin: Duplex;
  readonly stdout: Readable;
  readonly stderr: Readable;
  /** Call it once the output has ended. */
  exitCode(): Promise<number>;
}

export interface RunOptions extends ExecOptions {
  /** The way to pass secrets: arguments show in process lists and in Docker's events. */
  readonly input?: string;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

export interface CommandResult {
  readonly exitCode: number;
  readonly stdout: string;
  readonly stderr: string;
}

const DEFAULT_TIMEOUT_MS = 60_000;
const EXIT_CODE_TIMEOUT_MS = 10_000;
// Asking Docker for it costs a round trip.
const TELL_EXIT_CODE = ['sh', '-c', '"$@"; code=$?; echo "staging-exit $code" >&2; exit $code', 'sh'];
const TOLD = /staging-exit (\d+)\n$/;

/** Starts a command in a container. The caller must read both outputs. */
export async function start(
  container: Container,
  command: readonly string[],
  { user, workingDirectory, terminal }: ExecOptions = {},
): Promise<RunningCommand> {
  const Tty = terminal !== undefined;
  const exec = await container.exec({
    Cmd: [...command],
    User: user,
    WorkingDir: workingDirectory,
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
    Tty,
  });
  const socket = await exec.start({ hijack: true, stdin: true, Tty });
  if (socket instanceof Socket) socket.setTimeout(0);
  const stdout = new PassThrough();
  const stderr = new PassThrough();
  // A broken connection ends the outputs early, and shows as a missing exit code.
  socket.on('error', () => undefined);
  if (terminal) {
    socket.pipe(stdout);
    stderr.end();
    // A quick command may be gone already.
    await exec.resize({ w: terminal.columns, h: terminal.rows }).catch(() => undefined);
  } else {
    demultiplex(socket, stdout, stderr).catch(() => undefined);
  }

  const exitCode = async (): Promise<number> => {
    // Docker records the code a moment after the output ends.
    const code = await poll({ timeoutMs: EXIT_CODE_TIMEOUT_MS, intervalMs: 10 }, async () => {
      const { Running, ExitCode } = await exec.inspect();
      return Running ? undefined : (ExitCode ?? undefined);
    });
    if (code !== undefined) return code;
    throw new StagingError('docker-lost', `The connection to a command in ${container.id} broke.`, {
      hint: 'Check that Docker is running, then try again.',
    });
  };
  return { stdin: socket, stdout, stderr, exitCode };
}

/** Starts a command whose caller reads only `stdout`. Call `result` once that has ended. */
export async function startForOutput(
  container: Container,
  command: readonly string[],
  options: ExecOptions,
): Promise<Pick<RunningCommand, 'stdin' | 'stdout'> & { result(): Promise<Omit<CommandResult, 'stdout'>> }> {
  const running = await start(container, [...TELL_EXIT_CODE, ...command], options);
  const complaints = text(running.stderr);
  return { stdin: running.stdin, stdout: running.stdout, result: async () => resultOf(running, await complaints) };
}

/** Runs a command to its end, whatever its exit code. */
export async function run(
  container: Container,
  command: readonly string[],
  { input = '', timeoutMs = DEFAULT_TIMEOUT_MS, signal, ...options }: RunOptions = {},
): Promise<CommandResult> {
  signal?.throwIfAborted();
  const running = await start(container, [...TELL_EXIT_CODE, ...command], options);
  const hangUp = (): void => void running.stdin.destroy();
  const deadline = AbortSignal.timeout(timeoutMs);
  deadline.addEventListener('abort', hangUp);
  signal?.addEventListener('abort', hangUp);
  running.stdin.end(input);
  const [stdout, stderr] = await Promise.all([text(running.stdout), text(running.stderr)]);
  signal?.removeEventListener('abort', hangUp);
  signal?.throwIfAborted();
  if (deadline.aborted) {
    throw new StagingError('timeout', `A command in ${container.id} did not finish in ${timeoutMs / 1000} s.`, {
      hint: 'Check the load and free disk space on the server, then try again.',
      output: stderr,
    });
  }
  return { ...(await resultOf(running, stderr)), stdout };
}

/** Hangs up on a command unless `waiting` settles in time. */
export function withinTimeLimit<T>(stdin: Duplex, timeoutMs: number, waiting: Promise<T>): Promise<T> {
  const timer = setTimeout(() => stdin.destroy(), timeoutMs);
  return waiting.finally(() => clearTimeout(timer));
}

async function resultOf(running: RunningCommand, stderr: string): Promise<Omit<CommandResult, 'stdout'>> {
  const told = TOLD.exec(stderr);
  if (told) return { exitCode: Number(told[1]), stderr: stderr.slice(0, told.index) };
  return { exitCode: await running.exitCode(), stderr };
}

/** The command that runs one of our scripts from `containers/`, which then need not be in the image. */
export function script(path: string, ...args: readonly (string | number)[]): string[] {
  return ['bash', '-c', readPackageFile(`containers/${path}`), path, ...args.map(String)];
}
