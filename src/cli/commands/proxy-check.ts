import { resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import { count } from '../../core/words.js';
import { checkTempestaConfig } from '../../proxy/tempesta/config/check.js';
import { readConfigFile, readIncludeFromDisk } from '../../proxy/tempesta/config/files.js';
import type { Problem } from '../../proxy/tempesta/config/problems.js';
import type { Context } from '../context.js';
import { safe } from '../output/text.js';

export function run(context: Context, file: string | undefined, { kind }: { kind?: string }): Promise<void> {
  if (file === undefined || kind !== 'tempesta') {
    throw new UsageError('bad-usage', 'proxy check needs --kind tempesta and a file.', {
      hint: 'Run: staging proxy check --kind tempesta /etc/tempesta/tempesta_fw.conf',
    });
  }
  const text = readConfigFile(resolve(context.directory, file));
  const problems = checkTempestaConfig(text, readIncludeFromDisk).map((problem) => ({ file, ...problem }));
  const errors = problems.filter(({ severity }) => severity === 'error').length;
  const summary = `${file}: ${count(errors, 'error')}, ${count(problems.length - errors, 'warning')}.`;
  context.result({ kind, file, ok: errors === 0, problems }, safe([...problems.map(describe), summary].join('\n')));
  if (errors > 0) process.exitCode = 1;
  return Promise.resolve();
}

function describe({ file, line, column, severity, message, excerpt }: Problem & { file: string }): string {
  return `${file}:${line}:${column}: ${severity}: ${message}\n${excerpt.replace(/^/gm, '  ')}`;
}
