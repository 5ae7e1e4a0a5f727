import { loadConfigFor } from '../../site/config/load.js';
import { freeze } from '../../workflows/freeze.js';
import type { Context } from '../context.js';

export async function run(context: Context, environment: string, { message }: { message: string }): Promise<void> {
  const lock = await freeze(await loadConfigFor(context.directory, environment), environment, message, context);
  context.result({ environment, lock }, `Locked ${environment}, until "staging unlock ${environment}".`);
}
