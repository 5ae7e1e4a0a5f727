import type { SiteReporter } from '../../index.js';
import { colors, printable } from './text.js';

export interface StepState {
  readonly title: string;
  readonly startedAt: number;
  detail: string;
  doneBytes: number;
  totalBytes: number;
}

/** Draws progress for one kind of output. */
export interface Display {
  begin(step: StepState): void;
  end(step: StepState, succeeded: boolean): void;
  line(text: string): void;
  close(): void;
}

export function displayReporter(
  display: Display,
  { verbose, signal }: { verbose: boolean; signal: AbortSignal },
): Required<SiteReporter> {
  let runningSteps = 0;
  signal.addEventListener('abort', () => {
    if (runningSteps > 0) display.line('Stopping safely. Press Ctrl-C again to stop at once.');
  });

  return {
    step(title) {
      const state: StepState = {
        title: printable(title),
        startedAt: performance.now(),
        detail: '',
        doneBytes: 0,
        totalBytes: 0,
      };
      runningSteps++;
      display.begin(state);
      return {
        progress: (doneBytes, totalBytes) => void Object.assign(state, { doneBytes, totalBytes }),
        detail: (detail) => void Object.assign(state, { detail: printable(detail) }),
        end(succeeded) {
          runningSteps--;
          display.end(state, succeeded);
        },
      };
    },
    info: (message) => display.line(printable(message)),
    warn: (message) => display.line(`${colors.yellow('warning:')} ${printable(message)}`),
    debug(message) {
      if (verbose) display.line(colors.dim(printable(message)));
    },
  };
}
