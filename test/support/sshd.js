import { once } from 'node:events';
import { chmod, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';

/** Accounts and namespaces of a test's own take root on Linux. */
export const canRunSshd = process.platform === 'linux' && process.getuid() === 0;

const ACCOUNTS = { deploy: 0, tunnelless: 0, visitor: 65534 };

/**
 * A real sshd on loopback, in front of the tests' engine. Dispose of it. Its accounts exist for it alone: `deploy` may
 * use Docker, `visitor` may not, and `tunnelless` may not forward. Clients come through a relay, which can slow the
 * link, count its bytes, cut it and silence it.
 */
export async function startSshd() {
  const folder = await mkdtemp(join(tmpdir(), 'sshd-'));
  const file = (name) => join(folder, name);
  const { stdout: dockerHost } = await execa`docker context inspect --format ${'{{.Endpoints.docker.Host}}'}`;
  await chmod(folder, 0o755);
  await mkdir('/run/sshd', { recursive: true });
  await Promise.all(['bin', 'tmp', 'only-on-server'].map((name) => mkdir(file(name))));
  for (const name of ['host', 'key', 'other']) await execa`ssh-keygen -q -t ed25519 -N ${''} -f ${file(name)}`;

  const sshdPort = await freePort();
  const accounts = Object.entries(ACCOUNTS).map(([name, id]) => `${name}:*:${id}:${id}::${folder}:/bin/sh\n`);
  await writeFile(file('passwd'), [await readFile('/etc/passwd'), ...accounts]);
  await writeFile(
    file('sshd_config'),
    `ListenAddress 127.0.0.1:${sshdPort}
    HostKey ${file('host')}
    AuthorizedKeysFile ${file('key.pub')}
    AllowUsers ${Object.keys(ACCOUNTS).join(' ')}
    AuthenticationMethods publickey
    PidFile none
    StrictModes no
    SetEnv DOCKER_HOST=${process.env.DOCKER_HOST || dockerHost}
    Match User tunnelless
      DisableForwarding yes\n`,
  );
  const launch = 'mount --bind "$0/passwd" /etc/passwd && exec /usr/sbin/sshd -D -e -f "$0/sshd_config"';
  const daemon = execa('unshare', ['--mount', 'sh', '-c', launch, folder], { reject: false });
  let log = '';
  await new Promise((resolve, reject) => {
    daemon.stderr.on('data', (chunk) => (log += chunk).includes('Server listening') && resolve());
    daemon.then(() => reject(new Error(`sshd did not start:\n${log}`)));
  });

  const link = await startRelay(sshdPort);
  const knownHostsFor = async (key) => `[127.0.0.1]:${link.port} ${await readFile(file(`${key}.pub`), 'utf8')}`;
  await writeFile(file('known_hosts'), await knownHostsFor('host'));
  await writeFile(file('changed_hosts'), await knownHostsFor('other'));
  const alias = (name, ...lines) => [`Host ${name}`, ...lines].join('\n  ');
  await writeFile(
    file('ssh_config'),
    [
      alias('behind', 'ProxyJump shop'),
      alias('unknown', 'UserKnownHostsFile /dev/null'),
      alias('changed', `UserKnownHostsFile ${file('changed_hosts')}`),
      alias('keyless', `IdentityFile ${file('other')}`),
      alias('* !keyless', `IdentityFile ${file('key')}`),
      alias('*', 'HostName 127.0.0.1', `Port ${link.port}`, 'User deploy', 'IdentitiesOnly yes', 'IdentityAgent none'),
      `  UserKnownHostsFile ${file('known_hosts')}\n`,
    ].join('\n'),
  );
  const { stdout: ssh } = await execa`sh -c ${'command -v ssh'}`;
  const shim = `#!/bin/sh\nexec nsenter --net=/proc/${process.pid}/ns/net ${ssh} "$@"\n`;
  await writeFile(file('bin/ssh'), shim, { mode: 0o755 });
  const socket = (process.env.DOCKER_HOST || dockerHost).replace('unix://', '');
  const hide = 'mount --bind /dev/null "$0" && mount -t tmpfs none "$1" && shift && exec "$@"';

  return {
    url: `ssh://deploy@127.0.0.1:${link.port}`,
    link,
    file,
    socket,
    logins: () => log.match(/Accepted publickey/g)?.length ?? 0,
    /** For a client that has the key and knows the host. The stray DOCKER_HOST must make no difference. */
    env: {
      STAGING_SSH_CONFIG: file('ssh_config'),
      PATH: `${file('bin')}:${process.env.PATH}`,
      TMPDIR: file('tmp'),
      DOCKER_HOST: 'tcp://127.0.0.1:1',
    },
    /** Goes before a command that gets `env`. It then has no Docker socket, no `only-on-server`, and no network but ssh's. */
    laptop: ['unshare', '--net', '--mount', 'sh', '-c', hide, socket, file('only-on-server')],
    async [Symbol.asyncDispose]() {
      link.close();
      daemon.kill();
      await daemon;
      await rm(folder, { recursive: true, force: true });
    },
  };
}

async function startRelay(target) {
  const sockets = new Set();
  const link = {
    roundTripMs: 0,
    sentBytes: 0,
    isOpen: () => sockets.size > 0,
    cut: () => sockets.forEach((socket) => socket.destroy()),
    silence: () => sockets.forEach((socket) => socket.pause()),
    close() {
      link.cut();
      server.close();
    },
  };
  const pass = (from, to) => {
    let queue = Promise.resolve();
    const later = (action) => {
      const due = link.roundTripMs > 0 && sleep(link.roundTripMs / 2);
      queue = queue.then(() => due).then(action);
    };
    sockets.add(from);
    from.on('data', (chunk) => later(() => to.write(chunk))).on('error', () => undefined);
    from.on('close', () => sockets.delete(from) && later(() => to.end()));
  };
  const server = createServer({ noDelay: true }, (client) => {
    const sshd = connect({ host: '127.0.0.1', port: target, noDelay: true });
    client.on('data', (chunk) => (link.sentBytes += chunk.length));
    pass(client, sshd);
    pass(sshd, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(link, { port: server.address().port });
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
