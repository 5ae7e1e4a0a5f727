import { resolve } from 'node:path';
import { count } from '../../core/words.js';
import { loadConfig } from '../../site/config/load.js';
import { backup } from '../../workflows/backup.js';
import type { Context } from '../context.js';
import { megabytes } from '../output/text.js';

export async function run(context: Context, environment: string, options: { output?: string }): Promise<void> {
  // A final slash says that a folder is meant, and resolve() drops it.
  const output =
    options.output === undefined
      ? undefined
      : resolve(context.directory, options.output) + (options.output.endsWith('/') ? '/' : '');
  const result = await backup(await loadConfig(context.directory), { environment, output }, context);
  const { uploads, sizeBytes, path } = result;
  context.result(
    result,
    `Backed up the database of ${environment} and ${count(uploads.files, 'upload')} (${megabytes(sizeBytes)} MB): ${path}`,
  );
}
