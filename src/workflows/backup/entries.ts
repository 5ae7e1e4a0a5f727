import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { extract, type Header } from 'tar-stream';
import { StagingError } from '../../core/errors.js';
import { RESTORE_FOLDER } from '../../engine/release/layout.js';

/** A backup is a tar of these, in this order. */
export const MANIFEST = 'manifest.json';
export const DATABASE = 'database.sql.gz';
const UPLOADS = 'uploads';
export const CHECKSUMS = 'SHA256SUMS';

/** A file or a folder in a tar. */
export interface BackupEntry {
  /** A character for each byte, as old uploads have names in any encoding. */
  readonly name: string;
  readonly isFile: boolean;
  readonly sizeBytes: number;
  /** Where its content starts, and where the next entry does. */
  readonly start: number;
  readonly end: number;
  readonly sha256: string;
  /** For the manifest only. */
  readonly content: Buffer | undefined;
}

const BLOCK_BYTES = 512;
export const END_OF_TAR = Buffer.alloc(2 * BLOCK_BYTES);
const LARGEST_MANIFEST_BYTES = 16 * 1024 * 1024;
const EXTRACT_OPTIONS = { filenameEncoding: 'latin1', highWaterMark: 128 * 1024 };

/** Reads a tar through. It throws at an entry that could be unpacked anywhere but in its place. */
export async function* readEntries(tar: AsyncIterable<Buffer>): AsyncGenerator<BackupEntry> {
  const reader = extract(EXTRACT_OPTIONS);
  // An error also destroys the reader, so it arrives below.
  pipeline(Readable.from(tar, { objectMode: false }), reader).catch(() => undefined);
  for await (const entry of reader) {
    refuseUnsafe(entry.header);
    const { name, type, size } = entry.header;
    const hash = createHash('sha256');
    const kept: Buffer[] | undefined = name === MANIFEST && size <= LARGEST_MANIFEST_BYTES ? [] : undefined;
    for await (const chunk of entry) {
      if (!Buffer.isBuffer(chunk)) continue;
      hash.update(chunk);
      kept?.push(chunk);
    }
    const start = entry.offset + BLOCK_BYTES;
    const end = start + Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;
    const content = kept && Buffer.concat(kept);
    yield { name, isFile: type === 'file', sizeBytes: size, start, end, sha256: hash.digest('hex'), content };
  }
}

export function isUpload({ name, isFile }: BackupEntry): boolean {
  const [top, next] = name.split('/');
  return top === UPLOADS && next !== RESTORE_FOLDER && (next !== undefined || !isFile);
}

/** A file's line as `sha256sum` writes it. */
export function checksumLine({ name, sha256 }: BackupEntry): Buffer {
  const escaped = name.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
  return Buffer.from(`${escaped === name ? '' : '\\'}${sha256}  ${escaped}\n`, 'latin1');
}

export function showName(name: string): string {
  return JSON.stringify(Buffer.from(name, 'latin1').toString().slice(0, 200));
}

function refuseUnsafe({ name, type, size, pax }: Header): void {
  const parts = (type === 'directory' ? name.replace(/\/$/, '') : name).split('/');
  let fault: string | undefined;
  if (parts.some((part) => /^\.{0,2}$/.test(part))) fault = 'is a path that could lead out of its folder';
  else if (type === 'link' || type === 'symlink') fault = 'is a link';
  else if (type !== 'file' && (type !== 'directory' || size > 0)) fault = 'is neither a file nor a folder';
  // Such headers can give an entry another name in the eyes of the server's tar.
  else if (pax) fault = 'has extended attributes';
  if (fault === undefined) return;
  throw new StagingError('backup-unsafe', `In the backup, ${showName(name)} ${fault}.`, {
    hint: 'staging writes no such entry, so something else has changed the file. Use another backup.',
  });
}
