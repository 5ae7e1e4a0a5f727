import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { vi } from 'vitest';
import { freePort, visit } from './http.js';
import { docker } from './server.js';
import { makeCertificate } from './tls.js';

const WAIT = { timeout: 30_000, interval: 100 };

/** A real ACME server that containers can reach, with a name server that gives 127.0.0.1 for every name. Dispose of it. */
export async function startPebble({ httpPort, validSeconds }) {
  const { IPAM } = await docker.getNetwork('bridge').inspect();
  const address = IPAM.Config[0].Gateway ?? IPAM.Config[0].Subnet.replace(/0\/\d+$/, '1');
  const [port, managementPort, dnsPort, dnsManagementPort] = await Promise.all([1, 2, 3, 4].map(freePort));
  const cwd = await mkdtemp(join(tmpdir(), 'staging-test-'));
  const own = await makeCertificate({ names: [`IP:${address}`] });
  const pebble = {
    listenAddress: `${address}:${port}`,
    managementListenAddress: `127.0.0.1:${managementPort}`,
    certificate: 'own.pem',
    privateKey: 'own.pem',
    httpPort,
    certificateValidityPeriod: validSeconds,
  };
  await writeFile(join(cwd, 'own.pem'), own.cert + own.key);
  await writeFile(join(cwd, 'config.json'), JSON.stringify({ pebble }));

  const env = { PEBBLE_VA_NOSLEEP: '1', PEBBLE_WFE_NONCEREJECT: '0', PEBBLE_AUTHZREUSE: '0' };
  const options = { cwd, env, reject: false, timeout: 900_000 };
  const dns = `127.0.0.1:${dnsPort}`;
  const unused = ['-defaultIPv6=', '-http01=', '-https01=', '-tlsalpn01='];
  const children = [
    execa('pebble', ['-config', 'config.json', '-dnsserver', dns], options),
    execa('pebble-challtestsrv', ['-dns01', dns, '-management', `127.0.0.1:${dnsManagementPort}`, ...unused], options),
  ];
  let log = '';
  children[0].stdout.on('data', (chunk) => (log += chunk));
  const setAddress = async (host, to) => {
    const post = (path, body) =>
      visit(`http://127.0.0.1:${dnsManagementPort}${path}`, { method: 'POST', body: JSON.stringify(body) });
    await post('/clear-a', { host });
    await post('/add-a', { host, addresses: [to] });
  };
  await vi.waitFor(() => setAddress('ready.test', '127.0.0.1'), WAIT);

  return {
    directory: `https://${address}:${port}/dir`,
    /** For `tls.acme_ca`. */
    authority: own.cert,
    /** Of the certificates that it issues. */
    root: (await vi.waitFor(() => visit(`https://localhost:${managementPort}/roots/0`), WAIT)).body,
    setAddress,
    orders: () => log.match(/Added order /g)?.length ?? 0,
    async [Symbol.asyncDispose]() {
      for (const child of children) child.kill();
      await Promise.all(children);
      await rm(cwd, { recursive: true });
    },
  };
}
