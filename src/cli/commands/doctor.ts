import { redact } from '../../core/secret.js';
import { count } from '../../core/words.js';
import { doctor } from '../../workflows/doctor.js';
import type { Finding } from '../../workflows/doctor/finding.js';
import type { Context } from '../context.js';
import { safe } from '../output/text.js';

const [STATUS_WIDTH, CHECK_WIDTH] = [9, 14];

export async function run(context: Context, environment: string | undefined): Promise<void> {
  const diagnosis = await doctor(context.directory, environment, context);
  const findings = diagnosis.findings.map((each) => ({
    ...each,
    message: redact(each.message),
    fix: each.fix && redact(each.fix),
  }));
  const total = (status: Finding['status']): string =>
    count(findings.filter((each) => each.status === status).length, status);
  context.result(
    { ...diagnosis, findings },
    safe([...findings.map(describe), '', `${total('fault')}, ${total('warning')}.`].join('\n')),
  );
  if (!diagnosis.ok) process.exitCode = 1;
}

function describe({ status, check, message, fix }: Finding): string {
  const text = fix === null ? message : `${message}\nFix: ${fix}`;
  const indented = text.replaceAll('\n', `\n${' '.repeat(STATUS_WIDTH + CHECK_WIDTH)}`);
  return `${status.padEnd(STATUS_WIDTH)}${check.padEnd(CHECK_WIDTH)}${indented}`;
}
