import { once } from 'node:events';
import type { Writable } from 'node:stream';

const HEADER_BYTES = 8;
const STDOUT = 1;

/**
 * Splits Docker's framed stream, and ends both outputs after it.
 * dockerode's own version ignores backpressure, so a large dump would pile up in memory.
 */
export async function demultiplex(source: AsyncIterable<Buffer>, stdout: Writable, stderr: Writable): Promise<void> {
  let header: Buffer = Buffer.alloc(0);
  let target = stdout;
  let remaining = 0;
  try {
    for await (let chunk of source) {
      while (chunk.length > 0) {
        const part = chunk.subarray(0, remaining > 0 ? remaining : HEADER_BYTES - header.length);
        chunk = chunk.subarray(part.length);
        if (remaining > 0) {
          remaining -= part.length;
          await write(target, part);
          continue;
        }
        header = Buffer.concat([header, part]);
        if (header.length < HEADER_BYTES) continue;
        target = header[0] === STDOUT ? stdout : stderr;
        remaining = header.readUInt32BE(4);
        header = Buffer.alloc(0);
      }
    }
  } finally {
    stdout.end();
    stderr.end();
  }
}

async function write(target: Writable, bytes: Buffer): Promise<void> {
  if (target.destroyed || target.write(bytes)) return;
  const waiting = new AbortController();
  const { signal } = waiting;
  await Promise.race([once(target, 'drain', { signal }), once(target, 'close', { signal })]).finally(() =>
    waiting.abort(),
  );
}
