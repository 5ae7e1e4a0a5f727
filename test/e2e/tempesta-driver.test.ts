import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { ExternalProxy } from '../../src/proxy/external/external.js';
import { checkTempestaConfig } from '../../src/proxy/tempesta/config/check.js';
import { recordsFor } from '../support/records.js';
import { tempestaServer } from '../support/tempesta.js';

const WAIT = { timeout: 30_000, interval: 20 };
const BY_IP = { staging: { route: { ip: '127.0.0.2' } } };

let server, warnings;

beforeEach(async () => {
  server = await tempestaServer();
  warnings = [];
});
afterEach(() => server[Symbol.asyncDispose]());

function site({ ports = { production: 8001 }, template, ...settings } = {}) {
  const proxy = {
    kind: 'tempesta',
    external: { ...server.external, ports },
    ...(template && { template: 'own.conf' }),
  };
  return recordsFor({ proxy, ...settings }, template);
}

async function serve(records, external = records[0].live.route.external) {
  const proxy = new ExternalProxy(external, { warn: (message) => warnings.push(message) });
  await proxy.validate(records);
  await proxy.activate(records);
}

const groupsOf = (text) => ({
  declared: [...text.matchAll(/^srv_group \w+_(\d+)/gm)].map(([, port]) => port).sort(),
  used: [...text.matchAll(/proxy_pass \w+_(\d+)/g)].map(([, port]) => port),
});

test('a config that is in force already is not reloaded', async () => {
  await serve(await site());
  const calls = await server.calls();
  await serve((await site()).map((record) => ({ ...record, live: { ...record.live, release: 8 } })));

  expect(await server.calls()).toEqual(calls);
  expect(await server.loaded()).toEqual([await server.read('tempesta_fw.conf')]);
});

test('a new group is declared before it is used, and the old one stays until its queues are empty', async () => {
  const queue = (size) =>
    server.write(
      'proc/servers/staging_shop_production_8001/127.0.0.1:8001',
      `Total pinned sessions\t\t: 0\nTotal schedulable connections\t: 2\n\tConnection 000 queue size\t: 0\n\tConnection 001 queue size\t: ${size}\n`,
    );
  await serve(await site());
  await queue(2);
  const moving = serve(await site({ ports: { production: 8002 } }));
  await vi.waitUntil(async () => (await server.read('reads')).split('/proc/tempesta/servers/').length > 3, WAIT);
  expect(await server.loaded()).toHaveLength(3);
  await queue(0);
  await moving;

  const loaded = await server.loaded();
  expect(loaded.map(groupsOf)).toEqual([
    { declared: ['8001'], used: ['8001'] },
    { declared: ['8001', '8002'], used: ['8001'] },
    { declared: ['8001', '8002'], used: ['8002'] },
    { declared: ['8002'], used: ['8002'] },
  ]);
  expect(loaded.flatMap((text) => checkTempestaConfig(text))).toEqual([]);
});

describe('the last good config stays, on disk too,', () => {
  test.for([
    {
      when: 'Tempesta refuses the new one',
      outcomes: ['refused'],
      code: 'proxy-refused',
      calls: ['--reload refused'],
      state: 'start (failed reconfig)',
    },
    {
      when: 'the new one stops Tempesta',
      outcomes: ['stops'],
      code: 'proxy-refused',
      calls: ['--reload stops', '--start ok'],
      state: 'start',
    },
    {
      when: 'Tempesta does not start again',
      outcomes: ['stops', 'stops'],
      code: 'proxy-down',
      calls: ['--reload stops', '--start stops'],
      state: 'stop',
    },
  ])('when $when', async ({ outcomes, code, calls, state }) => {
    await serve(await site());
    const good = await server.read('tempesta_fw.conf');
    await server.write('outcomes', outcomes.map((outcome) => `${outcome}\n`).join(''));

    await expect(serve(await site({ domains: ['www.example.com'] }))).rejects.toMatchObject({ code });
    expect((await server.calls()).slice(1)).toEqual(calls);
    expect(await server.read('state')).toBe(`${state}\n`);
    expect([await server.read('tempesta_fw.conf'), (await server.loaded()).at(-1)]).toEqual([good, good]);
  });

  test('when the second of its reloads fails, and no mark is left', async () => {
    await serve(await site());
    const good = await server.read('tempesta_fw.conf');
    await server.write('outcomes', 'ok\nrefused\n');

    await expect(serve(await site({ environments: BY_IP }))).rejects.toMatchObject({ code: 'proxy-refused' });
    expect([await server.read('tempesta_fw.conf'), (await server.loaded()).at(-1)]).toEqual([good, good]);
    expect(await server.rules()).toEqual([]);
  });

  test('when the checker finds an error, which Tempesta never sees', async () => {
    const template = 'srv_group web { }\nvhost shop { proxy_pass web; }\nhttp_chain { -> shop; }';

    await expect(serve(await site({ template }))).rejects.toMatchObject({ output: expect.stringMatching(/^Line 2: /) });
    expect(await server.calls()).toEqual([]);
  });
});

test('a reload waits its turn while another run holds the lock', async () => {
  await server.write('outcomes', 'busy\nbusy\n');
  await serve(await site());

  expect(await server.calls()).toEqual(['--reload busy', '--reload busy', '--reload ok']);
});

test('a changed directive that needs a restart gets a warning, and no other does', async () => {
  const template = (size, retries) =>
    `cache_size ${size};\nsrv_group default { server $PRODUCTION_IP:$PRODUCTION_PORT; server_forward_retries ${retries}; }`;
  await serve(await site({ template: template('32M', 1) }));
  warnings = [];
  await serve(await site({ template: template('32M', 2) }));
  expect(warnings).toEqual([]);
  await serve(await site({ template: template('64M', 2) }));
  expect(warnings).toEqual(['A reload does not apply cache_size. Restart Tempesta for that, which drops connections.']);
});

describe('the netfilter mark', () => {
  const KNOCK = `const net = require('net');
    const server = net.createServer((socket) => socket.end()).listen(80, async () => {
      for (const host of ['127.0.0.1', '127.0.0.2'])
        console.log(await new Promise((done) => net.connect(80, host).on('connect', () => done('unmarked')).on('error', () => done('marked'))));
      process.exit();
    });`;

  test("is on the packets for staging's address, and on no others", async () => {
    await serve(await site({ environments: BY_IP }));
    await server.inside('iptables', '-A', 'INPUT', '-p', 'tcp', '-m', 'mark', '--mark', '1', '-j', 'REJECT');

    expect((await server.inside(process.execPath, '-e', KNOCK)).stdout).toBe('unmarked\nmarked');
    expect(await server.read('tempesta_fw.conf')).toContain('mark == 1 -> staging_shop_staging;');
  });

  test("is added once, is shared by sites, goes with the last of them, and leaves the user's rules alone", async () => {
    const theirs = '-A PREROUTING -d 127.0.0.9/32 -j MARK --set-xmark 0x1/0xffffffff';
    await server.inside('iptables', '-t', 'mangle', ...theirs.split(' '));
    const shop = await site({ environments: BY_IP });
    const blog = await site({ name: 'blog', url: 'http://blog.example', environments: BY_IP, ports: {} });
    const counts = [];
    for (const records of [shop, shop, [...shop, ...blog], [shop[0], ...blog], [shop[0], blog[0]]]) {
      await serve(records);
      counts.push((await server.rules()).length - 1);
    }

    expect(counts).toEqual([1, 1, 1, 1, 0]);
    expect(await server.rules()).toEqual([theirs]);
  });

  test('comes back after a reboot has cleared it, also for an IPv6 address', async () => {
    const records = await site({ environments: { staging: { route: { ip: '2001:db8::7' } } } });
    await serve(records);
    await server.inside('ip6tables', '-t', 'mangle', '-F');
    await serve(records);
    await serve(records);

    expect(await server.rules('ip6tables')).toEqual([expect.stringContaining('-d 2001:db8::7/128')]);
    expect(await server.read('tempesta_fw.conf')).toContain('listen [2001:db8::7]:80;');
  });
});
