import { count } from '../../core/words.js';
import { loadConfig } from '../../site/config/load.js';
import { restore, type RestoreResult } from '../../workflows/restore.js';
import type { Context } from '../context.js';
import { localTime } from '../output/text.js';

interface Options {
  readonly ref?: string;
  readonly discard?: boolean;
}

export async function run(
  context: Context,
  environment: string,
  file: string,
  { ref, discard = false }: Options,
): Promise<void> {
  const result = await restore(await loadConfig(context.directory), { environment, file, ref, discard }, context);
  const { backup, release, commit, url } = result;
  const done = `Restored the backup of ${localTime(backup.createdAt)} to ${environment}, as release ${release} (${commit.slice(0, 7)}): ${url}`;
  context.result(result, [done, ...waysBack(result)].join('\n'));
}

function waysBack({ environment, previousRelease, uploads: { replaced, keptIn } }: RestoreResult): string[] {
  const data = `The data that it replaced is kept. To go back:\n  staging rollback ${environment} --to ${String(previousRelease)}`;
  const uploads = `It overwrote ${count(replaced, 'upload')}. To put back what was there:\n  staging exec ${environment} -- cp -a ${String(keptIn)}/. wp-content/uploads`;
  return [...(previousRelease === null ? [] : [data]), ...(keptIn === null ? [] : [uploads])];
}
