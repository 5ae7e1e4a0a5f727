import { messageOf, StagingError } from '../../core/errors.js';
import type { DoctorResult } from '../results.js';

export const CHECKS = [
  'config',
  'secrets',
  'git',
  'ssh',
  'docker',
  'images',
  'core',
  'plugins',
  'ports',
  'dns',
  'disk',
  'certificates',
] as const;

export type Check = (typeof CHECKS)[number];

/** A `fault` stops a deploy or keeps visitors out. `skipped`: it does not apply, or a fault elsewhere prevents it. */
export type Finding = DoctorResult['findings'][number] & { readonly check: Check };

export function ok(check: Check, message: string): Finding {
  return { check, status: 'ok', message, fix: null };
}

export function skipped(check: Check, message: string): Finding {
  return { check, status: 'skipped', message, fix: null };
}

export function warning(check: Check, message: string, fix: string): Finding {
  return { check, status: 'warning', message, fix };
}

export function fault(check: Check, message: string, fix: string): Finding {
  return { check, status: 'fault', message, fix };
}

/** The error that a deploy would have stopped with. */
export function faultFrom(check: Check, error: unknown): Finding {
  if (!(error instanceof StagingError)) {
    return fault(check, `The check itself failed: ${messageOf(error)}`, 'Fix any other fault, and run it again.');
  }
  return fault(check, `${error.message}\n${error.output ?? ''}`.trimEnd(), error.hint);
}

/** One check that throws does not end the others. */
export function attempt(
  check: Check,
  work: () => Promise<readonly Finding[]> | readonly Finding[],
): Promise<readonly Finding[]> {
  return Promise.resolve()
    .then(work)
    .catch((error: unknown) => [faultFrom(check, error)]);
}
