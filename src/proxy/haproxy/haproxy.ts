import type { Container } from 'dockerode';
import { lastLogLines } from '../../engine/containers.js';
import { run, script } from '../../engine/exec.js';
import type { ProxyDriver } from '../proxy.js';
import { refusal, renderConfig } from './render.js';

const CONFIG = '/usr/local/etc/haproxy/haproxy.cfg';
// On the container's own loopback, out of reach of the sites.
const CONTROL_PORT = 9999;

export const haproxy: ProxyDriver = {
  command: ['haproxy', '-W', '-db', '-S', `127.0.0.1:${CONTROL_PORT}`, '-f', CONFIG],
  render: renderConfig,
  firstFiles: (routing) => [{ path: CONFIG, content: renderConfig(routing), mode: 0o644 }],
  check,
  activate,
};

async function check(container: Container, input: string): Promise<void> {
  const { exitCode, stderr } = await run(container, script('haproxy/check.sh', CONFIG), { user: 'root', input });
  if (exitCode !== 0) throw refusal(stderr);
}

async function activate(container: Container): Promise<void> {
  const command = script('haproxy/reload.sh', CONFIG, CONTROL_PORT);
  const { exitCode, stderr } = await run(container, command, { user: 'root', timeoutMs: 120_000 });
  if (exitCode !== 0) throw refusal(`${stderr}${alerts(await lastLogLines(container))}`);
}

function alerts(log: string): string {
  return (log.match(/^\[ALERT\].*$/gm) ?? []).join('\n');
}
