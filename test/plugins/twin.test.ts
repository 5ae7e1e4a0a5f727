import { existsSync, readFileSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { queryDirectly } from '../support/server.js';
import { createSite, plainTheme, THEME } from '../support/site.js';
import { openShop } from './shop.js';

// Production gets its edits by a promote, and its twin gets the same ones directly. Visitors must see no difference.
const PLUGINS = ['woocommerce', 'wordpress-seo', 'elementor', 'contact-form-7'];
const { STAGING_PLUGINS: folder, STAGING_SEQUENCES = '30', STAGING_SEED = '1' } = process.env;
const EDITS_PER_SEQUENCE = 10;

const missing = PLUGINS.filter((plugin) => !folder || !existsSync(join(folder, plugin)));
if (missing.length > 0) {
  throw new Error(
    `Set STAGING_PLUGINS to a folder with these plugins from wordpress.org, unpacked: ${missing.join(', ')}.`,
  );
}

let site, staging, production, twin;
const known = { skus: ['mug', 'cap', 'pen'], sizes: ['small'], sections: ['a', 'b'], titles: ['mug'] };

async function directly(...edit) {
  for (const shop of [production, twin]) await shop.edit(...edit);
}

async function orderOnBoth(sku, quantity) {
  const charged = await production.order(sku, quantity);
  expect(charged, sku).toBe(await twin.order(sku, quantity));
  return charged;
}

async function expectTwins() {
  const view = { titles: known.titles.slice(-3), sizes: known.sizes.slice(-2) };
  const seen = await production.look(view);
  expect(seen).toEqual(await twin.look(view));
  return seen;
}

async function promote(edits, ...flags) {
  for (const edit of edits) await staging.edit(...edit);
  const result = await site.run('promote', '--yes', ...flags);
  expect(result.stderr).not.toMatch(/ failed, so /);
  return result;
}

async function promoteAndCompare(...edits) {
  await promote(edits);
  for (const edit of edits) await twin.edit(...edit);
  return expectTwins();
}

beforeAll(async () => {
  site = await createSite();
  for (const plugin of PLUGINS)
    await cp(join(folder, plugin), join(site.directory, 'site/wp-content/plugins', plugin), { recursive: true });
  await site.write({ 'site/wp-content/mu-plugins/editor.php': readFileSync(new URL('editor.php', import.meta.url)) });
  await site.usePlainTheme('shop');
  const fields = { admin: { user: 'admin', password: '${STAGING_ADMIN_PASSWORD}' } };
  await site.configure({ 'environments.twin': { route: { host: 'twin.localhost' }, fields }, 'health.timeout': 120 });
  await site.commit({
    ...plainTheme('shop'),
    [`${THEME}/functions.php`]: "<?php add_theme_support('title-tag'); add_theme_support('woocommerce');",
    [`${THEME}/header.php`]: '<html><head><?php wp_head() ?></head>',
    [`${THEME}/footer.php`]: '<?php wp_footer() ?></html>',
    [`${THEME}/sidebar.php`]: '',
    [`${THEME}/index.php`]: '<?php get_header(); while (have_posts()) { the_post(); the_content(); } get_footer();',
  });
  const secrets = await site.secrets();
  await site.run('deploy');
  await site.run('pull', '--commit');
  await site.run('deploy', 'staging');

  // The shop itself is built on staging, so its plugins' first activation is under test too.
  staging = await openShop(site.stagingUrl, secrets.STAGING_ADMIN_PASSWORD);
  for (const plugin of PLUGINS) await staging.activate(plugin);
  const products = known.skus.map((sku) => ['add_product', sku, '45', 900]);
  await promote([['open_shop'], ...products, ['add_variation', 'shirt', 'small', '70'], ['set_sale', 'mug', '39']]);

  await site.run('backup', '-o', '../shop.tar');
  await site.run('restore', 'twin', '../shop.tar', '--yes');
  production = await openShop(site.url, secrets.PRODUCTION_ADMIN_PASSWORD);
  twin = await openShop(site.url.replace('//', '//twin.'), secrets.STAGING_ADMIN_PASSWORD);
});
afterAll(async () => {
  await site?.run('destroy', 'twin', '--yes');
  await site?.[Symbol.asyncDispose]();
});

test('after visits, logins and a test order on staging, there is no difference', async () => {
  await expectTwins();
  await staging.look(known);
  for (const path of ['', 'edit.php?post_type=product', 'admin.php?page=wc-settings', 'admin.php?page=wpcf7'])
    await staging.admin(path);
  await staging.order('mug', 5);

  const { stdout } = await site.start(['diff', 'staging']);
  expect(stdout).toBe('');
});

test('checkout charges the new price of a product whose sale production has ended, and its stock stays', async () => {
  await directly('set_sale', 'mug', '');
  await orderOnBoth('mug', 10);
  const { products } = await promoteAndCompare(['set_price', 'mug', '60']);

  expect(products.find(({ sku }) => sku === 'mug').stock).toEqual([true, 890]);
  expect(await orderOnBoth('mug')).toBe(6000);
});

test("a builder's sections keep their order, and titles, colours, filters, counts and sales follow their edits", async () => {
  await directly('add_section', 'top', '#333333');
  known.sizes.push('large');
  const seen = await promoteAndCompare(
    ['recolour', 'a', '#ff0000'],
    ['set_title', 'mug', 'The best mug'],
    ['add_variation', 'shirt', 'large', '80'],
    ['add_to_category', 'cap', 'summer'],
    ['set_sale', 'pen', '20', '2099-01-01', '2099-02-01'],
  );

  expect(seen).toMatchObject({
    sections: ['Section top', 'Section a', 'Section b'],
    colours: expect.arrayContaining([expect.stringMatching(/element-ha.*#ff0000/)]),
    titles: { mug: 'The best mug' },
    bySize: { large: ['shirt'] },
    counts: expect.arrayContaining([['summer', 1]]),
    saleJobs: [expect.stringContaining('pen wc_product_end'), expect.stringContaining('pen wc_product_start')],
  });
});

test('a price and a stock that are typed into wp-admin count as edits, and the stock is named and left out', async () => {
  const [{ id }] = await staging.products('&sku=cap');
  await using browser = await launchChromium('MAP *localhost 127.0.0.1');
  const page = await browser.newPage();
  const cookies = staging.cookie.split('; ').map((cookie) => /^(?<name>.*?)=(?<value>.*)$/.exec(cookie).groups);
  await page.context().addCookies(cookies.map((cookie) => ({ ...cookie, url: staging.url })));
  page.setDefaultTimeout(60_000);
  await page.goto(`${staging.url}/wp-admin/post.php?post=${id}&action=edit`, { waitUntil: 'domcontentloaded' });
  await page.fill('#_regular_price', '55');
  await page.click('.inventory_tab a');
  await page.fill('#_stock', '7');
  const saved = page.waitForResponse((answer) => answer.url().endsWith('/post.php') && answer.status() === 302);
  await page.click('#publish', { noWaitAfter: true });
  expect((await saved).headers().location).toContain('message=1');
  await browser.close();

  expect((await promote([])).stdout).toMatch(/stock left as live.* stays 900, where git has 7/);
  await twin.edit('set_price', 'cap', '55');
  await expectTwins();
  expect(await queryDirectly(site, 'production', 'SELECT COUNT(*) FROM wp_users')).toBe('1');
});

let state = Number(STAGING_SEED);
let serial = 0;
const below = (limit) => (state = (state * 48_271) % 2_147_483_647) % limit;
const anyOf = (list) => list[below(list.length)];
// An edit that changes nothing on staging is none, so no value comes twice.
const price = (least) => `${least + below(30)}.${String(++serial % 100).padStart(2, '0')}`;
const colour = () => `#${String(++serial).padStart(6, '0')}`;
const newName = (list, start) => list[list.push(`${start}${++serial}`) - 1];
const year = () => String(2100 + ++serial);

const ON_STAGING = [
  () => ['set_price', anyOf(known.skus), price(50)],
  () => ['set_price', 'shirt-small', price(50)],
  () => ['set_sale', anyOf(known.skus), price(10), `${year()}-01-01`, `${year()}-01-01`],
  () => ['add_product', newName(known.skus, 'item'), price(50), 500],
  () => ['add_variation', 'shirt', newName(known.sizes, 'size'), price(50)],
  () => ['add_to_category', anyOf(known.skus), `group${below(3)}`],
  () => ['set_title', known.titles[known.titles.push(anyOf(known.skus)) - 1], `Title ${++serial}`],
  () => ['recolour', anyOf(known.sections), colour()],
];
const ON_PRODUCTION = [
  () => ['set_sale', anyOf(known.skus), price(10)],
  () => ['set_sale', anyOf(known.skus), ''],
  () => ['set_sale', 'shirt-small', price(10)],
  () => ['set_price', anyOf(known.skus), price(50)],
  () => ['add_section', `live${++serial}`, colour()],
];

test.for(Array.from({ length: Number(STAGING_SEQUENCES) }, (_, at) => at + 1))(
  'random edits, sequence %i',
  async (number) => {
    for (let turn = 0; turn < 3; turn++) await directly(...anyOf(ON_PRODUCTION)());
    await orderOnBoth(anyOf(known.skus), 1 + below(3));
    await staging.order(anyOf(known.skus));
    const edits = Array.from({ length: EDITS_PER_SEQUENCE }, () => anyOf(ON_STAGING)());
    console.info(JSON.stringify(edits));

    // The twin gets staging's edits last, so they win there too.
    await promote(edits, '--on-conflict', 'git');
    if (number % 3 === 0) {
      await site.run('rollback');
      await expectTwins();
      await site.run('deploy', '--on-conflict', 'git');
    }
    for (const edit of edits) await twin.edit(...edit);
    await expectTwins();
  },
);
