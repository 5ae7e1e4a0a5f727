import { createHash } from 'node:crypto';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { findEndpoint } from '../../../src/engine/endpoint.js';
import { parseSshAddress } from '../../../src/engine/ssh/address.js';
import { readAnswer, scriptFor } from '../../../src/engine/ssh/script.js';
import { folderWith } from '../config/support.js';

const idOf = (name) => createHash('sha256').update(name).digest('hex');
const context = (name, Host) => ({
  [`contexts/meta/${idOf(name)}/meta.json`]: JSON.stringify({ Name: name, Endpoints: { docker: { Host } } }),
});
const FILES = {
  'config.json': '{ "currentContext": "desk" }',
  'ca.pem': 'usual authority',
  [`contexts/tls/${idOf('safe')}/docker/ca.pem`]: 'own authority',
  ...context('desk', 'unix:///desk.sock'),
  ...context('far', 'ssh://me@far.example'),
  ...context('safe', 'tcp://safe.example'),
};

const find = (server, variables, files = FILES) =>
  findEndpoint(server, { DOCKER_CONFIG: folderWith(files), ...variables });

test.for([
  [{ DOCKER_HOST: '' }, { kind: 'socket', path: '/desk.sock' }],
  [{ DOCKER_CONTEXT: 'default' }, { path: '/var/run/docker.sock', description: "this machine's Docker" }],
  [{ DOCKER_CONTEXT: 'far' }, { kind: 'ssh', address: { user: 'me', host: 'far.example' } }],
  [{ DOCKER_CONTEXT: 'safe' }, { port: 2376, tls: { ca: 'own authority', rejectUnauthorized: true } }],
  [{ DOCKER_CONTEXT: 'far', DOCKER_HOST: 'unix:///a.sock' }, { path: '/a.sock' }],
  [{ DOCKER_HOST: 'a.example' }, { kind: 'tcp', host: 'a.example', port: 2375, tls: undefined }],
  [
    { DOCKER_HOST: 'tcp://a.example:9', DOCKER_TLS_VERIFY: '1' },
    { port: 9, tls: { ca: 'usual authority', rejectUnauthorized: true } },
  ],
])('with no server, %j chooses the Docker', async ([variables, endpoint]) => {
  expect(await find(undefined, variables)).toMatchObject(endpoint);
});

test('a server outranks them all, even where they are broken', async () => {
  const endpoint = await find('shop', { DOCKER_HOST: 'ftp://x', DOCKER_CONTEXT: 'gone' }, { 'config.json': '{' });
  expect(endpoint).toMatchObject({ kind: 'ssh', address: { host: 'shop' } });
});

test.for([
  [{ DOCKER_CONTEXT: 'gone' }, FILES, 'There is no Docker context "gone".'],
  [{ DOCKER_HOST: 'ftp://a.example' }, FILES, 'DOCKER_HOST is not the address of a Docker.'],
  [{}, { 'config.json': '{ "auths": hunter2' }, /config\.json is damaged, so it is not clear which Docker to use\.$/],
])('%j is refused, and no other Docker is tried', async ([variables, files, message]) => {
  await expect(find(undefined, variables, files)).rejects.toThrow(message);
});

test.for([
  ['My_Alias', { host: 'My_Alias', user: undefined, port: undefined }],
  ['me@a.example:2222', { host: 'a.example', user: 'me', port: '2222' }],
  ['ssh://me@corp@[2001:db8::1]:22/', { host: '2001:db8::1', user: 'me@corp', port: '22', socket: undefined }],
  ['ssh://a.example/run/user/1000/docker.sock', { socket: '/run/user/1000/docker.sock' }],
])('%s is an SSH address', ([text, address]) => {
  expect(parseSshAddress(text, 'It')).toMatchObject(address);
});

test.for([
  'ssh://',
  'ssh://-oX=y',
  'ssh://-l@a',
  'ssh://a;b',
  'ssh://a:0',
  'ssh://a:70000',
  'ssh://a:pw@b',
  'tcp://a',
  'a/b',
])('%s is not', (text) => expect(() => parseSshAddress(text, 'It')).toThrow('It is not an SSH address.'));

describe("a command for the server's sh", () => {
  const text = `it's "$HOME" \`id\` \\n %s é\n}\nstaging-output 0\n\n`;
  const script = scriptFor(['sh', '-c', 'printf %s "$0"; cat; exit 255', text], text);
  const run = async (input) => (await execa('sh', { input, reject: false, stripFinalNewline: false })).stdout;

  test("keeps its arguments, input and exit code, and loses a login script's greeting", async () => {
    expect(readAnswer(`Welcome${await run(script)}Goodbye`)).toEqual({ stdout: text + text, exitCode: 255 });
  });

  test('does not start when it is cut short', async () => {
    for (let end = 1; end < script.length - 2; end += 7) expect(await run(script.slice(0, end))).toBe('');
  });
});
