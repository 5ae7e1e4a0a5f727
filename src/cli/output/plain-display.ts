import type { Display, StepState } from './reporter.js';
import { seconds } from './text.js';

const REMINDER_MS = 10_000;

/** Suits a pipe or a CI log. It prints a line as each step begins and ends, and a reminder while a long one runs. */
export function plainDisplay(line: (text: string) => void): Display {
  const reminders = new Map<StepState, NodeJS.Timeout>();
  const elapsed = (step: StepState): string => seconds(performance.now() - step.startedAt);
  const remind = (step: StepState): void => {
    const share = step.totalBytes > 0 ? `${Math.floor((100 * step.doneBytes) / step.totalBytes)}%` : 'still at work';
    line(`${step.title}: ${share} after ${elapsed(step)}`);
  };

  return {
    line,
    begin(step) {
      line(`${step.title}...`);
      reminders.set(step, setInterval(remind, REMINDER_MS, step).unref());
    },
    end(step, succeeded) {
      clearInterval(reminders.get(step));
      const detail = step.detail && ` (${step.detail})`;
      line(`${step.title}: ${succeeded ? 'done in' : 'stopped after'} ${elapsed(step)}${detail}`);
    },
    close: () => reminders.forEach(clearInterval),
  };
}
