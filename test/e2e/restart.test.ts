import { execa } from 'execa';
import { expect, test, vi } from 'vitest';
import { packagePath } from '../../src/core/package-files.js';
import { isLoggedIn, logIn, visit } from '../support/http.js';
import { docker } from '../support/server.js';
import { createSite } from '../support/site.js';

const WAIT = { timeout: 90_000, interval: 250 };

async function expectBack(site, cookie) {
  await vi.waitFor(async () => {
    expect(await site.get()).toMatchObject({ status: 200, release: 'production/1' });
    expect(await visit(site.stagingUrl)).toMatchObject({ status: 200, release: 'staging/1' });
  }, WAIT);
  expect(await isLoggedIn(site.url, cookie)).toBe(true);
}

async function addressOf(container, network) {
  return (await container.inspect()).NetworkSettings.Networks[network].IPAddress;
}

test('the site comes back by itself, whatever the order and the addresses of its containers', async () => {
  await using site = await createSite();
  await site.run('deploy');
  await site.run('deploy', 'staging');
  const cookie = await logIn(site.url, 'admin', (await site.secrets()).PRODUCTION_ADMIN_PASSWORD);
  const network = `staging_${site.name}_production`;
  const names = [`staging-proxy-127.0.0.1-${site.port}`, `${network}_web_1`, `${network}_database`];
  const [proxy, web, database] = names.map((name) => docker.getContainer(name));

  // Only an engine that the tests started is theirs to restart.
  if (process.env.STAGING_ENGINE_PRIVATE) {
    await execa(packagePath('scripts/engine'), ['restart'], { timeout: 180_000 });
    await expectBack(site, cookie);
  }

  // An engine hands out the lowest free address, so these two orders cannot both give the addresses that it had.
  const addresses = new Set([await addressOf(web, network)]);
  for (const order of [
    [proxy, web, database],
    [proxy, database, web],
  ]) {
    await Promise.all(order.map((container) => container.stop()));
    for (const container of order) await container.start();
    await expectBack(site, cookie);
    addresses.add(await addressOf(web, network));
  }
  expect(addresses.size).toBeGreaterThan(1);

  // The same while the proxy keeps running.
  const before = await addressOf(web, network);
  await Promise.all([web.stop(), database.stop()]);
  for (const container of [web, database]) await container.start();
  await expectBack(site, cookie);
  expect(await addressOf(web, network)).not.toBe(before);

  expect(await site.json('deploy')).toMatchObject({ changed: false });
});
