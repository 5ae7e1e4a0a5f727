import { Secret } from '../../core/secret.js';
import type { Constants } from './fields.js';

/** The first of `names` that is defined, as text. */
export function constantText(constants: Constants, ...names: readonly string[]): string | undefined {
  const value = names.map((name) => constants[name]).find((candidate) => candidate !== undefined);
  return value instanceof Secret ? value.reveal() : value?.toString();
}
