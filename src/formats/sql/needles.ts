// The bytes that some tool writes with a backslash, or doubles.
// eslint-disable-next-line no-control-regex
const ESCAPABLE = /[\0\x08\t\n\r\x1a'"\\/]/;
const GRAM_BYTES = 4;
const HASH_BITS = 13;
// Without the bit in which a letter's cases differ.
const CASELESS = 0xdfdfdfdf;
// A gram's places in the needles are the bits of one table entry.
const LONGEST_STRIDE = 16;
const LOWER_CASE = Uint8Array.from({ length: 256 }, (_, byte) => (byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte));

/**
 * Turns needles in values into needles in SQL: the longest part of each that reads the same however it is escaped.
 * Undefined when some needle has no such part, so that every row has to be looked at.
 */
export function rawNeedles(needles: readonly Buffer[] | undefined): NeedleSet | undefined {
  const parts = needles?.map((needle) =>
    needle
      .toString('latin1')
      .split(ESCAPABLE)
      .reduce((longest, part) => (part.length > longest.length ? part : longest)),
  );
  if (parts === undefined || parts.includes('')) return undefined;
  return new NeedleSet(parts.map((part) => Buffer.from(part, 'latin1')));
}

/**
 * Finds any of some needles, in any ASCII case, in one pass that skips most bytes. It samples four bytes (a gram) at
 * strides so short that every needle covers one sample, and compares only where a needle has that gram.
 */
export class NeedleSet {
  readonly #needles: readonly Uint8Array[];
  readonly #offsetsByGram = new Uint16Array(1 << HASH_BITS);
  readonly #gramMask: number;
  readonly #stride: number;

  constructor(needles: readonly Buffer[]) {
    this.#needles = needles.map((needle) => Uint8Array.from(needle, (byte) => LOWER_CASE[byte] ?? byte));
    const shortest = Math.min(...needles.map(({ length }) => length));
    const gramBytes = Math.min(GRAM_BYTES, shortest);
    this.#gramMask = (CASELESS >>> (8 * (GRAM_BYTES - gramBytes))) | 0;
    this.#stride = Math.min(shortest - gramBytes + 1, LONGEST_STRIDE);
    for (const needle of needles) {
      const padded = viewOf(Buffer.concat([needle, Buffer.alloc(GRAM_BYTES)]));
      for (let offset = 0; offset < this.#stride; offset++) {
        const gram = gramAt(padded, offset, this.#gramMask);
        this.#offsetsByGram[gram] = (this.#offsetsByGram[gram] ?? 0) | (1 << offset);
      }
    }
  }

  /** Where the first needle from `from` on starts, or the length of `bytes`. */
  find(bytes: DataView, from: number): number {
    const last = bytes.byteLength - GRAM_BYTES;
    let at = from + this.#stride - 1;
    for (; (at = this.#nextSample(bytes, at, last)) <= last; at += this.#stride) {
      for (let offsets = this.#offsetsByGram[gramAt(bytes, at, this.#gramMask)] ?? 0; offsets !== 0;) {
        const farthest = 31 - Math.clz32(offsets);
        if (this.#startsAt(bytes, at - farthest)) return at - farthest;
        offsets ^= 1 << farthest;
      }
    }
    for (at -= this.#stride - 1; at < bytes.byteLength; at++) if (this.#startsAt(bytes, at)) return at;
    return bytes.byteLength;
  }

  #nextSample(bytes: DataView, from: number, last: number): number {
    const offsetsByGram = this.#offsetsByGram;
    const mask = this.#gramMask;
    const stride = this.#stride;
    let at = from;
    while (at <= last && offsetsByGram[gramAt(bytes, at, mask)] === 0) at += stride;
    return at;
  }

  #startsAt(bytes: DataView, start: number): boolean {
    for (const needle of this.#needles) {
      let same = 0;
      const most = Math.min(needle.length, bytes.byteLength - start);
      while (same < most && LOWER_CASE[bytes.getUint8(start + same)] === needle[same]) same++;
      if (same === needle.length) return true;
    }
    return false;
  }
}

/** Tells whether stretches of SQL hold a needle. Asked in order, it searches each byte once. */
export class NeedleFinder {
  readonly #bytes: DataView;
  #hit = -1;

  constructor(
    bytes: Buffer,
    private readonly needles: NeedleSet,
  ) {
    this.#bytes = viewOf(bytes);
  }

  /** `start` must never decrease. */
  isIn(start: number, end: number): boolean {
    if (this.#hit < start) this.#hit = this.needles.find(this.#bytes, start);
    return this.#hit < end;
  }
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads four bytes at once, and hashes the bits of them that `mask` keeps. */
function gramAt(bytes: DataView, at: number, mask: number): number {
  return Math.imul(bytes.getInt32(at, true) & mask, 0x9e3779b1) >>> (32 - HASH_BITS);
}
