import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { routeFor } from '../../../src/proxy/routes.js';
import { loadConfig } from '../../../src/site/config/load.js';

async function load(url, tls) {
  const directory = await mkdtemp(join(tmpdir(), 'staging-test-'));
  onTestFinished(() => rm(directory, { recursive: true }));
  await writeFile(join(directory, 'staging.yml'), `name: shop\nurl: ${url}\ntls: ${tls}\n`);
  return loadConfig(directory, {});
}

test.for([
  ['https://example.com', '', 80],
  ['https://example.com:8443', '', undefined],
  ['https://example.com:8443', '{ http_port: 8080 }', 8080],
  ['http://example.com', '{ http_port: 8080 }', undefined],
])('%s with "tls: %s" is redirected from port %s', async ([url, tls, port]) => {
  const config = await load(url, tls);

  expect(routeFor(config, config.environments[0]).httpPort).toBe(port);
});

test.for([
  ['{ certificate: a.pem }', 'tls needs both certificate and key, or neither.'],
  ['{ certificate: a, key: a, acme: "https://ca.test/dir" }', 'tls has both certificate and acme.'],
  ['{ acme_ca: ca.pem }', 'tls has acme_ca but no acme.'],
  ['{ acme: "http://ca.test/dir" }', 'tls.acme must be the https URL of an ACME directory'],
  ['{ acme: "https://me:pw@ca.test/dir" }', 'tls.acme must be the https URL of an ACME directory'],
  ['{ email: "../a@example.com" }', 'tls.email must be an email address.'],
  ['{ http_port: 443 }', 'tls.http_port is the port of url.'],
  ['{ http_port: 0 }', 'tls.http_port must be a port number from 1 to 65535.'],
  ['{ certificate: a, key: "-----BEGIN\\nAAAA" }', "tls.key must be a file's path, not what the file holds."],
])('"tls: %s" is refused', async ([tls, message]) => {
  const error = await load('https://example.com', tls).catch((thrown) => thrown);

  expect(`${error.message}\n${error.output}`).toContain(message);
  expect(`${error.message}\n${error.output}`).not.toContain('AAAA');
});
