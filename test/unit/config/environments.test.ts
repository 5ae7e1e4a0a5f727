import { expect, test } from 'vitest';
import { findEnvironment, loadConfigFor } from '../../../src/site/config/load.js';
import { failure, folderWith, HEAD, load } from './support.js';

const staging = (settings) => `${HEAD}environments:\n  staging: { route: cookie, ${settings} }\n`;
const external = (settings) => `${HEAD}proxy: { external: { config: /a.cfg, reload: x${settings} } }\n`;

test('every guard is on unless it is switched off, and production has none', async () => {
  const config = await load(staging('guards: { mail: false, http: [API.example.com] }'));

  expect(config.environments.map((environment) => environment.resolveGuards())).toEqual([
    undefined,
    { mail: false, http: ['wordpress.org', 'w.org', 'api.example.com'], cron: true, noindex: true, badge: true },
  ]);
});

test.for([
  ['guards: {}', false],
  ['guards: { analytics: false }', undefined],
  ['fields: { analytics: G-STAGING }', 'G-STAGING'],
])('with %s, the analytics field is %s', async ([settings, analytics]) => {
  expect(findEnvironment(await load(staging(settings)), 'staging').resolveFields().analytics).toBe(analytics);
});

test("the guard's password is named together with the other missing secrets", async () => {
  const config = await load(staging('guards: { password: "${GATE}" }, fields: { options: { a: "${KEY}" } }'));

  expect(() => findEnvironment(config, 'staging').resolveFields()).toThrow(/GATE, KEY|KEY, GATE/);
});

test("local has none of the server's settings, and is no environment of the server's", async () => {
  const yaml = `${external('')}server: ssh://example.com\nenvironments: { local: { port: 9000 } }`;

  expect(await loadConfigFor(folderWith({ 'staging.yml': yaml }), 'local')).toMatchObject({
    url: 'https://example.com',
    server: undefined,
    proxy: { kind: 'haproxy', external: undefined },
    tls: { httpPort: undefined },
    environments: [{ name: 'local', url: 'http://shop.localhost:9000' }],
  });
  expect((await load(yaml)).environments.map(({ name }) => name)).toEqual(['production']);
});

test.for([
  [staging('guards: { password: hunter2 }'), 'guards.password must name a secret'],
  [staging('guards: { mial: false }'), 'has an unknown key mial. Did you mean mail?'],
  [staging('port: 81'), 'staging.port is not allowed: only local has a port of its own.'],
  [`${HEAD}environments: { production: { guards: {} } }`, 'production has no guards.'],
  [`${HEAD}environments: { local: { route: cookie } }`, 'local answers on this machine.'],
  [`${HEAD}hooks: { before_deploi: [x] }`, 'Did you mean before_deploy?'],
  [`${HEAD}hooks: { before_deploy: x }`, 'hooks.before_deploy must be a list of commands.'],
  [`${HEAD}hooks: { before_deploy: [{ run: x, in: container }] }`, 'hooks.before_deploy[0].in must be one of caller.'],
  [
    `${HEAD}hooks: { after_deploy: [{ run: x, environments: [prod] }] }`,
    'unknown environment. Did you mean production?',
  ],
  [`${HEAD}proxy: { kind: tempesta }`, 'cannot run in a container. Add proxy.external.'],
  [external(', ports: { prod: 8001 }'), 'proxy.external.ports.prod is not an environment. Did you mean production?'],
  [`${external('')}tls: { certificate: /a.pem, key: /b.key }`, 'HAProxy looks nowhere else.'],
])('%j is refused', async ([yaml, message]) => {
  expect((await failure(load(yaml))).message).toContain(message);
});
