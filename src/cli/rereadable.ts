import { randomBytes } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, StagingError } from '../core/errors.js';
import type { Dump, DumpFile } from '../formats/sql/dump.js';

const MOST_BYTES_IN_MEMORY = 16 << 20;
const READ_BYTES = 1 << 20;

/** Lets a pipe be read twice. What the first reading takes is kept, in memory or else in a temporary file. */
export async function withRereadable<T>(dump: Dump, work: (dump: Dump) => Promise<T>): Promise<T> {
  const files = dump.map((file) => (file.sizeBytes === undefined ? new RereadableFile(file) : file));
  try {
    return await work(files);
  } finally {
    for (const file of files) if (file instanceof RereadableFile) await file.close();
  }
}

class RereadableFile implements DumpFile {
  readonly name: string;
  private source: AsyncIterator<Buffer> | undefined;
  private readonly head: Buffer[] = [];
  private headBytes = 0;
  private overflow: FileHandle | undefined;
  /** A decompressor reads ahead, so the first reading may still be fetching a chunk when the second begins. */
  private fetching: Promise<unknown> = Promise.resolve();
  private isReplaying = false;

  constructor(private readonly file: DumpFile) {
    this.name = file.name;
  }

  open(): AsyncIterable<Buffer> {
    if (this.source !== undefined) return this.replay(this.source);
    this.source = this.file.open()[Symbol.asyncIterator]();
    return this.record(this.source);
  }

  /** An open pipe would keep the process alive after a failure. */
  async close(): Promise<void> {
    await this.source?.return?.();
    await this.overflow?.close();
  }

  private async *record(source: AsyncIterator<Buffer>): AsyncGenerator<Buffer> {
    while (!this.isReplaying) {
      const fetching = this.fetch(source);
      this.fetching = fetching;
      const chunk = await fetching;
      if (chunk === undefined) return;
      yield chunk;
    }
  }

  private async fetch(source: AsyncIterator<Buffer>): Promise<Buffer | undefined> {
    const next = await source.next();
    if (next.done) return undefined;
    if (this.headBytes < MOST_BYTES_IN_MEMORY) {
      this.head.push(next.value);
      this.headBytes += next.value.length;
    } else {
      await this.spill(next.value);
    }
    return next.value;
  }

  private async spill(chunk: Buffer): Promise<void> {
    try {
      this.overflow ??= await openNameless();
      await this.overflow.appendFile(chunk);
    } catch (cause) {
      throw new StagingError('cannot-write', `Cannot keep ${this.name} in ${tmpdir()}: ${messageOf(cause)}.`, {
        hint: 'Save the dump to a file and give its path, or set TMPDIR to a folder with more room.',
        cause,
      });
    }
  }

  private async *replay(source: AsyncIterator<Buffer>): AsyncGenerator<Buffer> {
    this.isReplaying = true;
    await this.fetching;
    yield* this.head.splice(0);
    if (this.overflow) yield* this.overflow.createReadStream({ start: 0, highWaterMark: READ_BYTES });
    for (let next = await source.next(); !next.done; next = await source.next()) yield next.value;
  }
}

// A dump holds secrets. With no name, the file is gone when the process is, however that ends.
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `staging-${randomBytes(8).toString('hex')}`);
  const file = await open(path, 'ax+', 0o600);
  await rm(path);
  return file;
}
