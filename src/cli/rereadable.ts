import { open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, StagingError } from '../core/errors.js';
import type { Dump, DumpFile } from '../formats/sql/dump.js';
import { readChunks } from '../formats/sql/open.js';

const MOST_BYTES_IN_MEMORY = 8 << 20;

/**
 * Lets a pipe be read up to `readings` times, one after another. What a reading takes is kept for the next, in memory
 * or else in a temporary file, so the last one costs nothing.
 */
export async function withRereadable<T>(dump: Dump, readings: number, work: (dump: Dump) => Promise<T>): Promise<T> {
  const files = dump.map((file) => (file.sizeBytes === undefined ? new RereadableFile(file, readings) : file));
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
  /** A decompressor reads ahead, so one reading may still be fetching a chunk when the next begins. */
  private fetching: Promise<unknown> = Promise.resolve();
  private begun = 0;

  constructor(
    private readonly file: DumpFile,
    private readonly readings: number,
  ) {
    this.name = file.name;
  }

  async *open(): AsyncGenerator<Buffer> {
    const reading = ++this.begun;
    if (reading > this.readings) throw new Error(`${this.name} was read more often than planned.`);
    const source = (this.source ??= this.file.open()[Symbol.asyncIterator]());
    await this.fetching;
    yield* this.head;
    if (this.overflow) yield* readChunks(this.overflow.fd);
    while (reading === this.begun) {
      const fetching = this.fetch(source, reading < this.readings);
      this.fetching = fetching;
      const chunk = await fetching;
      if (chunk === undefined) return;
      yield chunk;
    }
  }

  /** An open pipe would keep the process alive after a failure. */
  async close(): Promise<void> {
    await this.source?.return?.();
    await this.overflow?.close();
  }

  private async fetch(source: AsyncIterator<Buffer>, keeps: boolean): Promise<Buffer | undefined> {
    const next = await source.next();
    if (next.done) return undefined;
    if (keeps) await this.keep(next.value);
    return next.value;
  }

  private async keep(chunk: Buffer): Promise<void> {
    if (this.headBytes < MOST_BYTES_IN_MEMORY) {
      this.head.push(chunk);
      this.headBytes += chunk.length;
      return;
    }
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
}

// A dump holds secrets. With no name, the file is gone when the process is, however that ends.
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `staging-${crypto.randomUUID()}`);
  const file = await open(path, 'ax+', 0o600);
  await rm(path);
  return file;
}
