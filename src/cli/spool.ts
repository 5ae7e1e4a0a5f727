import { randomBytes } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, StagingError } from '../core/errors.js';
import type { Dump, DumpFile } from '../formats/sql/dump.js';

// Larger buffers outlive a young collection more often, and then wait for a full one.
const READ_BYTES = 128 * 1024;

/** Runs `work` on a dump that can be read again and again. A pipe, which has no size, is first copied to a file. */
export async function withSpooled<T>(dump: Dump, work: (dump: Dump) => Promise<T>): Promise<T> {
  const [pipe] = dump;
  if (pipe === undefined || dump.length > 1 || pipe.sizeBytes !== undefined) return work(dump);

  const path = join(tmpdir(), `staging-${randomBytes(8).toString('hex')}.sql`);
  const file = await open(path, 'wx+', 0o600).catch((error: unknown) => cannotSpool(pipe, error));
  try {
    // The open file outlives its name, so not even a kill leaves the site's data behind.
    await rm(path);
    for await (const chunk of pipe.open())
      await file.writeFile(chunk).catch((error: unknown) => cannotSpool(pipe, error));
    return await work([{ name: pipe.name, sizeBytes: (await file.stat()).size, open: () => readAll(file) }]);
  } finally {
    await file.close();
  }
}

async function* readAll(file: FileHandle): AsyncIterable<Buffer> {
  for (let position = 0; ;) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(READ_BYTES), 0, READ_BYTES, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

function cannotSpool({ name }: DumpFile, cause: unknown): never {
  throw new StagingError('cannot-spool', `Cannot keep a copy of ${name} in ${tmpdir()}: ${messageOf(cause)}.`, {
    hint: 'Give the dump as a file, or set TMPDIR to a folder with room for it.',
    cause,
  });
}
