import type { StagingError } from '../../core/errors.js';
import { count } from '../../core/words.js';
import type { DeployResult, PlanResult, PromoteResult, SnapshotResult } from '../../workflows/results.js';
import { printable } from '../output/text.js';

type Failure = Pick<StagingError, 'message' | 'hint' | 'output'>;

export interface Report {
  readonly headline: string;
  readonly summary: string;
  readonly outputs: Readonly<Record<string, string>>;
  readonly failure?: Failure;
}

// GitHub drops a summary of over a megabyte.
const MAX_LINES = 200;
const MAX_LINE_LENGTH = 500;

export function promoteReport({ snapshot, deploy }: PromoteResult): Report {
  return releaseReport(deploy, snapshot.changed ? [`Committed from ${snapshot.environment}: ${snapshot.summary}`] : []);
}

export function snapshotReport({ changed, environment, summary, commit }: SnapshotResult): Report {
  const headline = changed ? `Committed the edits on ${environment}` : `git has all the edits on ${environment}`;
  const outputs = { commit: commit ?? '', changed: String(changed) };
  return { headline, summary: page(headline, changed ? [summary] : []), outputs };
}

export function failureReport(failure: Failure): Report {
  const lines = [...(failure.output?.trimEnd().split('\n') ?? []), failure.hint];
  return { headline: failure.message, summary: page(`Failed: ${failure.message}`, lines), outputs: {}, failure };
}

/** A plan fails wherever the deploy would stop. `isConfirmed` says whether the workflow agrees to what a deploy asks. */
export function planReport(plan: PlanResult, isConfirmed: boolean): Report {
  const { environment, conflicts } = plan;
  const reasons = reasonsToStop(plan, isConfirmed);
  const settled = !plan.wouldStop && conflicts.length > 0 ? ['It would settle these conflicts:', ...conflicts] : [];
  const report = releaseReport(plan, settled);
  if (reasons.length === 0) return report;
  const failure = {
    message: `The deploy to ${environment} would stop.`,
    output: reasons.flatMap(({ lines }) => lines).join('\n'),
    hint: reasons.map(({ hint }) => hint).join(' '),
  };
  const stopped = failureReport(failure);
  return { ...stopped, outputs: report.outputs, summary: `${stopped.summary}\n${report.summary}` };
}

function reasonsToStop(plan: PlanResult, isConfirmed: boolean): { lines: readonly string[]; hint: string }[] {
  const { environment, locked, wouldStop, conflicts, changed, consequences } = plan;
  return [
    locked !== null && {
      lines: [`${environment} is locked, ${locked}`],
      hint: `After "staging unlock ${environment}", run this job again.`,
    },
    wouldStop && {
      lines: ['git and the live data conflict:', ...conflicts],
      hint: 'Make the two sides agree, or give this workflow and the one that deploys the same "on-conflict".',
    },
    changed &&
      !isConfirmed &&
      consequences.length > 0 && {
        lines: ['It would ask first, and a workflow has nobody to answer:', ...consequences],
        hint: 'Deploy this from a terminal, or give this workflow and the one that deploys "confirm: true".',
      },
  ].filter((reason) => reason !== false);
}

export function releaseReport(result: DeployResult & Partial<PlanResult>, first: readonly string[] = []): Report {
  const { environment, url, changed, release, commit, dryRun, files } = result;
  const name = `release ${release} (${commit.slice(0, 7)})`;
  const done = dryRun ? `Would deploy ${name} to ${environment}` : `${environment} now serves ${name}`;
  const headline = `${changed ? done : `Nothing to do: ${name} is already live on ${environment}`}: ${url}`;
  const lines = [
    ...first,
    ...(result.consequences ?? []),
    ...result.changes,
    ...(result.fields ?? []).map((field) => `Set the field ${field}`),
    ...(files?.written ?? []).map((path) => `Send ${path}`),
    ...(files?.removed ?? []).map((path) => `Remove ${path}`),
  ];
  return {
    headline,
    summary: page(headline, lines),
    outputs: { release: String(release), url, commit, changed: String(changed) },
  };
}

/** GitHub reads no Markdown inside HTML that has no blank line, so a post's title stays text. */
function page(headline: string, lines: readonly string[]): string {
  const more = lines.length > MAX_LINES ? [`and ${count(lines.length - MAX_LINES, 'other line')}`] : [];
  const items = [...lines.slice(0, MAX_LINES), ...more].map((line) => `<li>${asText(line)}</li>`);
  return [`<h3>${asText(headline)}</h3>`, ...(items.length > 0 ? ['<ul>', ...items, '</ul>'] : [])].join('\n');
}

function asText(line: string): string {
  const escaped = printable(line).replace(/[&<>\r\n]/g, (character) => `&#${character.charCodeAt(0)};`);
  return line.length > MAX_LINE_LENGTH ? `${asText(line.slice(0, MAX_LINE_LENGTH))}…` : escaped;
}
