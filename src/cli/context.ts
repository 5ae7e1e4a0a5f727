import type { Reporter } from '../core/reporter.js';

/** What every command gets from the flags that they all share. */
export interface Context {
  /** `-C DIR`, or the current folder; absolute. Relative paths on the command line start here, as they do for git. */
  readonly directory: string;
  readonly json: boolean;
  readonly reporter: Reporter;
  /** Aborts on Ctrl-C. */
  readonly signal: AbortSignal;
  /** Prints the command's result on stdout: `data` with `--json`, and `text` otherwise. */
  result(data: unknown, text: string): void;
}
