import { PRODUCTION } from '../../site/config/environment-rules.js';
import type { Context } from '../context.js';
import { type Options, run as snapshot } from './snapshot.js';

/** Every snapshot of production is scrubbed, so a pull is no more than one. */
export function run(context: Context, options: Options): Promise<void> {
  return snapshot(context, PRODUCTION, options);
}
