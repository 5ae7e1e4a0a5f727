import { createLogUpdate } from 'log-update';
import type { Display, StepState } from './reporter.js';
import { colors, megabytes, seconds } from './text.js';

const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const FRAME_MS = 80;
// A short step gets no bar, which would only flicker.
const BAR_AFTER_MS = 400;
const BAR_WIDTH = 20;

/** Suits a terminal. Finished steps scroll up, and running ones are redrawn below them. */
export function liveDisplay(): Display {
  const update = createLogUpdate(process.stderr, { showCursor: true });
  const running = new Set<StepState>();
  const draw = (): void => {
    if (running.size > 0) update([...running].map(runningLine).join('\n'));
  };
  const timer = setInterval(draw, FRAME_MS).unref();
  const line = (text: string): void => {
    update.clear();
    process.stderr.write(`${text}\n`);
    draw();
  };

  return {
    line,
    begin(step) {
      running.add(step);
      draw();
    },
    end(step, succeeded) {
      running.delete(step);
      line(describe(succeeded ? colors.green('✔') : colors.red('✖'), step, step.detail));
    },
    close() {
      clearInterval(timer);
      update.clear();
    },
  };
}

function runningLine(step: StepState): string {
  const now = performance.now();
  const spinner = colors.cyan(SPINNER.charAt(Math.floor(now / FRAME_MS) % SPINNER.length));
  if (step.totalBytes === 0 || now - step.startedAt < BAR_AFTER_MS) return describe(spinner, step, step.detail);
  const filled = Math.round(BAR_WIDTH * Math.min(1, step.doneBytes / step.totalBytes));
  const bar = '█'.repeat(filled) + '░'.repeat(BAR_WIDTH - filled);
  return describe(spinner, step, `${bar} ${megabytes(step.doneBytes)}/${megabytes(step.totalBytes)} MB`);
}

function describe(symbol: string, { title, startedAt }: StepState, detail: string): string {
  const time = seconds(performance.now() - startedAt).padStart(6);
  return `${symbol} ${colors.dim(time)}  ${title}${detail && `  ${colors.dim(detail)}`}`;
}
