// Usage: npm run bench -- [--json] [--megabytes N] [--runs N] [name...]
// Each other file in this folder is a benchmark. It measures the built CLI.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';

const known = readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith('.js') && file !== 'run.js')
  .map((file) => file.slice(0, -'.js'.length));
const { json, names, options } = readArguments();

// Node would take 0.1 s over those certificates at every start, which few users' machines do.
delete process.env.NODE_EXTRA_CA_CERTS;

const results = [];
for (const name of names) {
  console.error(`Running ${name}...`);
  const { default: benchmark } = await import(`./${name}.js`);
  for (const result of await benchmark(options)) results.push({ benchmark: name, ...result });
}
const machine = `${availableParallelism()} cores, ${cpus()[0]?.model}, Node ${process.versions.node}`;
console.log(json ? JSON.stringify({ machine, results }, null, 2) : `${table(results)}\n\n${machine}`);

function readArguments() {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: { json: { type: 'boolean' }, megabytes: { type: 'string' }, runs: { type: 'string' } },
    });
    const unknown = positionals.find((name) => !known.includes(name));
    if (unknown !== undefined) throw new Error(`There is no benchmark "${unknown}". Choose from: ${known.join(', ')}.`);
    const options = { megabytes: count(values, 'megabytes', 200), runs: count(values, 'runs', 5) };
    return { json: values.json, names: positionals.length > 0 ? positionals : known, options };
  } catch (error) {
    console.error(error.message);
    process.exit(2);
  }
}

function count(values, name, fallback) {
  const number = Number(values[name] ?? fallback);
  if (!Number.isInteger(number) || number < 1) throw new Error(`--${name} takes a whole number above 0.`);
  return number;
}

function table(results) {
  const show = (value, unit = '') =>
    value === undefined ? '' : `${typeof value === 'number' ? Number(value.toPrecision(3)) : value} ${unit}`.trim();
  const rows = [
    ['Measure', 'Value', 'Baseline', 'Ratio', 'Target'],
    ...results.map(({ name, value, unit, baseline, ratio, target }) => [
      name,
      show(value, unit),
      show(baseline, unit),
      show(ratio),
      show(target),
    ]),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (row) => row.map((cell, column) => cell.padEnd(widths[column])).join('  ');
  return rows.map((row) => line(row).trimEnd()).join('\n');
}
