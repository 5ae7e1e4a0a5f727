import type { Container } from 'dockerode';
import { readPackageFile } from '../../core/package-files.js';
import { lastLogLines, putFiles, type SmallFile } from '../../engine/containers.js';
import { run, script } from '../../engine/exec.js';
import { environmentName } from '../../engine/names.js';
import type { ProxyDriver, Routing } from '../proxy.js';
import { CONFIG_FOLDER, listFiles } from './certificate-list.js';
import { refusal, renderConfig } from './render.js';

const CONFIG = `${CONFIG_FOLDER}/haproxy.cfg`;
// On the container's own loopback, out of reach of the sites.
const CONTROL_PORT = 9999;

export const haproxy: ProxyDriver = {
  command: ['bash', `${CONFIG_FOLDER}/start.sh`, CONFIG, String(CONTROL_PORT)],
  render: renderConfig,
  firstFiles,
  check,
  activate,
};

function firstFiles(routing: Routing): SmallFile[] {
  const config = renderConfig(routing);
  const scripts = ['start.sh', 'reload.sh'].map((name) => ({
    path: `${CONFIG_FOLDER}/${name}`,
    content: readPackageFile(`containers/haproxy/${name}`),
    mode: 0o644,
  }));
  return [{ path: CONFIG, content: config, mode: 0o644 }, ...listFiles(config), ...scripts];
}

async function check(container: Container, input: string): Promise<void> {
  const lists = listFiles(input);
  if (lists.length > 0) await putFiles(container, lists);
  const { exitCode, stderr } = await run(container, script('haproxy/check.sh', CONFIG), { user: 'root', input });
  if (exitCode !== 0) throw refusal(stderr);
}

async function activate(container: Container, { listener, sites }: Routing): Promise<void> {
  const only = listener.inner ? sites[0]?.upstreams[0] : undefined;
  if (only) {
    // The user's proxy may hold its connections open, and send a request on one that a reload is closing.
    const repoint = script('haproxy/repoint.sh', CONFIG, CONTROL_PORT, environmentName(only), only.address);
    if ((await run(container, repoint, { user: 'root' })).exitCode === 0) return;
  }
  const command = script('haproxy/reload.sh', CONFIG, CONTROL_PORT);
  const { exitCode, stderr } = await run(container, command, { user: 'root', timeoutMs: 120_000 });
  if (exitCode !== 0) throw refusal(`${stderr}${alerts(await lastLogLines(container))}`);
}

function alerts(log: string): string {
  return (log.match(/^\[ALERT\].*$/gm) ?? []).join('\n');
}
