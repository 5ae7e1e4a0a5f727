import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/dumps.js';

// What only a real process shows: stdin, stdout and exit codes. The rest is in test/unit/replace.
const COMMAND = ['dist/cli/main.js', 'db', 'replace', 'https://example.com', 'https://example.org'];
const row = (host) => `INSERT INTO wp_options VALUES (1,'home','https://${host}','yes');\n`;
const replace = (options, ...args) =>
  execa(process.execPath, [...COMMAND, ...args], {
    reject: false,
    stripFinalNewline: false,
    timeout: 30_000,
    ...options,
  });

test('the dump goes from stdin to stdout, and the summary to stderr', async () => {
  expect(await replace({ input: row('example.com') })).toMatchObject({
    exitCode: 0,
    stdout: row('example.org'),
    stderr: 'Made 1 replacement in 1 table.\n',
  });
});

test('a reader that leaves early ends the run quietly', async () => {
  const running = replace({ input: row('example.com').repeat(100_000), buffer: { stdout: false } });
  running.stdout.once('data', () => running.stdout.destroy());
  expect(await running).toMatchObject({ exitCode: 0, stderr: '' });
});

test('what is no dump is refused without waiting for its end', async () => {
  const running = replace({});
  running.stdin.write(`<html>${'x'.repeat(5000)}`);
  const { exitCode, stdout, stderr, timedOut } = await running;
  expect({ exitCode, stdout, timedOut }).toEqual({ exitCode: 1, stdout: '', timedOut: false });
  expect(stderr).toContain('stdin is an HTML page, not an SQL dump.');
});

test('Ctrl-C ends a run whose reader takes nothing more', async () => {
  const running = spawn(process.execPath, COMMAND, { timeout: 30_000, killSignal: 'SIGKILL' });
  running.stdin.on('error', () => undefined).end(row('example.com').repeat(100_000));
  await once(running.stdout, 'readable');
  // Nothing shows from outside that the pipe is full, but the run cannot get past it.
  await setTimeout(500);
  running.kill('SIGINT');
  const [stderr, exit] = await Promise.all([text(running.stderr), once(running, 'exit')]);
  expect(exit).toEqual([1, null]);
  expect(stderr).toContain('Interrupted.');
});

test.each([
  ['output', 'r', (pipe) => ['--output', pipe]],
  ['input', 'w', (pipe) => [pipe]],
])('Ctrl-C ends a run whose %s is a named pipe that has stalled', async (_, flags, args) => {
  const pipe = join(scratchFolder(), 'pipe');
  await execa('mkfifo', [pipe]);
  const running = replace({ input: row('example.com').repeat(100_000), killSignal: 'SIGKILL' }, ...args(pipe));
  const otherEnd = await open(pipe, flags);
  await setTimeout(500);
  running.kill('SIGINT');
  const { failed, timedOut, stderr } = await running;
  await otherEnd.close();
  expect({ failed, timedOut }).toEqual({ failed: true, timedOut: false });
  expect(stderr).toContain('Interrupted.');
});
