import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startTestDatabase } from '../support/database.js';
import { create, insert, liveSchema, mergesOf, TABLES } from '../support/merge.js';

let database, live;
beforeAll(async () => {
  database = await startTestDatabase();
  live = await liveSchema(database, create(TABLES));
});
afterAll(async () => {
  live?.[Symbol.dispose]();
  await database?.stop();
});

const post = (ID, post_type, more) => ({ ID, post_type, post_title: `Item ${ID}`, post_content: '', ...more });
const metaOf = (post_id, values) =>
  Object.entries(values).map(([meta_key, meta_value], at) => ({
    meta_id: post_id * 100 + at,
    post_id,
    meta_key,
    meta_value,
  }));
const mug = (values) => ({ wp_posts: [post(1, 'product')], wp_postmeta: metaOf(1, values) });
const liveMeta = async () => Object.fromEntries(await live.rows('SELECT meta_key, meta_value FROM wp_postmeta'));

const { plan, merge } = mergesOf(() => live);

describe('stock', () => {
  test.for([
    ['stop', '900'],
    ['stop', '890'],
    ['git', '890'],
  ])('stays as production has it with --on-conflict %s, at %s, and the edit is named', async ([onConflict, now]) => {
    const sides = [
      mug({ _stock: '900', _sku: 'a' }),
      mug({ _stock: '952', _sku: 'b' }),
      mug({ _stock: now, _sku: 'a' }),
    ];
    const { lines, conflicts } = await merge(...sides, { onConflict });

    expect([await liveMeta(), conflicts]).toEqual([{ _stock: now, _sku: 'b' }, []]);
    expect(lines).toContain(`stock left as live, so change it here: _stock of post 1 stays ${now}, where git has 952`);
  });

  test.for([
    ['of a new product', {}, mug({ _stock: '100' }), {}, '100'],
    ['that is counted from now on', mug({ _stock: null }), mug({ _stock: '50' }), mug({ _stock: null }), '50'],
    ['that is counted no longer', mug({ _stock: '900' }), mug({ _stock: null }), mug({ _stock: '890' }), null],
  ])('%s comes from git', async ([, base, git, now, expected]) => {
    await merge(base, git, now);
    expect(await liveMeta()).toEqual({ _stock: expected });
  });

  test('follows git on another environment, with no conflict', async () => {
    await merge(mug({ _stock: '900' }), mug({ _stock: '850' }), mug({ _stock: '899' }), { hasRealData: false });
    expect(await liveMeta()).toEqual({ _stock: '850' });
  });
});

test('a derived value that both sides changed is no conflict, and waits for its rebuild', async () => {
  const prices = (_regular_price, _sale_price, _price) => mug({ _regular_price, _sale_price, _price });
  await merge(prices('45', '', '45'), prices('60', '', '60'), prices('45', '39', '39'), { onConflict: 'stop' });

  expect(await liveMeta()).toEqual({ _regular_price: '60', _sale_price: '39', _price: '60' });
});

describe('switching the tables of orders', () => {
  const hpos = (option_value, wp_posts = []) => ({
    wp_options: [{ option_id: 1, option_name: 'woocommerce_custom_orders_table_enabled', option_value }],
    wp_posts,
  });
  const order = post(11, 'shop_order');

  test('goes through where production has no orders', async () => {
    await merge(hpos('no'), hpos('yes'), hpos('no'));
    expect(await live.column('SELECT option_value FROM wp_options')).toEqual(['yes']);
  });

  test.for(['stop', 'git'])('stops where it has some, with --on-conflict %s too, and says why', async (onConflict) => {
    const { error } = await plan(hpos('no'), hpos('yes'), hpos('no', [order]), { onConflict });

    expect(error.output).toMatch(
      /^setting woocommerce_custom_orders_table_enabled cannot change\. .*Switch it there first/,
    );
    expect(error.hint).toContain('--on-conflict live');
  });

  test('is not committed if the first order comes after the check', async () => {
    const planned = await plan(hpos('no'), hpos('yes'), hpos('no'));
    await live.root.query(insert({ wp_posts: [order] }));

    expect(await planned.commit()).toBe(false);
  });

  test('is no obstacle once production has made the same switch', async () => {
    expect((await merge(hpos('no'), hpos('yes'), hpos('yes', [order]))).edits).toEqual([]);
  });
});

test('a rollback leaves a new product that has sold whole, names it, and takes the rest away', async () => {
  const base = { wp_posts: [post(1, 'product')] };
  const link = (object_id, term_taxonomy_id) => ({ object_id, term_taxonomy_id });
  const git = {
    wp_posts: [
      ...base.wp_posts,
      post(12, 'product'),
      post(22, 'product_variation', { post_parent: 12 }),
      post(32, 'attachment'),
      post(42, 'attachment'),
      post(52, 'page'),
    ],
    wp_postmeta: [
      ...metaOf(12, { total_sales: '0', _thumbnail_id: '32', _regular_price: '52' }),
      ...metaOf(22, { attribute_pa_size: 'large' }),
      ...metaOf(32, { _wp_attached_file: 'mug.png' }),
      ...metaOf(42, { _wp_attached_file: 'other.png' }),
    ],
    wp_term_taxonomy: [2, 12].map((term_taxonomy_id) => ({ term_taxonomy_id, taxonomy: 'product_cat' })),
    wp_term_relationships: [link(12, 2), link(1, 2), link(1, 12)],
  };
  const { release } = await merge(base, git, base);
  await live.root.query("UPDATE wp_postmeta SET meta_value = '1' WHERE meta_key = 'total_sales'");

  const undo = await live.planUndo([release]);
  expect(await undo.commit()).toBe(true);

  expect(undo.conflicts.length).toBeGreaterThan(0);
  expect(await live.column('SELECT ID FROM wp_posts ORDER BY 1')).toEqual([1, 12, 22, 32]);
  expect(await live.column('SELECT DISTINCT post_id FROM wp_postmeta ORDER BY 1')).toEqual([12, 22, 32]);
  expect(await live.rows('SELECT * FROM wp_term_relationships')).toEqual([[12, 2]]);
  expect(await live.rows('SELECT term_taxonomy_id FROM wp_term_taxonomy')).toEqual([[2]]);
});
