import { UsageError } from '../../core/errors.js';

export const CONFIG_FILE = 'staging.yml';
const MAX_SHOWN = 20;

export type Path = readonly PropertyKey[];

/** Something wrong at an offset in the file. The message never quotes a value: any of them may be a password. */
export interface Problem {
  readonly offset: number;
  readonly message: string;
}

export function configError(source: string, problems: readonly Problem[]): UsageError {
  const inOrder = problems.toSorted((a, b) => a.offset - b.offset);
  const lines = [...new Set(inOrder.slice(0, MAX_SHOWN).map((problem) => describeProblem(source, problem)))];
  if (problems.length > MAX_SHOWN) lines.push(`...and ${problems.length - MAX_SHOWN} more.`);
  return new UsageError('invalid-config', lines.join('\n'), {
    hint: `Correct ${CONFIG_FILE}, then run the command again.`,
  });
}

export function describeProblem(source: string, { offset, message }: Problem): string {
  const lines = source.slice(0, offset).split('\n');
  return `${CONFIG_FILE}:${lines.length}:${(lines.at(-1) ?? '').length + 1}: ${message}`;
}

/** Such as `environments.staging.fields.rows[0].table`. */
export function describePath(path: Path): string {
  if (path.length === 0) return 'the config';
  const parts = path.map((key) => {
    if (typeof key === 'number') return `[${key}]`;
    return /^[\w-]+$/.test(String(key)) ? `.${String(key)}` : `.${JSON.stringify(String(key))}`;
  });
  return parts.join('').replace(/^\./, '');
}
