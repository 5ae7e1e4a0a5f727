import { UsageError } from '../../core/errors.js';
import { count } from '../../core/words.js';
import { findEnvironment, loadConfigFor } from '../../site/config/load.js';
import { planRewrite } from '../../wordpress/fields/rewrite-dump.js';
import type { Context } from '../context.js';
import { isStdout, openInput, writeOutput } from '../dump-io.js';
import { withRereadable } from '../rereadable.js';

export async function run(
  context: Context,
  environmentName: string,
  file: string | undefined,
  { output }: { readonly output?: string },
): Promise<void> {
  const { reporter, signal } = context;
  const takesStdout = isStdout(output);
  if (context.json && takesStdout) {
    throw new UsageError('json-needs-output', 'The dump and the result of --json cannot both go to stdout.', {
      hint: 'Add --output FILE.',
    });
  }
  const config = await loadConfigFor(context.directory, environmentName);
  const environment = findEnvironment(config, environmentName);
  const fields = environment.resolveFields();
  const options = { tablePrefix: config.tablePrefix, fromUrl: config.url, toUrl: environment.url, signal };

  const done = await withRereadable(await openInput(context, file), Infinity, async (dump) => {
    const rewrite = await planRewrite(dump, fields, options);
    return (await writeOutput(context, output, rewrite.chunks)) ? rewrite : undefined;
  });
  if (done === undefined) return;

  const { changed, warnings, mover } = done;
  for (const warning of [...config.warnings, ...warnings, ...(mover?.findings.warnings() ?? [])])
    reporter.warn(warning);
  const links = mover?.findings.replacements ?? 0;
  if (mover && links === 0) {
    reporter.warn(
      `The dump has no link to ${config.url}. If it is from another address, run "staging db replace" first.`,
    );
  }
  const summary =
    (changed.length > 0 ? `Set ${changed.join(', ')}.` : 'No field had to change.') +
    (mover ? ` Moved ${count(links, 'link')} to ${environment.url}.` : '');
  if (takesStdout) reporter.info(summary);
  else context.result({ environment: environment.name, changed, links, output }, summary);
}
