import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const REPORT_MEMORY = new URL('report-memory.js', import.meta.url).href;

/** Runs a program with its output thrown away, so that the disk's speed does not blur the comparison. */
export async function measure(program, args) {
  const start = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe', 'pipe'] });
  const [stderr, peakBytes, [exitCode]] = await Promise.all([
    text(child.stderr),
    text(child.stdio[3]),
    once(child, 'close'),
  ]);
  if (exitCode !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stderr}`);
  return { seconds: (performance.now() - start) / 1000, peakMegabytes: Number(peakBytes) / 1e6, stderr };
}

/** The same for `staging`, from its start to its exit. Only this gives `peakMegabytes`. */
export function measureCli(args) {
  return measure(process.execPath, ['--import', REPORT_MEMORY, CLI, ...args]);
}

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
