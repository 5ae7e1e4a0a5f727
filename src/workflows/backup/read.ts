import { createHash } from 'node:crypto';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { codeOf, messageOf, StagingError, UsageError } from '../../core/errors.js';
import type { UploadsTar } from '../../environment/uploads.js';
import type { Dump } from '../../formats/sql/dump.js';
import type { ReadOptions } from '../../formats/sql/read.js';
import type { BackupResult } from '../results.js';
import {
  CHECKSUMS,
  checksumLine,
  DATABASE,
  END_OF_TAR,
  type BackupEntry,
  isUpload,
  MANIFEST,
  readEntries,
  showName,
} from './entries.js';
import { backupDamaged, type BackupManifest, notABackup, parseManifest } from './manifest.js';

/** A backup that was read through and found whole. Its file stays open, so that another cannot take its place. */
export interface Backup extends AsyncDisposable {
  readonly manifest: BackupManifest;
  readonly dump: Dump;
  readonly uploads: BackupResult['uploads'];
  readonly uploadsTar: UploadsTar;
}

interface Contents extends Pick<Backup, 'manifest' | 'uploads'> {
  readonly database: BackupEntry;
  readonly uploadsEnd: number;
}

type Options = Omit<ReadOptions, 'editor'>;

const READ_BYTES = 128 * 1024;

/** `name` is what errors call it. */
export async function openBackup(path: string, name: string, options: Options = {}): Promise<Backup> {
  const file = await openFile(path, name);
  try {
    const { manifest, database, uploads, uploadsEnd } = await verify(file, name, options);
    const { start, sizeBytes } = database;
    return {
      manifest,
      dump: [{ name: `${DATABASE} in ${name}`, sizeBytes, open: () => readRange(file, start, start + sizeBytes) }],
      uploads,
      uploadsTar: {
        sizeBytes: uploadsEnd - database.end + END_OF_TAR.length,
        async *open() {
          yield* readRange(file, database.end, uploadsEnd);
          yield END_OF_TAR;
        },
      },
      [Symbol.asyncDispose]: () => file.close(),
    };
  } catch (error) {
    await file.close();
    throw error;
  }
}

async function verify(file: FileHandle, name: string, options: Options): Promise<Contents> {
  const { size } = await file.stat();
  // The list of checksums is made again and compared by its own digest, which takes no memory.
  const listed = createHash('sha256');
  const uploads = { files: 0, sizeBytes: 0 };
  let manifest: BackupManifest | undefined;
  let database: BackupEntry | undefined;
  let checksums: BackupEntry | undefined;
  let uploadsEnd = 0;
  try {
    for await (const entry of readEntries(readRange(file, 0, size, options))) {
      if (!manifest) manifest = parseManifest(name, entry.name === MANIFEST ? entry.content : undefined);
      else if (!database && entry.name === DATABASE) database = entry;
      else if (database && !checksums && entry.name === CHECKSUMS) checksums = entry;
      else if (!database || checksums || !isUpload(entry))
        throw backupDamaged(name, `${showName(entry.name)} is out of place`);
      else if (entry.isFile) {
        uploads.files++;
        uploads.sizeBytes += entry.sizeBytes;
      }
      if (checksums) continue;
      if (entry.isFile) listed.update(checksumLine(entry));
      uploadsEnd = entry.end;
    }
  } catch (error) {
    options.signal?.throwIfAborted();
    if (error instanceof StagingError && (manifest || error.code !== 'backup-unsafe')) throw error;
    if (!(error instanceof StagingError) && codeOf(error) !== undefined) throw unreadable(name, error);
    throw manifest ? backupDamaged(name, 'the archive breaks off', error) : notABackup(name);
  }
  if (!manifest) throw notABackup(name);
  if (!database || !checksums || size < checksums.end + END_OF_TAR.length)
    throw backupDamaged(name, 'it ends too soon');
  if (listed.digest('hex') !== checksums.sha256) throw backupDamaged(name, 'its files do not match their checksums');
  return { manifest, database, uploads, uploadsEnd };
}

async function* readRange(
  file: FileHandle,
  start: number,
  end: number,
  { signal, onProgress }: Options = {},
): AsyncGenerator<Buffer> {
  for (let position = start; position < end;) {
    signal?.throwIfAborted();
    const chunk = Buffer.allocUnsafeSlow(Math.min(READ_BYTES, end - position));
    const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
    if (bytesRead === 0) throw backupDamaged('The backup', 'it shrank while it was being read');
    position += bytesRead;
    onProgress?.(position - start, end - start);
    yield chunk.subarray(0, bytesRead);
  }
}

async function openFile(path: string, name: string): Promise<FileHandle> {
  try {
    // Opening a pipe would wait for its writer.
    if ((await stat(path)).isFile()) return await open(path);
  } catch (error) {
    throw unreadable(name, error);
  }
  throw new UsageError('backup-unreadable', `${name} is not a regular file.`, {
    hint: 'Give the path of a backup on disk: it is read once to check it, and again to restore it.',
  });
}

function unreadable(name: string, cause: unknown): UsageError {
  const fault = codeOf(cause) === 'ENOENT' ? 'does not exist' : `cannot be read: ${messageOf(cause)}`;
  return new UsageError('backup-unreadable', `${name} ${fault}.`, {
    hint: 'Check the path of the backup, and that you may read it.',
    cause,
  });
}
