import type * as z from 'zod';
import { StagingError } from '../../core/errors.js';

// The errors here quote nothing from the file, which may hold secrets.

export function parseStoredJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw stateDamaged(file, text.trim() === '' ? 'it is empty' : 'it is not valid JSON');
  }
}

export function parseStored<T>(schema: z.ZodType<T>, stored: unknown, file: string): T {
  const { success, data, error } = schema.safeParse(stored, { jitless: true });
  if (success) return data;
  const key = error.issues[0]?.path.join('.');
  throw stateDamaged(file, key ? `it has no valid "${key}"` : 'it is not a JSON object');
}

export function stateDamaged(file: string, reason: string): StagingError {
  return new StagingError('state-damaged', `${file} is damaged: ${reason}.`, {
    hint: 'Put back a copy of the file. For the record or the secrets, "staging adopt ENV" rebuilds it from what runs.',
  });
}
