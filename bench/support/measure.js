import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const REPORT_MEMORY = new URL('report-memory.js', import.meta.url).href;
const TIMED = '"$@"; code=$?; times >&4; exit $code';

/** Runs a program with its output thrown away, so that the disk's speed does not blur the comparison. */
export async function measure(program, args, expectedExitCode = 0) {
  const start = performance.now();
  const child = spawn('bash', ['-c', TIMED, 'bash', program, ...args], {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'],
  });
  const [stderr, peakBytes, times, [exitCode]] = await Promise.all([
    text(child.stderr),
    text(child.stdio[3]),
    text(child.stdio[4]),
    once(child, 'close'),
  ]);
  if (exitCode !== expectedExitCode) throw new Error(`${program} ${args.join(' ')} failed:\n${stderr}`);
  const seconds = (performance.now() - start) / 1000;
  const cpuSeconds = [...times.matchAll(/(\d+)m(\d+)\D(\d+)s/g)].reduce(
    (sum, [, minutes, whole, part]) => sum + minutes * 60 + Number(`${whole}.${part}`),
    0,
  );
  return { seconds, cpuSeconds, peakMegabytes: Number(peakBytes) / 1e6, stderr };
}

/** The same for a Node script, from its start to its exit. Only this gives `peakMegabytes`. */
export function measureScript(script, args, expectedExitCode) {
  return measure(process.execPath, ['--import', REPORT_MEMORY, script, ...args], expectedExitCode);
}

export function measureCli(args, expectedExitCode) {
  return measureScript(CLI, args, expectedExitCode);
}

/** Gives each command's samples. The commands take turns, so that a busy spell on the machine costs them alike. */
export async function inTurns(runs, commands) {
  const samples = Object.fromEntries(Object.keys(commands).map((name) => [name, []]));
  for (let round = 0; round < runs; round++) {
    for (const [name, command] of Object.entries(commands)) samples[name].push(await command());
  }
  return samples;
}

export function compare(name, samples, baselineSamples, target, clock = 'seconds') {
  const [value, baseline] = [samples, baselineSamples].map((list) => median(list.map((sample) => sample[clock])));
  return { name, value, unit: 's', baseline, ratio: value / baseline, target };
}

export function memory(name, samples) {
  const value = Math.max(...samples.map(({ peakMegabytes }) => peakMegabytes));
  return { name: `${name}, peak memory`, value, unit: 'MB', target: 'at most 200 MB' };
}

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
