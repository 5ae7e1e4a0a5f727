import type { CellEditor, Dump } from './dump.js';
import { readPieces } from './read.js';

// A smaller piece is joined with its neighbours, because a write costs more than copying it.
const LARGE_PIECE_BYTES = 64 * 1024;

/** The dump as plain SQL, in which nothing but the literals that the editor changed differs. */
export async function* rewriteDump(dump: Dump, editor: CellEditor): AsyncIterable<Buffer> {
  for await (const pieces of readPieces(dump, { editor })) {
    const small: Buffer[] = [];
    for (const { bytes } of pieces) {
      if (bytes.length < LARGE_PIECE_BYTES) {
        small.push(bytes);
        continue;
      }
      if (small.length > 0) yield join(small.splice(0));
      yield bytes;
    }
    if (small.length > 0) yield join(small);
  }
}

function join(parts: readonly Buffer[]): Buffer {
  return (parts.length === 1 ? parts[0] : undefined) ?? Buffer.concat(parts);
}
