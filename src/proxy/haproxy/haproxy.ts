import type Docker from 'dockerode';
import type { Container } from 'dockerode';
import { StagingError } from '../../core/errors.js';
import { isRunning, lastLogLines } from '../../engine/containers.js';
import { run, script } from '../../engine/exec.js';
import { fetchPage, type Page, type PageRequest } from '../../engine/http.js';
import { type EnvironmentId, environmentName } from '../../engine/names.js';
import { joinNetwork, leaveNetwork } from '../../engine/networks.js';
import type { Listener } from '../../engine/state/record.js';
import { proxyName, removeProxyContainer, startProxyContainer } from '../container.js';
import type { Proxy, SiteRoutes, ValidConfig } from '../proxy.js';
import { renderConfig, VISITOR_PORT } from './render.js';

const CONFIG = '/usr/local/etc/haproxy/haproxy.cfg';
// On the container's own loopback, out of reach of the sites.
const CONTROL_PORT = 9999;

export class HAProxy implements Proxy {
  readonly name: string;
  private readonly container: Container;

  constructor(
    private readonly docker: Docker,
    private readonly listener: Listener,
  ) {
    this.name = proxyName(listener);
    this.container = docker.getContainer(this.name);
  }

  isRunning(): Promise<boolean> {
    return isRunning(this.docker, this.name);
  }

  start(image: string): Promise<void> {
    return startProxyContainer(this.docker, this.listener, {
      image,
      command: ['haproxy', '-W', '-db', '-S', `127.0.0.1:${CONTROL_PORT}`, '-f', CONFIG],
      port: VISITOR_PORT,
      firstConfig: { path: CONFIG, content: renderConfig([], this.listener.port), mode: 0o644 },
    });
  }

  join(id: EnvironmentId): Promise<void> {
    return joinNetwork(this.docker, this.name, environmentName(id));
  }

  leave(id: EnvironmentId): Promise<void> {
    return leaveNetwork(this.docker, this.name, environmentName(id));
  }

  async validate(sites: readonly SiteRoutes[]): Promise<ValidConfig> {
    const input = renderConfig(sites, this.listener.port);
    const backends = sites.flatMap((site) => site.upstreams).map((upstream) => environmentName(upstream));
    const check = await run(this.container, script('haproxy/check.sh', CONFIG), { user: 'root', input });
    if (check.exitCode !== 0) throw refusal(check.stderr);
    for (const backend of backends) requireWebServer(input, backend);
    return { activate: () => this.reload(sites) };
  }

  fetch(request: Omit<PageRequest, 'port'>): Promise<Page> {
    return fetchPage(this.container, { ...request, port: VISITOR_PORT });
  }

  remove(): Promise<void> {
    return removeProxyContainer(this.docker, this.listener);
  }

  private async reload(sites: readonly SiteRoutes[]): Promise<void> {
    const servers = sites.flatMap((site) => site.upstreams).flatMap((each) => [environmentName(each), each.address]);
    const command = script('haproxy/reload.sh', CONFIG, CONTROL_PORT, ...servers);
    const { exitCode, stderr } = await run(this.container, command, { user: 'root', timeoutMs: 120_000 });
    if (exitCode !== 0) throw refusal(`${stderr}${alerts(await lastLogLines(this.container))}`);
  }
}

// Old workers are pointed at the new release by these two names.
function requireWebServer(config: string, backend: string): void {
  const section = config
    .split(/^\s*(?=(?:backend|frontend|listen)\s)/m)
    .find((text) => text.split(/\s+/)[1] === backend);
  if (!/^\s*server\s+web\s/m.test(section ?? '')) throw refusal(`The backend ${backend} has no server named "web".`);
}

function refusal(output: string): StagingError {
  return new StagingError('proxy-refused', 'HAProxy refuses the new config.', {
    output: output.replace(/^\[NOTICE\].*\n/gm, ''),
    hint: 'Fix the file that "proxy.template" names, or check that "images.proxy" is HAProxy 2.6 or later.',
  });
}

function alerts(log: string): string {
  return (log.match(/^\[ALERT\].*$/gm) ?? []).join('\n');
}
