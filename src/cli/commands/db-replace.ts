import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import { count } from '../../core/words.js';
import type { Dump } from '../../formats/sql/dump.js';
import { readSegments } from '../../formats/sql/read.js';
import { rewriteDump } from '../../formats/sql/rewrite.js';
import { parseAddress } from '../../wordpress/replace/address.js';
import type { Findings } from '../../wordpress/replace/findings.js';
import { createReplacer } from '../../wordpress/replace/replacer.js';
import { findSubsites } from '../../wordpress/replace/subsites.js';
import type { Context } from '../context.js';
import { isStdout, openInput, writeOutput } from '../dump-io.js';
import { withRereadable } from '../rereadable.js';

export interface Options {
  readonly linksOnly?: boolean;
  readonly dryRun?: boolean;
  readonly repair?: boolean;
  readonly output?: string;
}

export async function run(
  context: Context,
  old: string,
  replacement: string,
  file: string | undefined,
  { linksOnly, dryRun = false, repair, output }: Options,
): Promise<void> {
  const { reporter, signal } = context;
  const takesStdout = !dryRun && isStdout(output);
  if (context.json && takesStdout) {
    throw new UsageError('json-needs-output', 'The dump and the counts of --json cannot both go to stdout.', {
      hint: 'Add --output FILE or --dry-run.',
    });
  }
  if (
    file === undefined &&
    /\.sql(?:\.gz)?$/.test(replacement) &&
    existsSync(resolve(context.directory, replacement))
  ) {
    throw new UsageError('bad-usage', `${replacement} is a dump, so OLD or NEW is missing.`, {
      hint: 'Run "staging db replace OLD NEW FILE". If you do mean that text, and the dump is on stdin, give - as FILE.',
    });
  }
  const replace = async (dump: Dump, network?: readonly string[]): Promise<Findings | undefined> => {
    const replacer = createReplacer({ pairs: [{ from: old, to: replacement }], linksOnly, repair, network });
    if (!dryRun)
      return (await writeOutput(context, output, rewriteDump(dump, replacer))) ? replacer.findings : undefined;
    const segments = readSegments(dump, { editor: replacer, signal });
    while (!(await segments.next()).done);
    return replacer.findings;
  };
  const input = await openInput(context, file);
  const findings =
    parseAddress(old) === undefined
      ? await replace(input)
      : await withRereadable(input, 2, async (dump) => replace(dump, await findSubsites(dump, signal)));
  if (findings === undefined) return;

  for (const warning of findings.warnings()) reporter.warn(warning);
  if (findings.broken.count > 0 && !repair) reporter.info('Add --repair to correct the lengths in broken values.');
  const { replacements, tables, broken, repaired } = findings;
  const summary = summarize(findings, dryRun);
  if (takesStdout) reporter.info(summary);
  else context.result({ dryRun, replacements, tables, broken, repaired }, [...tabulate(findings), summary].join('\n'));
}

function tabulate({ tables }: Findings): string[] {
  if (tables.length === 0) return [];
  const width = Math.max('Table'.length, ...tables.map(({ table }) => table.length));
  const line = (table: string, values: string, replacements: string): string =>
    `${table.padEnd(width)}  ${values.padStart(9)}  ${replacements.padStart(12)}`;
  return [
    line('Table', 'Values', 'Replacements'),
    ...tables.map(({ table, values, replacements }) => line(table, String(values), String(replacements))),
  ];
}

function summarize({ replacements, tables, repaired }: Findings, dryRun: boolean): string {
  const [make, repair] = dryRun ? ['Would make', 'repair'] : ['Made', 'repaired'];
  const repairs = repaired.count > 0 ? `, and ${repair} ${count(repaired.count, 'value')}` : '';
  if (tables.length === 0) return 'Found nothing to replace.';
  return `${make} ${count(replacements, 'replacement')} in ${count(tables.length, 'table')}${repairs}.`;
}
