import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { Container } from 'dockerode';
import * as z from 'zod';
import { StagingError } from '../../core/errors.js';
import { start } from '../exec.js';
import { WEB_USER } from './layout.js';
import { phpCommand } from './php.js';

export interface Statement {
  readonly sql: string;
  /** How many rows it must find. */
  readonly rows?: number;
  /** For a table without transactions. */
  readonly undo?: string;
  readonly table?: string;
}

export interface Closing {
  /** How long to wait, with the gate still open, for requests that have run for over a second. */
  readonly slowMs: number;
  /** How long visitors may be held up while the others end. */
  readonly patienceMs: number;
  /** Goes on although some have not. */
  readonly force: boolean;
}

/** After it, the release `from` hands its requests to `to`, which is at `host`. */
export interface Commit {
  readonly statements: readonly Statement[];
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

/** Our end of `containers/release/commit.php`. Disposing of it opens the gate. */
export interface Gate extends AsyncDisposable {
  /** With `holds`, the gate stays closed for the next request. */
  ask(request: { readonly close?: Closing; readonly commit?: Commit; readonly holds: boolean }): Promise<GateAnswer>;
}

const TIMEOUT_MS = 300_000;

export async function reachGate(container: Container): Promise<Gate> {
  const { stdin, stdout, stderr } = await start(container, phpCommand('commit.php', '-1'), { user: WEB_USER });
  const timer = setTimeout(() => stdin.destroy(), TIMEOUT_MS);
  const answers = createInterface({ input: stdout })[Symbol.asyncIterator]();
  const complaints = text(stderr);
  return {
    async ask(request) {
      stdin.write(`${JSON.stringify(request)}\n`);
      const line = await answers.next();
      if (!line.done) return answerSchema.parse(JSON.parse(line.value));
      throw new StagingError('commit-failed', 'The commit of the data did not report back.', {
        output: await complaints,
        hint: 'Check that the database is running, and that any wp-content/object-cache.php can reach its server. Then try again.',
      });
    },
    async [Symbol.asyncDispose]() {
      stdin.end();
      await complaints;
      clearTimeout(timer);
    },
  };
}
