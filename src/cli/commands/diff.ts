import { redact } from '../../core/secret.js';
import type { DiffOptions } from '../../index.js';
import { streamDiff } from '../../library/diff.js';
import type { EnvironmentDiff } from '../../workflows/diff.js';
import type { Context } from '../context.js';
import { inChunks, writeOutput } from '../dump-io.js';
import { diffAsJson, diffAsText } from '../output/diff.js';
import { printable } from '../output/text.js';

export async function run(context: Context, environment: string, options: DiffOptions): Promise<void> {
  const isSame = await streamDiff(context.directory, environment, options, context, async (diff) => {
    const { rows, same, summary, changes, files, clashes } = diff;
    const closingKeys = (): object => ({ environment, same, summary, changes, files, clashes });
    await writeOutput(context, undefined, inChunks(context.json ? diffAsJson(rows, closingKeys) : asText(diff)));
    return same;
  });
  if (!isSame) process.exitCode ??= 1;
  else if (!context.json) context.reporter.info(`No difference: git has all the edits on ${environment}.`);
}

async function* asText({ lines, files, clashes, rows }: EnvironmentDiff): AsyncGenerator<string> {
  const sections = [
    lines,
    clashes.map((clash) => `! also changed in git: ${clash}`),
    files.map(({ path, change }) => `${change === 'written' ? '+' : '-'} ${path.replace(/\p{Cc}/gu, '?')}`),
  ];
  for (const section of sections) if (section.length > 0) yield printable(redact(`${section.join('\n')}\n\n`));
  yield* diffAsText(rows);
}
