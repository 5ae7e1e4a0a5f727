import { messageOf } from '../core/errors.js';

export const NOT_MODIFIED = 304;
export const NOT_FOUND = 404;
export const CONFLICT = 409;

/** The result of `call`, or `undefined` if Docker answers with one of `statuses`. */
export async function unless<T>(statuses: readonly number[], call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof Error && 'statusCode' in error && statuses.some((status) => status === error.statusCode))
      return undefined;
    throw error;
  }
}

/** What Docker said, without the status line that dockerode puts before it. */
export function dockersReason(error: unknown): string {
  return messageOf(error)
    .replace(/^\(HTTP code \d+\)[^-]*- /, '')
    .trim();
}
