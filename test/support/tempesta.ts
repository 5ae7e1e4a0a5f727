import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { vi } from 'vitest';
import { packagePath } from '../../src/core/package-files.js';

const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

/**
 * A server with a stand-in for Tempesta. Until it is disposed of, the commands that this process and its children run
 * find the stand-in's files in /proc, and real iptables in a network namespace of its own.
 */
export async function tempestaServer() {
  const folder = await mkdtemp(join(tmpdir(), 'tempesta-'));
  const holder = execa('unshare', ['-rn', 'sh', '-c', 'ip link set lo up && echo up && exec sleep 900'], {
    env: { PATH },
    reject: false,
  });
  await new Promise((resolve, reject) => {
    holder.stdout.once('data', resolve);
    holder.then(({ stderr }) => reject(new Error(stderr)));
  });
  const enter = ['nsenter', `--target=${holder.pid}`, '--user', '--net', '--preserve-credentials'];
  const inside = (...command) => execa(enter[0], [...enter.slice(1), ...command], { env: { PATH }, timeout: 20_000 });
  const read = (name) => readFile(join(folder, name), 'utf8');
  const write = async (name, text) => {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), text, { mode: 0o755 });
  };

  const commands = {
    iptables: `PATH='${PATH}' exec ${enter.join(' ')} iptables "$@"`,
    ip6tables: `PATH='${PATH}' exec ${enter.join(' ')} ip6tables "$@"`,
    sudo: 'shift; exec "$@"',
    cat: `echo "$@" >>${folder}/reads; set -- "\${@/#\\/proc\\/tempesta/${folder}/proc}"; exec /bin/cat "\${@/#\\/proc\\/sys\\/net\\/tempesta/${folder}}"`,
  };
  for (const [name, line] of Object.entries(commands)) await write(`bin/${name}`, `#!/bin/bash\n${line}\n`);
  for (const name of ['outcomes', 'reads', 'calls', 'loaded', 'tempesta_fw.conf']) await write(name, '');
  await write('state', 'start\n');
  vi.stubEnv('PATH', `${folder}/bin:${PATH}`);

  const config = join(folder, 'tempesta_fw.conf');
  const lines = async (name, separator) => (await read(name)).split(separator).slice(0, -1);
  return {
    external: { config, reload: `TFW_CFG_PATH=${config} ${packagePath('test/support/tempesta.sh')} --reload` },
    read,
    write,
    inside,
    /** Every run of the script, with its outcome. */
    calls: () => lines('calls', '\n'),
    /** Every config that it has put in force. */
    loaded: () => lines('loaded', '\0'),
    rules: async (tool = 'iptables') =>
      (await inside(tool, '-t', 'mangle', '-S', 'PREROUTING')).stdout.split('\n').slice(1),
    async [Symbol.asyncDispose]() {
      vi.unstubAllEnvs();
      holder.kill();
      await holder;
      await rm(folder, { recursive: true });
    },
  };
}
