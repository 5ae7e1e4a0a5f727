import { createInterface } from 'node:readline/promises';
import { isatty } from 'node:tty';
import { messageOf } from '../core/errors.js';
import { allowHeapTuning, keepHeapSmall } from '../core/heap.js';
import { currentMask } from '../core/secret.js';
import { openSite, StagingError } from '../index.js';
import { runCall } from '../library/call.js';
import { maskError } from '../library/mask-error.js';
import type { Context } from './context.js';
import { abortOnInterrupt } from './interrupt.js';
import { printFailure } from './output/failure.js';
import { plainDisplay } from './output/plain-display.js';
import { displayReporter } from './output/reporter.js';
import { isWriteFault, watchOutput } from './output/streams.js';
import { isLive, printable } from './output/text.js';

export interface GlobalFlags {
  readonly C?: string;
  readonly json?: boolean;
  readonly yes?: boolean;
  readonly verbose?: boolean;
}

export interface CommandTraits {
  /** Replaces every failure's exit code. A diff needs it, because its 1 means "different". */
  readonly failureCode?: 2;
  /** The heap never shrinks again, so such a command limits it before its code loads. */
  readonly readsWholeDatabase?: true;
}

/** Runs a command with its context, and turns whatever it throws into a message and an exit code. */
export async function executeCommand(
  flags: GlobalFlags,
  { failureCode, readsWholeDatabase }: CommandTraits,
  command: (context: Context) => Promise<void>,
): Promise<void> {
  allowHeapTuning();
  if (readsWholeDatabase) keepHeapSmall();
  const { json = false, yes = false, verbose = false } = flags;
  // Loading the live display takes a tenth of a short command's time, so a pipe or a CI log does without.
  const display = isLive
    ? (await import('./output/live-display.js')).liveDisplay()
    : plainDisplay((line) => process.stderr.write(`${line}\n`));
  const fail = (thrown: unknown): void => {
    display.close();
    // An uncaught error has not been through the library, but is still in the scope of the call that threw it.
    const error = maskError(thrown, currentMask());
    printFailure(error, { json, verbose });
    process.exitCode = failureCode ?? error.exitCode;
  };
  const stop = (error: Error): void => {
    fail(error);
    process.exit();
  };
  watchOutput(failureCode ?? 1);
  process.on('uncaughtException', stop);
  const signal = abortOnInterrupt(stop);

  const reporter = displayReporter(display, { verbose, signal });
  const ask = (question: string): Promise<boolean> => {
    reporter.info(question);
    return askToGoOn(signal);
  };
  const options = { reporter, signal, confirm: yes || (isatty(0) && isatty(2) && ask) };
  const result = (data: unknown, text: string): void => {
    process.stdout.write(json ? `${JSON.stringify(data, null, 2)}\n` : text && `${printable(text)}\n`, (error) => {
      if (error && isWriteFault(error)) printFailure(unwritable(error), { json: false, verbose });
    });
  };

  try {
    const site = openSite(flags.C, options);
    await runCall(options, {}, (io) => command({ ...io, site, directory: site.directory, json, result }));
    display.close();
  } catch (error) {
    fail(error);
    if (signal.aborted) leaveStalledPipes();
  }
}

const STALLED_AFTER_MS = 1000;

/** A pipe whose other end has stalled would keep the process alive, though the command is over. */
function leaveStalledPipes(): void {
  if (process.stdout.writableLength > 0) process.exit();
  // Even `process.exit` waits for a thread that is blocked on a named pipe. The signal's own action does not.
  const end = (): void => void process.removeAllListeners('SIGINT').kill(process.pid, 'SIGINT');
  setTimeout(end, STALLED_AFTER_MS).unref();
}

function unwritable(error: Error): StagingError {
  return new StagingError('cannot-write', `The command is done, but cannot write its result: ${messageOf(error)}`, {
    hint: 'Check that the disk has room, or send the output elsewhere.',
  });
}

async function askToGoOn(signal: AbortSignal): Promise<boolean> {
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D close the prompt with no answer.
  const closed = new Promise<string>((resolve) => prompt.once('close', () => resolve('')));
  try {
    const answer = await Promise.race([prompt.question('Go on? [y/N] ', { signal }).catch(() => ''), closed]);
    return /^y(es)?$/i.test(answer.trim());
  } finally {
    prompt.close();
  }
}
