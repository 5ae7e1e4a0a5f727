import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeDump } from './support/make-dump.js';
import { measure, measureCli, median } from './support/measure.js';

const OLD = 'https://example.com';
const NEW = 'https://staging.example.org';
const CONFIG = `name: bench
url: ${OLD}
environments:
  production: {}
  staging:
    route: { host: staging.example.com }
    fields:
      options:
        widget_3: { title: Staging }
`;

/** `db replace` against sed, and the memory and growth of `db replace` and `db rewrite` at ten times the size. */
export default async function benchmark({ megabytes, runs }) {
  const directory = await mkdtemp(join(tmpdir(), 'staging-bench-'));
  const dump = join(directory, 'dump.sql');
  const commands = {
    sed: () => measure('sed', [`s|${OLD}|${NEW}|g`, dump]),
    replace: () => didWork(measureCli(['db', 'replace', OLD, NEW, dump])),
    rewrite: () => didWork(measureCli(['-C', directory, 'db', 'rewrite', 'staging', dump])),
  };
  const run = async (shape, names, times) => {
    await makeDump(dump, shape);
    return inTurns(commands, names, times);
  };
  try {
    await writeFile(join(directory, 'staging.yml'), CONFIG);
    const dense = await run({ megabytes, everyRowMatches: true }, ['sed', 'replace'], runs);
    const small = await run({ megabytes }, ['sed', 'replace', 'rewrite'], runs);
    const large = await run({ megabytes: megabytes * 10 }, ['replace', 'rewrite'], 1);
    const [size, largeSize] = [`${megabytes} MB`, `${megabytes * 10} MB`];
    return [
      compare(`db replace, ${size}, against sed`, small.replace, small.sed, 'ratio at most 3'),
      compare(`db replace, ${size}, every row matches, against sed`, dense.replace, dense.sed, 'none'),
      memory(`db replace, ${size}, every row matches`, dense.replace),
      ...['replace', 'rewrite'].flatMap((name) => [
        memory(`db ${name}, ${size}`, small[name]),
        memory(`db ${name}, ${largeSize}`, large[name]),
        compare(`db ${name}, ${largeSize}, against ${size}`, large[name], small[name], 'ratio about 10 or less'),
      ]),
    ];
  } finally {
    await rm(directory, { recursive: true });
  }
}

// The commands take turns, so that a busy spell on the machine costs them alike.
async function inTurns(commands, names, times) {
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < times; round++) for (const name of names) samples[name].push(await commands[name]());
  return samples;
}

async function didWork(measuring) {
  const sample = await measuring;
  if (!/(?:Made|Moved) [1-9]/.test(sample.stderr)) throw new Error(`The run changed nothing:\n${sample.stderr}`);
  return sample;
}

function compare(name, samples, baselineSamples, target) {
  const [value, baseline] = [samples, baselineSamples].map((list) => median(list.map(({ seconds }) => seconds)));
  return { name, value, unit: 's', baseline, ratio: value / baseline, target };
}

function memory(name, samples) {
  const value = Math.max(...samples.map(({ peakMegabytes }) => peakMegabytes));
  return { name: `${name}, peak memory`, value, unit: 'MB', target: 'at most 200 MB' };
}
