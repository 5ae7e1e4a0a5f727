export interface StepState {
  readonly title: string;
  readonly startedAt: number;
  detail: string;
  doneBytes: number;
  totalBytes: number;
}

/** How progress looks on stderr. */
export interface Display {
  begin(step: StepState): void;
  end(step: StepState, succeeded: boolean): void;
  line(text: string): void;
  close(): void;
}
