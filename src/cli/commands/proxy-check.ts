import { resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import { count } from '../../core/words.js';
import { checkTempestaConfig } from '../../proxy/tempesta/config/check.js';
import { readConfigFile, readIncludeFromDisk } from '../../proxy/tempesta/config/files.js';
import type { TempestaProblem } from '../../proxy/tempesta/config/problems.js';
import type { Context } from '../context.js';

export async function run(context: Context, file: string | undefined, { kind }: { kind?: string }): Promise<void> {
  if (file === undefined && kind === undefined) return checkSite(context);
  if (file === undefined || kind !== 'tempesta') {
    throw new UsageError('bad-usage', 'proxy check takes --kind tempesta and a file, or neither.', {
      hint: "With neither, it checks this site's rendered config. HAProxy and nginx check files themselves: haproxy -c -f FILE, nginx -t -c FILE.",
    });
  }
  checkFile(context, file, kind);
}

async function checkSite(context: Context): Promise<void> {
  const result = await context.site.checkProxy();
  context.result(result, `The config for ${result.proxies.join(' and ')} is valid.`);
}

function checkFile(context: Context, file: string, kind: string): void {
  const text = readConfigFile(resolve(context.directory, file));
  const problems = checkTempestaConfig(text, readIncludeFromDisk).map((problem) => ({ file, ...problem }));
  const errors = problems.filter(({ severity }) => severity === 'error').length;
  const summary = `${file}: ${count(errors, 'error')}, ${count(problems.length - errors, 'warning')}.`;
  context.result({ kind, file, ok: errors === 0, problems }, [...problems.map(describe), summary].join('\n'));
  if (errors > 0) process.exitCode = 1;
}

function describe({ file, line, column, severity, message, excerpt }: TempestaProblem & { file: string }): string {
  return `${file}:${line}:${column}: ${severity}: ${message}\n${excerpt.replace(/^/gm, '  ')}`;
}
