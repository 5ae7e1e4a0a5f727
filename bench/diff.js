import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeDump } from './support/make-dump.js';
import { compare, inTurns, measureCli, memory } from './support/measure.js';

const DIFFERENT = 1;

/** `db diff` against one pass of `db replace`: with no change, and after a move that changes every tenth row. */
export default async function benchmark({ megabytes, runs }) {
  const directory = await mkdtemp(join(tmpdir(), 'staging-bench-'));
  const [before, after] = ['before.sql', 'after.sql'].map((name) => join(directory, name));
  try {
    await makeDump(before, { megabytes });
    const { replace, ...diffs } = await inTurns(runs, {
      replace: () => measureCli(['db', 'replace', 'https://example.com', 'https://example.org', before, '-o', after]),
      'no change': () => measureCli(['db', 'diff', before, before]),
      'after a move': () => measureCli(['db', 'diff', before, after], DIFFERENT),
    });
    return Object.entries(diffs).flatMap(([shape, samples]) => {
      const name = `db diff, ${megabytes} MB, ${shape}`;
      const time = compare(`${name}, processor time against db replace`, samples, replace, 'none', 'cpuSeconds');
      return [time, memory(name, samples)];
    });
  } finally {
    await rm(directory, { recursive: true });
  }
}
