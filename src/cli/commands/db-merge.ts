import { count, firstLines } from '../../core/words.js';
import { mergeFile } from '../../workflows/merge-file.js';
import type { Context } from '../context.js';

const SHOWN_CONFLICTS = 20;

export async function run(
  context: Context,
  base: string,
  ours: string,
  theirs: string,
  path: string | undefined,
): Promise<void> {
  const { directory, reporter, signal } = context;
  const result = await mergeFile({ directory, files: { base, ours, theirs }, path, signal });
  const { by, clean, conflicts } = result;
  const name = path ?? ours;
  if (by === 'text') reporter.info(`${name} cannot be merged by row, so it is merged as text.`);
  if (!clean) {
    const headline = `${name} has ${by === 'row' ? count(conflicts.length, 'conflict') : 'conflicts'}. Between the markers, keep the lines that are right.`;
    reporter.warn([headline, ...firstLines(conflicts, SHOWN_CONFLICTS)].join('\n  '));
    process.exitCode = 1;
  }
  context.result(result, '');
}
