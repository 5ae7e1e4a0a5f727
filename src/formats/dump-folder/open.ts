import { readdir } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { codeOf, StagingError, UsageError } from '../../core/errors.js';
import type { Dump } from '../sql/dump.js';
import { fileDump } from '../sql/open.js';
import { orderDumpFiles } from './order.js';

/** The dump in a folder on disk. It has no files when the folder holds no SQL. */
export async function folderDump(directory: string): Promise<Dump> {
  const paths = await listFolder(directory);
  if (paths.includes('metadata') && paths.some((path) => /-schema\.sql(?:\.\w+)?$/.test(path))) {
    throw new StagingError('not-a-dump', `${directory} is a mydumper export, not an SQL dump.`, {
      hint: 'Load it with myloader, then export the database with mysqldump.',
    });
  }
  return orderDumpFiles(paths).flatMap((path) => fileDump(join(directory, path)));
}

export async function listFolder(directory: string): Promise<string[]> {
  try {
    return (await readdir(directory, { recursive: true })).map((path) => path.replaceAll(sep, '/'));
  } catch (cause) {
    if (codeOf(cause) !== 'ENOENT' && codeOf(cause) !== 'ENOTDIR') throw cause;
    const fault = codeOf(cause) === 'ENOENT' ? 'does not exist' : 'is not a folder';
    throw new UsageError('dump-missing', `${directory} ${fault}.`, { hint: 'Check the path of the dump.', cause });
  }
}
