import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { Container } from 'dockerode';
import * as z from 'zod';
import { StagingError } from '../../core/errors.js';
import { chunksByLength } from '../../core/lists.js';
import { start, withinTimeLimit } from '../exec.js';
import { WEB_USER } from './layout.js';
import { phpProgram } from './php-program.js';
import { phpInterpreter } from './php.js';

export interface CommitStatement {
  readonly sql: string;
  /** How many rows the statement must match. */
  readonly rows?: number;
  /** The SQL that reverses the statement, for a table without transactions. */
  readonly undo?: string;
  readonly table?: string;
  /** An early statement runs before the gate closes and outside the transaction, so it may change only its session. */
  readonly isEarly?: boolean;
}

export interface Closing {
  /** How long to wait, with the gate still open, for slow requests that were running at the first attempt. */
  readonly slowMs: number;
  /** How long visitors may be held up while the other running requests end. */
  readonly patienceMs: number;
  /** Closes the gate even if some requests are still running. */
  readonly force: boolean;
}

/** After the commit, the release `from` forwards its requests to the release `to`, which is at `host`. */
export interface Handover {
  readonly from: number;
  readonly to: number;
  readonly host: string;
}

const answerSchema = z.object({
  status: z.enum(['busy', 'closed', 'stale', 'failed', 'committed']),
  /** A request that began earlier was still running. */
  overlaps: z.boolean(),
  error: z.string().optional(),
  table: z.string().nullish(),
});

export type GateAnswer = z.infer<typeof answerSchema>;

/** The client of `containers/commit/session.php`. Disposing of it opens the gate. */
export interface Gate extends AsyncDisposable {
  /** Sends the statements of the next commit. They are kept if the gate is busy. */
  load(statements: readonly CommitStatement[]): Promise<void>;
  /** An attempt that fails opens the gate, and another may follow. With `holds`, a commit leaves the gate closed. */
  ask(request: { readonly close?: Closing; readonly commit?: Handover; readonly holds: boolean }): Promise<GateAnswer>;
}

const ANSWER_TIMEOUT_MS = 300_000;
const LINE_CHARACTERS = 1_000_000;

/** Starts a commit session in the container. The gate stays open until it is asked to close. */
export async function startCommitSession(container: Container): Promise<Gate> {
  const command = [...phpInterpreter('-1'), '-r', phpProgram('commit/commit.php')];
  const { stdin, stdout, stderr } = await start(container, command, { user: WEB_USER });
  const answers = createInterface({ input: stdout })[Symbol.asyncIterator]();
  const errorOutput = text(stderr);

  return {
    async load(all) {
      for (const statements of chunksByLength(all, LINE_CHARACTERS, ({ sql }) => sql)) {
        // If the write fails, no answer comes either.
        const written = new Promise((resolve) => stdin.write(`${JSON.stringify({ statements })}\n`, resolve));
        await withinTimeLimit(stdin, ANSWER_TIMEOUT_MS, written);
      }
    },
    async ask(request) {
      stdin.write(`${JSON.stringify(request)}\n`);
      const timeoutMs = (request.close?.slowMs ?? 0) + ANSWER_TIMEOUT_MS;
      const line = await withinTimeLimit(stdin, timeoutMs, answers.next());
      if (!line.done) return answerSchema.parse(JSON.parse(line.value));
      throw new StagingError('commit-failed', 'The commit of the data did not report back.', {
        output: await errorOutput,
        hint: 'Check that the database is running, and that any wp-content/object-cache.php can reach its server. Then try again.',
      });
    },
    async [Symbol.asyncDispose]() {
      stdin.end();
      await withinTimeLimit(stdin, ANSWER_TIMEOUT_MS, errorOutput);
    },
  };
}
