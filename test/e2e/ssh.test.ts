import { randomBytes } from 'node:crypto';
import { mkdir, readdir, symlink, writeFile } from 'node:fs/promises';
import { execa } from 'execa';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { freePort } from '../support/http.js';
import { startOwnProxy } from '../support/own-proxy.js';
import { CLI, createSite, plainTheme, untilPrinted } from '../support/site.js';
import { canRunSshd, startSshd } from '../support/sshd.js';

describe.skipIf(!canRunSshd)('from a machine whose only way to the engine is SSH', () => {
  let sshd, site, proxy;

  function staging(args, { env, ...options } = {}) {
    const [file, ...rest] = [...sshd.laptop, 'node', CLI, '-C', site.directory, ...args];
    return execa(file, rest, { env: { ...sshd.env, ...env }, input: '', reject: false, timeout: 200_000, ...options });
  }

  async function succeed(args, options) {
    const result = await staging(args, options);
    expect(result.exitCode, String(result.stderr)).toBe(0);
    return result;
  }

  async function failure(server, options) {
    await site.configure({ server });
    return JSON.parse((await staging(['--json', 'status'], options)).stdout).error;
  }

  const withoutServer = async () =>
    site.write({ 'staging.yml': (await site.read('staging.yml')).replace(/^server:.*\n/m, '') });

  /** Starts a command that would run on for a minute, and waits until it does. */
  async function lingering() {
    const child = staging(['exec', 'production', '--', 'sh', '-c', 'echo running >&2; sleep 60']);
    await untilPrinted(child, 'running');
    return { child };
  }

  async function expectNothingLeft() {
    await vi.waitFor(async () => {
      expect(sshd.link.isOpen()).toBe(false);
      expect((await readdir(sshd.env.TMPDIR)).filter((name) => name.startsWith('staging-ssh-'))).toEqual([]);
    }, 10_000);
  }

  beforeAll(async () => {
    sshd = await startSshd();
    site = await createSite({ host: 'shop.test', init: ['--server', sshd.url] });
    proxy = await startOwnProxy('nginx', site, sshd.file('only-on-server'));
    await site.usePlainTheme('first');
  });
  afterEach(() => site.git('checkout', '.'));
  afterAll(async () => {
    await site?.[Symbol.asyncDispose]();
    await proxy?.[Symbol.asyncDispose]();
    await sshd?.[Symbol.asyncDispose]();
  });

  test('with no server named, the engine cannot be reached', async () => {
    await withoutServer();
    const { stderr } = await staging(['status'], { env: { DOCKER_HOST: `unix://${sshd.socket}` } });
    expect(stderr).toContain('Cannot reach Docker at unix://');
  });

  test("a deploy logs in once, names the server, and writes, reloads and asks the user's proxy there", async () => {
    const logins = sshd.logins();
    const { stderr } = await succeed(['deploy']);

    expect(stderr).toContain(`Deploying production of ${site.name} on ${sshd.url}`);
    expect(stderr).not.toContain('warning');
    expect(await site.get()).toMatchObject({ release: 'production/1', body: expect.stringContaining('first') });
    expect(await proxy.reloads()).toBe(1);
    expect(sshd.logins()).toBe(logins + 1);
    await expectNothingLeft();
  });

  test("the end of a command's input passes through, and the output after it comes back whole", async () => {
    const input = randomBytes(3 << 20);
    const command = ['sh', '-c', 'cat >/tmp/in; sleep 0.3; cat /tmp/in; exit 7'];
    const { stdout, stderr, exitCode } = await staging(['exec', 'production', '--', ...command], {
      input,
      encoding: 'buffer',
      stripFinalNewline: false,
    });

    expect(exitCode).toBe(7);
    expect(Buffer.from(stderr).toString()).toBe(`Using production of ${site.name} on ${sshd.url}\n`);
    expect(input.equals(stdout)).toBe(true);
  });

  test('a snapshot, which asks for the engine several times, logs in once and brings the data', async () => {
    await succeed(['db', 'query', 'production', "UPDATE wp_posts SET post_title = 'From afar' WHERE ID = 1"]);
    const logins = sshd.logins();
    await succeed(['snapshot', 'production', '--commit']);

    expect(await site.git('grep', '-l', 'From afar', 'HEAD')).toContain('wp_posts');
    expect(sshd.logins()).toBe(logins + 1);
  });

  test('Ctrl-C, which reaches ssh too, leaves the connection up for the undo', async () => {
    await site.commit(plainTheme('second'));
    const child = staging(['deploy', '--db', 'keep'], { detached: true });
    await untilPrinted(child, 'Start the container');
    process.kill(-child.pid, 'SIGINT');

    expect((await child).stderr).toContain('Interrupted.');
    expect((await succeed(['releases'])).stdout).toMatch(/^\W*2 .*failed/m);
    expect(await site.get()).toMatchObject({ release: 'production/1' });
  });

  test('a SIGKILL leaves no connection and no folder behind', async () => {
    const { child } = await lingering();
    expect(sshd.link.isOpen()).toBe(true);
    child.kill('SIGKILL');
    await expectNothingLeft();
  });

  test.for(['cut', 'silence'])('a connection that ends in a %s is named as the cause', async (fault) => {
    const { child } = await lingering();
    sshd.link[fault]();
    expect(await child).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('Lost the SSH connection') });
    sshd.link.cut();
    await expectNothingLeft();
  });

  test('an alias with a jump host, DOCKER_HOST and a Docker context each lead there', async () => {
    const status = async (env) => (await succeed(['status'], { env })).stdout;
    await site.configure({ server: 'behind' });
    expect(await status({ DOCKER_HOST: 'tcp://not a host' })).toContain(`${site.name} on behind\n`);

    await withoutServer();
    expect(await status({ DOCKER_HOST: `${sshd.url}${sshd.socket}` })).toContain(`on Docker at ${sshd.url}`);

    const env = { DOCKER_CONFIG: sshd.file('docker'), DOCKER_HOST: '' };
    await execa({ env })`docker context create far --docker host=${sshd.url}`;
    await execa({ env })`docker context use far`;
    expect(await status(env)).toContain(`on Docker at ${sshd.url} (context far)`);
  });

  test('local refuses a Docker that cannot see its files', async () => {
    const result = await staging(['deploy', 'local'], { env: { DOCKER_HOST: sshd.url } });
    expect(result).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('cannot see') });
  });

  test("Tempesta's includes are read from the server's disk", async () => {
    const included = sshd.file('only-on-server/included');
    await mkdir(included);
    await writeFile(`${included}/a.conf`, 'no_such_directive 1;\n');
    await site.write({ 'tempesta.conf': `listen ${site.port};\n!include ${included}\n` });
    const external = { config: sshd.file('only-on-server/tempesta.conf'), reload: 'true' };
    await site.configure({ proxy: { kind: 'tempesta', template: 'tempesta.conf', external } });

    expect((await staging(['proxy', 'check'])).stderr).toMatch(/included\/a\.conf:1: .*no_such_directive/);
  });

  test.for([
    ['unknown', 'ssh-host-key-unknown'],
    ['changed', 'ssh-host-key-changed'],
    ['keyless', 'ssh-login-refused'],
    ['visitor@shop', 'docker-denied'],
    ['tunnelless@shop', 'ssh-forwarding-disabled'],
    ['ssh://shop/nowhere/docker.sock', 'no-docker'],
    ['ssh://-oProxyCommand=false', 'bad-server'],
  ])('the server %s fails as %s', async ([server, code]) => {
    expect(await failure(server)).toMatchObject({ code });
    await expectNothingLeft();
  });

  test('a closed port, a socket that nobody listens on, and a missing ssh are told apart', async () => {
    expect(await failure(`ssh://shop:${await freePort()}`)).toMatchObject({ code: 'ssh-unreachable' });

    const dead = sshd.file('dead.sock');
    await execa`node -e ${'net.createServer().listen(process.argv[1], () => process.kill(process.pid, 9))'} ${dead}`.catch(
      () => undefined,
    );
    expect(await failure(`ssh://shop${dead}`)).toMatchObject({
      code: 'no-docker',
      message: expect.stringContaining('does not answer'),
    });

    const tools = sshd.file('few-tools');
    await mkdir(tools);
    await symlink('/bin/rm', `${tools}/rm`);
    const { stdout } = await execa(process.execPath, [CLI, '-C', site.directory, '--json', 'status'], {
      env: { ...sshd.env, PATH: tools },
      reject: false,
    });
    expect(JSON.parse(stdout).error).toMatchObject({ code: 'no-ssh' });
  });
});
