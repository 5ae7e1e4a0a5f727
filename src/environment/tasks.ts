import type { Container } from 'dockerode';
import { messageOf } from '../core/errors.js';
import { groupBy } from '../core/lists.js';
import type { Reporter } from '../core/reporter.js';
import { type FailedTask, startTasks, type TaskRunner } from '../engine/release/tasks.js';
import type { EnvironmentRecord } from '../engine/state/record.js';
import { oneLine } from '../wordpress/diff/shown.js';
import { withoutRowValues } from '../wordpress/scrub/database-errors.js';
import { isStillWanted, nameTask, type Task } from '../wordpress/tasks.js';
import type { LockedEnvironment } from './lock.js';
import { dropOldPages } from './route/cache.js';

/** Runs tasks site by site, and gives those that failed. It does not throw. */
export async function runTasks(container: Container, tasks: readonly Task[], isAtGate: boolean): Promise<FailedTask[]> {
  const failed: FailedTask[] = [];
  for (const [address, own] of groupBy(tasks, (task) => task.address)) {
    try {
      using runner = await startTasks(container, { address, tasks: own, isAtGate });
      failed.push(...(await runToEnd(container, runner, isAtGate)));
    } catch (error) {
      failed.push(...own.map((task) => ({ task, error: messageOf(error) })));
    }
  }
  return failed;
}

/** Runs a runner's tasks, with a new one for the rest each time that a task ends PHP. */
export async function runToEnd(container: Container, runner: TaskRunner, isAtGate: boolean): Promise<FailedTask[]> {
  const { failed, untried } = await runner.run();
  return [...failed, ...(await runTasks(container, untried, isAtGate))];
}

/** Runs the tasks that the record's live release has left, and gives the record with those that are left then. */
export async function finishTasks(
  environment: LockedEnvironment,
  record: EnvironmentRecord,
  done: readonly Task[] = [],
): Promise<EnvironmentRecord> {
  const { config, reporter } = environment;
  const { live } = record;
  if (!live?.tasks) return record;
  const tasks = live.tasks.filter((task) => !done.includes(task) && isStillWanted(task, config.data));
  const { container, name } = environment.release(live.release);
  const failed =
    tasks.length === 0 ? [] : await reporter.step("Run the plugins' tasks", () => runTasks(container, tasks, false));
  warnOfFailed(failed, 'The next command tries again.', reporter);
  // Visitors have had pages that were made before the rebuilds.
  if (tasks.length > 0) await dropOldPages(environment, record, [name]);
  return { ...record, live: { ...live, tasks: failed.length > 0 ? failed.map(({ task }) => task) : undefined } };
}

/** For a command that starts no release: tries again what the last one left, and saves the record. */
export async function retryTasks(
  environment: LockedEnvironment,
  record: EnvironmentRecord,
): Promise<EnvironmentRecord> {
  const finished = await finishTasks(environment, record);
  if (finished !== record) await environment.records.save(finished);
  return finished;
}

export function warnOfFailed(failed: readonly FailedTask[], next: string, reporter: Reporter): void {
  for (const { task, error } of failed) {
    reporter.warn(
      `${nameTask(task)} failed, so the site may show or charge what is out of date. ${next} ${withoutRowValues(oneLine(error)).slice(0, 300)}`,
    );
  }
}
