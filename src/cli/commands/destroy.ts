import { loadConfigFor } from '../../site/config/load.js';
import { destroy } from '../../workflows/destroy.js';
import type { Context } from '../context.js';

export async function run(context: Context, environment: string): Promise<void> {
  const destroyed = await destroy(await loadConfigFor(context.directory, environment), environment, context);
  const text = destroyed ? `Destroyed ${environment}.` : `Nothing to do: ${environment} is not deployed.`;
  context.result({ environment, destroyed }, text);
}
