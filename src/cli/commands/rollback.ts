import type { OnConflict } from '../../changeset/merge/types.js';
import { loadConfigFor } from '../../site/config/load.js';
import { rollback } from '../../workflows/rollback.js';
import type { Context } from '../context.js';
import { safe, seconds } from '../output/text.js';

interface Options {
  readonly to?: number;
  readonly onConflict: OnConflict;
  readonly discard?: boolean;
  readonly skipHooks?: boolean;
}

export async function run(
  context: Context,
  environment: string,
  { to, onConflict, discard = false, skipHooks = false }: Options,
): Promise<void> {
  const config = await loadConfigFor(context.directory, environment);
  const result = await rollback(config, { environment, to, onConflict, discard, skipHooks }, context);
  const { restored, release, commit, url, changes } = result;
  const headline = `Rolled ${environment} back to release ${restored} (${commit.slice(0, 7)}), as release ${release}, in ${seconds(performance.now())}: ${url}`;
  context.result(result, safe([headline, ...changes.map((line) => `  ${line}`)].join('\n')));
}
