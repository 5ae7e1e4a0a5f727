import { chmod, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { chooseImages } from '../../src/site/config/images.js';
import { docker } from './server.js';

// Each is what its user would have written: a main file that includes ours, and something of their own.
const PROXIES = {
  nginx: (port) => ({
    file: 'staging.conf',
    main: `daemon off; pid /tmp/nginx.pid; error_log stderr; events {}
      http { access_log off; server { listen ${port} default_server; return 404; } include /own/conf.d/*.conf; }`,
    command: 'nginx -c /own/main',
    check: 'nginx -t -c /own/main',
    reload: 'nginx -s reload -c /own/main',
  }),
  haproxy: () => ({
    file: 'staging.cfg',
    main: 'global\n  maxconn 500\nfrontend theirs\n  timeout client 1s\n  bind /tmp/theirs.sock\n',
    command: 'haproxy -W -db -f /own/main -f /own/conf.d',
    check: 'haproxy -c -f /own/main -f /own/conf.d',
    reload: "bash -c 'kill -USR2 1'",
  }),
};

/** A real proxy on the server's own network, which `staging` knows only by a file and two commands. Dispose of it. */
export async function startOwnProxy(kind, site, parent = tmpdir()) {
  const { file, main, command, check, reload } = PROXIES[kind](site.port);
  const folder = await mkdtemp(join(parent, 'own-proxy-'));
  await mkdir(join(folder, 'conf.d'));
  await writeFile(join(folder, 'main'), main);
  await chmod(folder, 0o755);
  const container = await docker.createContainer({
    Image: chooseImages({}, process.env, kind === 'nginx').proxy,
    Entrypoint: command.split(' '),
    User: 'root',
    HostConfig: { NetworkMode: 'host', Binds: [`${folder}:/own`] },
  });
  await container.start();
  await vi.waitUntil(async () => (await container.top()).Processes.length > 1, { timeout: 30_000, interval: 100 });

  const config = join(folder, 'conf.d', file);
  const inside = (line) => `docker exec ${container.id} ${line}`;
  // A reload returns before it is in force, so a user's command may wait a moment, as this one does.
  const external = { config, check: inside(check), reload: `echo >>${folder}/reloads && ${inside(reload)} && sleep 1` };
  await site.configure({ 'proxy.kind': kind, 'proxy.external': external });
  return {
    folder,
    external,
    /** At a reload, even under a request that is on its way. Only the nginx that `staging` runs is kept from that. */
    closesIdleConnections: kind === 'nginx',
    read: () => readFile(config, 'utf8'),
    reloads: async () => (await readFile(join(folder, 'reloads'))).length,
    async [Symbol.asyncDispose]() {
      await container.remove({ force: true, v: true });
      await rm(folder, { recursive: true });
    },
  };
}
