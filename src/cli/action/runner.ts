import { randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';

// The runner's side of an action: commands on stdout, and files that its variables name.

/** The runner matches a line at a time. */
export function mask(secret: string): void {
  for (const line of secret.split(/[\r\n]+/).filter((each) => each.trim() !== '')) send('add-mask', line);
}

export function annotate(level: 'error' | 'warning', message: string): void {
  send(`${level} title=staging`, message);
}

/** What `work` prints holds a site's own text, which outsiders write, so the runner must take no command from it. */
export async function withoutCommands<T>(work: () => Promise<T>): Promise<T> {
  const token = randomUUID();
  send('stop-commands', token);
  try {
    return await work();
  } finally {
    send(token, '');
  }
}

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

export function setOutputs(outputs: Readonly<Record<string, string>>): void {
  const end = randomUUID();
  for (const [name, value] of Object.entries(outputs)) append('GITHUB_OUTPUT', `${name}<<${end}\n${value}\n${end}\n`);
}

export function addSummary(markdown: string): void {
  append('GITHUB_STEP_SUMMARY', `${markdown}\n`);
}

function send(command: string, data: string): void {
  print(`::${command}::${data.replace(/[%\r\n]/g, encodeURIComponent)}`);
}

function append(variable: string, text: string): void {
  const path = process.env[variable];
  if (path) appendFileSync(path, text);
}
