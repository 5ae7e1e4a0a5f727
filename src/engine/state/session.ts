import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { Container } from 'dockerode';
import { StagingError } from '../../core/errors.js';
import { type RunningCommand, script, start, withinTimeLimit } from '../exec.js';

const HEARTBEAT_MS = 5_000;
const ANSWER_TIMEOUT_MS = 60_000;

/** The client of `containers/state/session.sh`. */
export class StateSession {
  readonly #waiting: ((answer: string | undefined) => void)[] = [];
  readonly #lost = new AbortController();
  readonly #ended: Promise<void>;
  readonly #heartbeat: NodeJS.Timeout;
  #closed = false;

  private constructor(private readonly command: RunningCommand) {
    this.#heartbeat = setInterval(() => command.stdin.write('ping\n'), HEARTBEAT_MS).unref();
    createInterface({ input: command.stdout }).on('line', (line) => this.#waiting.shift()?.(line));
    this.#ended = text(command.stderr).then((output) => {
      if (!this.#closed) this.#lost.abort(lostError(output));
      for (const settle of this.#waiting.splice(0)) settle(undefined);
    });
  }

  static async open(container: Container): Promise<StateSession> {
    const session = new StateSession(await start(container, script('state/session.sh')));
    await session.#nextAnswer();
    return session;
  }

  /** Aborts when the server has ended the session, and with it our locks. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  ask(...words: readonly string[]): Promise<string> {
    this.lost.throwIfAborted();
    this.command.stdin.write(`${words.join(' ')}\n`);
    return this.#nextAnswer();
  }

  /** Returns once the server has freed our locks. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#heartbeat);
    this.command.stdin.end();
    await withinTimeLimit(this.command.stdin, ANSWER_TIMEOUT_MS, this.#ended);
  }

  async #nextAnswer(): Promise<string> {
    const next = new Promise<string | undefined>((settle) => this.#waiting.push(settle));
    const answer = await withinTimeLimit(this.command.stdin, ANSWER_TIMEOUT_MS, next);
    if (answer === undefined) throw this.lost.reason;
    return answer;
  }
}

function lostError(output: string): StagingError {
  return new StagingError('state-lost', "Lost the connection to the server's state, and with it the lock.", {
    output,
    hint: 'Check that Docker is running and has free disk space, then run the command again: it picks up from here.',
  });
}
