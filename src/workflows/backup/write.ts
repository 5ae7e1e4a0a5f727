import { createReadStream } from 'node:fs';
import { type FileHandle, open, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { pack } from 'tar-stream';
import { StagingError } from '../../core/errors.js';
import type { BackupResult } from '../results.js';
import {
  CHECKSUMS,
  checksumLine,
  DATABASE,
  type BackupEntry,
  isUpload,
  MANIFEST,
  readEntries,
  showName,
} from './entries.js';
import type { BackupManifest } from './manifest.js';

const PRIVATE = 0o600;

/**
 * Makes a backup in `scratch`, which holds the database's dump already. `uploads` is a tar of that folder, whose
 * entries are copied byte for byte.
 */
export async function writeBackup(
  scratch: string,
  manifest: BackupManifest,
  uploads: AsyncIterable<Buffer>,
): Promise<Pick<BackupResult, 'path' | 'sizeBytes' | 'uploads'>> {
  const path = join(scratch, 'backup.partial');
  await writeFile(join(scratch, MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`, { mode: PRIVATE });
  await using file = await open(path, 'ax', PRIVATE);
  await using checksums = await open(join(scratch, CHECKSUMS), 'ax', PRIVATE);
  const totals = { files: 0, sizeBytes: 0 };

  for (const name of [MANIFEST, DATABASE]) {
    for await (const entry of append(file, tarOf(scratch, name))) await checksums.appendFile(checksumLine(entry));
  }
  for await (const entry of append(file, uploads)) {
    if (!isUpload(entry)) throw strayEntry(entry);
    if (!entry.isFile) continue;
    await checksums.appendFile(checksumLine(entry));
    totals.files++;
    totals.sizeBytes += entry.sizeBytes;
  }
  for await (const chunk of tarOf(scratch, CHECKSUMS)) await file.appendFile(chunk);
  await file.sync();
  return { path, sizeBytes: (await file.stat()).size, uploads: totals };
}

/** Adds a tar to `file`, less the zeros that end it. */
async function* append(file: FileHandle, tar: AsyncIterable<Buffer>): AsyncGenerator<BackupEntry> {
  const { size } = await file.stat();
  async function* copied(): AsyncGenerator<Buffer> {
    for await (const chunk of tar) {
      await file.appendFile(chunk);
      yield chunk;
    }
  }
  let end = 0;
  for await (const entry of readEntries(copied())) {
    end = entry.end;
    yield entry;
  }
  await file.truncate(size + end);
}

/** A whole tar of one file. */
async function* tarOf(folder: string, name: string): AsyncGenerator<Buffer> {
  const path = join(folder, name);
  const archive = pack();
  const entry = archive.entry({ name, mode: PRIVATE, size: (await stat(path)).size });
  // An error also destroys the archive, so it arrives below.
  pipeline(createReadStream(path), entry).catch(() => undefined);
  archive.finalize();
  const chunks: AsyncIterable<Buffer> = Readable.from(archive, { objectMode: false });
  yield* chunks;
}

function strayEntry({ name }: BackupEntry): StagingError {
  return new StagingError('uploads-failed', `The server sent ${showName(name)}, which is not an upload.`, {
    hint: 'Check that "images.wordpress" has GNU tar.',
  });
}
