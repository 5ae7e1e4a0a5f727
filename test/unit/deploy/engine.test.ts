import { PassThrough, Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { negotiateApiVersion } from '../../../src/engine/connect.js';
import { demultiplex } from '../../../src/engine/demultiplex.js';
import { parseRecord } from '../../../src/engine/state/record.js';

test.for([
  ['1.12', '1.41', '1.41'],
  ['1.2', '1.9', '1.9'],
  ['1.24', '1.44', '1.44'],
  ['1.24', '1.100', '1.44'],
  ['1.44', '1.52', '1.44'],
  ['1.100', '1.120', '1.100'],
  [undefined, '1.47', '1.44'],
])('an engine that offers API %s to %s is spoken to in %s', ([oldest, newest, chosen]) => {
  expect(negotiateApiVersion(oldest, newest)).toBe(chosen);
});

describe('demultiplex', () => {
  function frame(stream, content) {
    const header = Buffer.from([stream, 0, 0, 0, 0, 0, 0, 0]);
    header.writeUInt32BE(content.length, 4);
    return Buffer.concat([header, Buffer.from(content)]);
  }

  function split(source) {
    const [stdout, stderr] = [new PassThrough(), new PassThrough()];
    return { stdout, stderr, done: demultiplex(source, stdout, stderr) };
  }

  test('gives each output its bytes, wherever the chunks are cut', async () => {
    const frames = fc.array(fc.tuple(fc.constantFrom(1, 2), fc.uint8Array({ maxLength: 300, size: 'max' })));
    const property = fc.asyncProperty(frames, fc.integer({ min: 1, max: 40 }), async (sent, chunkBytes) => {
      const whole = Buffer.concat(sent.map(([stream, content]) => frame(stream, content)));
      const chunks = [];
      for (let at = 0; at < whole.length; at += chunkBytes) chunks.push(whole.subarray(at, at + chunkBytes));
      const { stdout, stderr, done } = split(Readable.from(chunks));
      const sentTo = (wanted) => Buffer.concat(sent.flatMap(([stream, content]) => (stream === wanted ? content : [])));

      expect(await Promise.all([buffer(stdout), buffer(stderr), done])).toEqual([sentTo(1), sentTo(2), undefined]);
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test('reads no further while an output is full, and goes on when its reader leaves', async () => {
    let read = 0;
    async function* source() {
      for (; read < 50; read++) yield frame(1, Buffer.alloc(1 << 20));
      yield frame(2, 'the end');
    }
    const { stdout, stderr, done } = split(source());
    await nextTurn();
    expect(read).toBe(0);

    stdout.destroy();
    await done;
    expect(await text(stderr)).toBe('the end');
  });

  test('ends both outputs when the connection breaks, and passes the error on', async () => {
    async function* source() {
      yield frame(1, 'so far');
      throw new Error('connection reset');
    }
    const { stdout, stderr, done } = split(source());

    await expect(done).rejects.toThrow('connection reset');
    expect([await text(stdout), await text(stderr)]).toEqual(['so far', '']);
  });
});

test("a record of a newer format is refused, and a later version's keys survive", () => {
  const record = { format: 1, site: 'shop', environment: 'production', releases: [], later: 1 };
  expect(parseRecord(record)).toEqual(record);
  expect(() => parseRecord({ format: 2 })).toThrow(
    "The server's state has format 2, and this version of staging reads up to 1.",
  );
});
