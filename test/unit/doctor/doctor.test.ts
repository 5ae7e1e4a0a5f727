import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { checkDns } from '../../../src/workflows/doctor/dns.js';
import { checkCertificate } from '../../../src/workflows/doctor/environment.js';
import { checkDisk } from '../../../src/workflows/doctor/host.js';
import { freePort } from '../../support/http.js';
import { CLI } from '../../support/site.js';
import { folderWith } from '../config/support.js';

const CONFIG = 'name: shop\nurl: http://localhost:8080\n';
const WITH_SECRET = `${CONFIG}environments:
  staging: { route: cookie, fields: { admin: { user: admin, password: "\${DOCTOR_PASSWORD}" } } }\n`;

/** The built CLI, in a repository of these files, where Docker's socket does not exist. */
async function doctor(files, { args = [], commits = true } = {}) {
  const cwd = folderWith(files);
  const script = 'git init -q && git add -A && git -c user.name=Test -c user.email=test@example.com commit -qm Start';
  if (commits) await execa('sh', ['-c', script], { cwd });
  const env = { DOCKER_HOST: `unix://${join(cwd, 'none.sock')}` };
  const { exitCode, stdout } = await execa('node', [CLI, '--json', 'doctor', ...args], { cwd, env, reject: false });
  const { ok, findings } = JSON.parse(stdout);
  return { exitCode, ok, findings, stdout, faults: findings.filter(({ status }) => status === 'fault') };
}

const fault = (check, message, fix) => ({
  check,
  status: 'fault',
  message: expect.stringMatching(message),
  fix: expect.stringMatching(fix),
});
const NO_DOCKER = fault('docker', /Cannot reach/, /start Docker/);

test('a broken config is a fault, and the other eleven checks are skipped', async () => {
  const { exitCode, ok, findings } = await doctor({ 'staging.yml': `${CONFIG}prxy: {}\n` }, { commits: false });

  expect({ exitCode, ok }).toEqual({ exitCode: 1, ok: false });
  expect(findings[0]).toEqual(fault('config', /prxy/, /\w/));
  expect(findings.slice(1).map(({ status }) => status)).toEqual(Array(11).fill('skipped'));
});

test('one fault does not hide the next', async () => {
  expect((await doctor({ 'staging.yml': WITH_SECRET }, { commits: false })).faults).toEqual([
    fault('secrets', /DOCTOR_PASSWORD/, /\.env/),
    fault('git', /no usable repository/, /git init/),
    NO_DOCKER,
  ]);
});

test('for one environment, it needs only the secrets of that one', async () => {
  expect((await doctor({ 'staging.yml': WITH_SECRET }, { args: ['production'] })).faults).toEqual([NO_DOCKER]);
});

test('it finds a committed .env, a dump that is cut short and a certificate that is none', async () => {
  const { faults, stdout } = await doctor({
    'staging.yml': `${WITH_SECRET.replace('http:', 'https:')}tls: { certificate: a.pem, key: a.key }\n`,
    '.env': 'DOCTOR_PASSWORD=correct-horse\n',
    'database/site.sql': "INSERT INTO t VALUES ('cut",
    'a.pem': 'text',
  });

  expect(faults).toEqual([
    fault('secrets', /\.env is in git/, /git rm --cached/),
    fault('git', /database\/site\.sql/, /\w/),
    NO_DOCKER,
    fault('certificates', /a\.pem holds no certificate/, /BEGIN CERTIFICATE/),
  ]);
  expect(stdout).not.toContain('correct-horse');
});

test('a server that takes no SSH connection is a fault of ssh, and Docker is not asked', async () => {
  const { faults, findings } = await doctor({
    'staging.yml': `${CONFIG}server: ssh://127.0.0.1:${await freePort()}\n`,
  });

  expect(faults).toEqual([fault('ssh', /127\.0\.0\.1/, /\w/)]);
  expect(findings.find(({ check }) => check === 'docker').status).toBe('skipped');
});

const missing = (code) => () => Promise.reject(Object.assign(new Error(code), { code }));

test.for([
  ['leads to the server', { resolve: async () => ['127.0.0.2'] }, 'ok', 'which is the server'],
  ['also leads elsewhere', { resolve: async () => ['127.0.0.2', '::1'] }, 'warning', 'leads to ::1, which'],
  ['leads to a CDN', { resolve: async () => ['127.0.0.9'], hasCdn: true }, 'ok', 'CDN'],
  ['has no record', { resolve: missing('ENOTFOUND') }, 'fault', 'has no address'],
  ['gets no answer', { resolve: missing('EAI_AGAIN') }, 'fault', 'could not be looked up'],
  ['is below localhost', { resolve: missing('ENOTFOUND'), hosts: ['a.localhost'] }, 'ok', 'needs no record'],
])('DNS: a name that %s', async ([, settings, status, says]) => {
  const { signal } = new AbortController();
  const question = { hosts: ['shop.test'], serverAddresses: ['127.0.0.2'], hasCdn: false, signal, ...settings };

  expect(await checkDns(question)).toMatchObject([{ status, message: expect.stringContaining(says) }]);
});

test.for([
  [0.4e9, 'fault'],
  [2e9, 'warning'],
  [3e9, 'ok'],
])('a disk with %d bytes free: %s', ([freeBytes, status]) => {
  expect(checkDisk({ freeBytes, totalBytes: 20e9 }).status).toBe(status);
});

test.for([
  [{ source: 'acme', expires: '2030-03-01', problem: null }, 'ok', null],
  [{ source: 'own', expires: '2030-01-09', problem: 'It ends soon on a.test. Replace it.' }, 'warning', 'Replace it.'],
  [{ source: 'own', expires: '2029-12-31', problem: 'It has ended. Replace it.' }, 'fault', 'Replace it.'],
  [
    { source: 'stand-in', expires: '2031-01-01', problem: 'None yet: no. Why\nOpen port 80.' },
    'fault',
    'Open port 80.',
  ],
])('the certificate %j: %s', ([certificate, status, fix]) => {
  expect(checkCertificate({ host: 'a.test', ...certificate }, Date.parse('2030-01-01'))).toMatchObject({ status, fix });
});
