const SLAB_BYTES = 128 * 1024;

let slab: Buffer = Buffer.alloc(0);
let used = 0;

/**
 * Room for a result whose length is not yet known, to be followed at once by `keep`. Node pools only buffers of
 * under 4 KB, and allocating one for each post costs more than filling it.
 */
export function reserve(maxBytes: number): Buffer {
  if (maxBytes > SLAB_BYTES) return Buffer.allocUnsafeSlow(maxBytes);
  if (used + maxBytes > slab.length) {
    slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
    used = 0;
  }
  return slab.subarray(used, used + maxBytes);
}

export function keep(room: Buffer, length: number): Buffer {
  if (room.length <= SLAB_BYTES) used += length;
  return room.subarray(0, length);
}
