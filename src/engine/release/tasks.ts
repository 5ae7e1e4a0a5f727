import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { Container } from 'dockerode';
import * as z from 'zod';
import type { Task } from '../../wordpress/tasks.js';
import { start } from '../exec.js';
import { DOCUMENT_ROOT, WEB_USER } from './layout.js';
import { phpProgram } from './php-program.js';
import { phpInterpreter } from './php.js';

/** A task, with only the arguments for which it failed. */
export interface FailedTask {
  readonly task: Task;
  readonly error: string;
}

/** The client of `containers/tasks/run.php`. Disposing of it before `run` runs nothing. */
export interface TaskRunner extends Disposable {
  /** Resolves once WordPress has loaded, or has failed to. */
  readonly ready: Promise<unknown>;
  /** What is `untried` was due after a call that ended PHP. */
  run(): Promise<{ failed: FailedTask[]; untried: Task[] }>;
}

export interface TaskRequest {
  readonly address: string;
  readonly tasks: readonly Task[];
  /** Whether visitors wait at the gate meanwhile. If not, the tasks run as in wp-admin. */
  readonly isAtGate: boolean;
  /** The schema on which WordPress loads, where it does so before the commit. */
  readonly rehearsal?: string;
}

type Argument = string | number | undefined;

const MARK = 'staging-task ';
const TIMEOUT_MS = 30 * 60_000;
const answerSchema = z.object({ error: z.string().nullish() });

/** Loads WordPress in a release's container, for tasks of one site. */
export async function startTasks(container: Container, request: TaskRequest): Promise<TaskRunner> {
  const command = [...phpInterpreter('1G'), '-r', phpProgram('tasks/run.php')];
  const { stdin, stdout, stderr } = await start(container, command, {
    user: WEB_USER,
    workingDirectory: DOCUMENT_ROOT,
  });
  const timer = setTimeout(() => stdin.destroy(), TIMEOUT_MS);
  const errorOutput = text(stderr);
  const answers = (async function* (): AsyncGenerator<z.infer<typeof answerSchema>> {
    for await (const line of createInterface({ input: stdout }))
      if (line.startsWith(MARK)) yield answerSchema.parse(JSON.parse(line.slice(MARK.length)));
  })();
  stdin.write(`${JSON.stringify(request)}\n`);
  const ready = answers.next();

  const whyEnded = async (): Promise<string> =>
    /^(?:PHP )?(?:Fatal|Parse) error: .*/m.exec(await errorOutput)?.[0].replaceAll(`${DOCUMENT_ROOT}/`, 'site/') ??
    'PHP ended before it had finished.';
  return {
    ready,
    async run() {
      if ((await ready).done) {
        const error = await whyEnded();
        return { failed: request.tasks.map((task) => ({ task, error })), untried: [] };
      }
      stdin.end('begin\n');
      const failed: FailedTask[] = [];
      const untried: Task[] = [];
      let hasEnded = false;
      for (const task of request.tasks) {
        const errors = new Map<Argument, string>();
        const skipped = new Set<Argument>();
        for (const argument of task.each ?? [undefined]) {
          if (hasEnded) {
            skipped.add(argument);
            continue;
          }
          const answer = await answers.next();
          hasEnded = answer.done === true;
          const error = answer.done ? await whyEnded() : answer.value.error;
          if (error) errors.set(argument, error);
        }
        const [error] = errors.values();
        if (error) failed.push({ task: { ...task, each: task.each?.filter((each) => errors.has(each)) }, error });
        if (skipped.size > 0) untried.push({ ...task, each: task.each?.filter((each) => skipped.has(each)) });
      }
      // Plugins put off some of their work until PHP shuts down.
      await answers.next();
      return { failed, untried };
    },
    [Symbol.dispose]() {
      clearTimeout(timer);
      stdin.destroy();
    },
  };
}
