import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { execa, type Options } from 'execa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

const script = resolve('scripts/engine');
const PORT = 18_080;

// A machine that has a Docker of its own never starts a private engine.
describe.runIf(process.env.STAGING_ENGINE_PRIVATE)('a second private engine', () => {
  let scratch: string;
  let home: string;
  let runtime: string;

  const engine = (args: string[], options: Options = {}) =>
    execa(script, args, { env: { STAGING_ENGINE_HOME: home }, ...options });
  const shell = async (command: string) => (await engine(['run', 'bash', '-ec', command])).stdout;
  const enginePid = async () => Number(await readFile(join(runtime, 'pid'), 'utf8'));
  const page = async () => (await fetch(`http://127.0.0.1:${PORT}/`, { headers: { connection: 'close' } })).text();
  const expectServing = () => expect.poll(page, { timeout: 20_000 }).toBe('served');

  beforeAll(async () => {
    scratch = await mkdtemp(join(tmpdir(), 'engine-'));
    home = join(scratch, `a home with spaces, too long for a socket ${'x'.repeat(80)}`);
    const hosts = await Promise.all([shell('echo "$DOCKER_HOST"'), shell('echo "$DOCKER_HOST"')]);
    expect(hosts[0]).toBe(hosts[1]);
    expect(hosts[0]).not.toBe(process.env.DOCKER_HOST);
    runtime = dirname(String(hosts[0]).replace('unix://', ''));
    await shell(`
      docker network create web
      docker run --detach --restart always --network web --publish 127.0.0.1:${PORT}:80 "$STAGING_IMAGE_WORDPRESS" \
        bash -c 'printf served >index.html; exec apache2-foreground'`);
  });

  afterAll(async () => {
    await engine(['down']);
    await rm(scratch, { recursive: true });
  });

  test('run passes on the folder, stdin and exit code, also when nested, and prints nothing of its own', async () => {
    const command = ['run', script, 'run', 'sh', '-c', 'pwd; cat; exit 7'];
    const result = await engine(command, { cwd: scratch, input: 'typed', reject: false });
    expect(result).toMatchObject({ stdout: `${scratch}\ntyped`, stderr: '', exitCode: 7 });
  });

  test('run passes on a signal', async () => {
    const child = engine(['run', 'sh', '-c', 'trap "exit 9" TERM; echo; while :; do sleep 0.1; done'], {
      reject: false,
    });
    await once(child.stdout!, 'data');
    child.kill('SIGTERM');
    expect((await child).exitCode).toBe(9);
  });

  test("a container's lookup gets the answer that there is no such name, not silence", async () => {
    const lookUp = `php -r '@fsockopen("nothing.invalid", 80, $code, $message); echo $message;'`;
    expect(await shell(`docker run --rm --network web "$STAGING_IMAGE_WORDPRESS" ${lookUp}`)).toMatch(
      /Name or service not known$/,
    );
  });

  test('a published port is reached from outside only through a relay', async () => {
    await expect(page()).rejects.toThrow('fetch failed');
    await engine(['relay', String(PORT)]);
    await expectServing();
  });

  test('a relay on a busy port is refused', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address() as AddressInfo;
    const result = await engine(['relay', String(port)], { reject: false });
    server.close();
    expect(result).toMatchObject({
      exitCode: 1,
      stderr: `Another program is using port ${port}. Choose another.`,
    });
  });

  test('restart starts a new engine with the same containers', async () => {
    const before = await enginePid();
    await engine(['restart']);
    expect(await enginePid()).not.toBe(before);
    await expectServing();
  });

  test('run brings back an engine that was killed', async () => {
    process.kill(await enginePid(), 'SIGKILL');
    await expect.poll(() => page().catch(() => 'gone')).toBe('gone');
    await shell('true');
    await expectServing();
  });

  test('run recovers from what a reboot leaves: a dead namespace, a socket, and a pid now in other use', async () => {
    await engine(['unrelay', String(PORT)]);
    process.kill(await enginePid(), 'SIGKILL');
    await execa('umount', [runtime.replace('/run/', '/run/netns/')]);
    await writeFile(join(runtime, 'pid'), `${process.pid}\n`);
    await shell('true');
    await engine(['relay', String(PORT)]);
    await expectServing();
  });

  test("down leaves no process, namespace, mount or data, and spares other files and this test's engine", async () => {
    const name = runtime.replace('/run/', '');
    await writeFile(join(home, 'notes.txt'), '');
    const pid = await enginePid();
    await engine(['down']);

    expect([runtime, `/proc/${pid}`].filter((path) => existsSync(path))).toEqual([]);
    expect(await readFile('/proc/self/mounts', 'utf8')).not.toContain(name);
    expect(await readdir(home)).toEqual(['notes.txt']);
    await expect(page()).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
    expect((await execa('docker', ['version'])).exitCode).toBe(0);
  });
});
