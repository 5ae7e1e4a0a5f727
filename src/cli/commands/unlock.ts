import { loadConfigFor } from '../../site/config/load.js';
import { describeFreeze, unfreeze } from '../../workflows/freeze.js';
import type { Context } from '../context.js';
import { safe } from '../output/text.js';

export async function run(context: Context, environment: string): Promise<void> {
  const lifted = await unfreeze(await loadConfigFor(context.directory, environment), environment, context);
  const text = lifted
    ? `Unlocked ${environment}. It was locked ${describeFreeze(lifted)}`
    : `Nothing to do: ${environment} is not locked.`;
  context.result({ environment, lifted: lifted ?? null }, safe(text));
}
