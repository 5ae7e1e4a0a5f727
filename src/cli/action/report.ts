import * as z from 'zod';
import { count } from '../../core/words.js';

const paths = z.array(z.string());
const releaseSchema = z.object({
  environment: z.string(),
  url: z.string(),
  changed: z.boolean(),
  release: z.number(),
  commit: z.string(),
  dryRun: z.boolean().default(false),
  changes: z.array(z.string()).default([]),
  files: z.object({ written: paths, removed: paths }).optional(),
  fields: z.array(z.string()).nullish(),
  consequences: z.array(z.string()).default([]),
});
const snapshotSchema = z.object({
  environment: z.string(),
  changed: z.boolean(),
  summary: z.string(),
  commit: z.string().nullable(),
});
const failureSchema = z.object({ message: z.string(), hint: z.string(), output: z.string().optional() });
const answerSchema = z.union([
  z.object({ error: failureSchema }),
  z.object({ snapshot: snapshotSchema, deploy: releaseSchema }),
  releaseSchema,
  snapshotSchema,
]);

export type Failure = z.infer<typeof failureSchema>;

export interface Report {
  readonly headline: string;
  readonly summary: string;
  readonly outputs: Readonly<Record<string, string>>;
  readonly failure?: Failure;
}

// GitHub drops a summary of over a megabyte.
const MAX_LINES = 200;
const MAX_LINE_LENGTH = 500;

/** From what a command printed with `--json`. */
export function reportOf(json: unknown): Report {
  const answer = answerSchema.parse(json);
  if ('error' in answer) return failureReport(answer.error);
  if ('deploy' in answer) {
    const { changed, environment, summary } = answer.snapshot;
    return releaseReport(answer.deploy, changed ? [`Committed from ${environment}: ${summary}`] : []);
  }
  if ('release' in answer) return releaseReport(answer, []);
  const { changed, environment, summary, commit } = answer;
  const headline = changed ? `Committed the edits on ${environment}` : `git has all the edits on ${environment}`;
  const outputs = { commit: commit ?? '', changed: String(changed) };
  return { headline, summary: page(headline, changed ? [summary] : []), outputs };
}

export function failureReport(failure: Failure): Report {
  const lines = [...(failure.output?.split('\n') ?? []), failure.hint];
  return { headline: failure.message, summary: page(`Failed: ${failure.message}`, lines), outputs: {}, failure };
}

function releaseReport(result: z.infer<typeof releaseSchema>, first: readonly string[]): Report {
  const { environment, url, changed, release, commit, dryRun, files } = result;
  const name = `release ${release} (${commit.slice(0, 7)})`;
  const done = dryRun ? `Would deploy ${name} to ${environment}` : `${environment} now serves ${name}`;
  const headline = `${changed ? done : `Nothing to do: ${name} is already live on ${environment}`}: ${url}`;
  const lines = [
    ...first,
    ...result.consequences,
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

/** HTML with no blank line, inside which GitHub reads no Markdown: a post's title stays text. */
function page(headline: string, lines: readonly string[]): string {
  const more = lines.length > MAX_LINES ? [`and ${count(lines.length - MAX_LINES, 'other line')}`] : [];
  const items = [...lines.slice(0, MAX_LINES), ...more].map((line) => `<li>${asText(line)}</li>`);
  return [`<h3>${asText(headline)}</h3>`, ...(items.length > 0 ? ['<ul>', ...items, '</ul>'] : [])].join('\n');
}

function asText(line: string): string {
  const escaped = line.replace(/[&<>\r\n]/g, (character) => `&#${character.charCodeAt(0)};`);
  return line.length > MAX_LINE_LENGTH ? `${asText(line.slice(0, MAX_LINE_LENGTH))}…` : escaped;
}
