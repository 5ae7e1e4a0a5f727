import { serialize } from 'php-serialize';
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

const page = (ID, more) => ({ ID, post_title: `Page ${ID}`, post_content: 'text', ...more });
const option = (option_id, option_name, value) => ({
  option_id,
  option_name,
  option_value: typeof value === 'string' ? value : serialize(value),
});
const meta = (meta_id, post_id, meta_key, meta_value) => ({ meta_id, post_id, meta_key, meta_value });
const comment = (comment_ID, comment_post_ID, more) => ({
  comment_ID,
  comment_post_ID,
  comment_content: 'hi',
  ...more,
});
const optionValue = async (name) =>
  (await live.column(`SELECT option_value FROM wp_options WHERE option_name = '${name}'`))[0];
// Servers' default collations sort an underscore in different places.
const metas = async () =>
  (await live.column("SELECT CONCAT_WS(' ', post_id, meta_key, meta_value) FROM wp_postmeta")).sort();

const { plan, merge } = mergesOf(() => live);

describe('what merges', () => {
  test('two columns of one row, with the later date of last change', async () => {
    const { lines } = await merge(
      { wp_posts: [page(1, { post_modified: '2026-01' })] },
      { wp_posts: [page(1, { post_title: 'About', post_modified: '2026-02' })] },
      { wp_posts: [page(1, { post_content: 'live', post_modified: '2026-03' })] },
    );
    expect(await live.rows('SELECT post_title, post_content, post_modified FROM wp_posts')).toEqual([
      ['About', 'live', '2026-03'],
    ]);
    expect(lines).toEqual(['1 page edited: "About"']);
  });

  test('an option is its name and meta is its owner and key, whatever their ids', async () => {
    await merge(
      { wp_options: [option(1, 'a', { x: 1, y: 1 })], wp_postmeta: [meta(1, 5, 'k', 'old')] },
      { wp_options: [option(12, 'a', { x: 2, y: 1 }), option(7, 'new', 'n')], wp_postmeta: [meta(22, 5, 'k', 'new')] },
      {
        wp_options: [option(31, 'a', { x: 1, y: 3 }), option(7, 'other', 'o')],
        wp_postmeta: [meta(41, 5, 'k', 'old')],
      },
    );
    expect(await optionValue('a')).toBe(serialize({ x: 2, y: 3 }));
    expect([await optionValue('new'), await optionValue('other')]).toEqual(['n', 'o']);
    expect(await live.rows('SELECT meta_id, meta_value FROM wp_postmeta')).toEqual([[41, 'new']]);
  });

  test('a meta key with several values takes the additions and removals of both sides', async () => {
    const [a, b, c] = ['a', 'b', 'c'].map((value, at) => meta(at + 1, 5, 'k', value));
    await merge(
      { wp_postmeta: [a, b, c] },
      { wp_postmeta: [a, c, meta(12, 5, 'k', 'git')] },
      { wp_postmeta: [a, b, meta(11, 5, 'k', 'live')] },
    );
    expect(await metas()).toEqual(['5 k a', '5 k git', '5 k live']);
    await merge({ wp_postmeta: [a] }, { wp_postmeta: [a, b] }, { wp_postmeta: [a] });
    expect(await metas()).toEqual(['5 k a', '5 k b']);
  });

  test('stock and sales stay when git changes the price, and a test order does not count as a sale', async () => {
    const product = (price, stock, sales) => ({
      wp_postmeta: [meta(1, 5, '_price', price), meta(2, 5, '_stock', stock), meta(3, 5, 'total_sales', sales)],
    });
    await merge(product('10', '50', '0'), product('12', '50', '1'), product('10', '43', '7'));
    expect(await metas()).toEqual(['5 _price 12', '5 _stock 43', '5 total_sales 7']);
  });

  test('comments and terms are counted again, and the rewrite rules go', async () => {
    const site = (posts, links, comments, count) => ({
      wp_posts: posts,
      wp_comments: comments,
      wp_term_taxonomy: [{ term_taxonomy_id: 1, count }],
      wp_term_relationships: links.map((object_id) => ({ object_id, term_taxonomy_id: 1 })),
      wp_options: [option(1, 'rewrite_rules', 'old')],
    });
    const post = (ID, comment_count = 0) => page(ID, { post_name: `p${ID}`, post_status: 'publish', comment_count });
    await merge(
      site([post(1)], [1], [], 1),
      site([post(1, 1), post(12), page(22)], [1, 12, 22], [comment(12, 1)], 2),
      site([post(1, 1), post(11)], [1, 11], [comment(11, 1), comment(21, 1, { comment_approved: 'spam' })], 2),
    );
    expect(
      await live.column('SELECT comment_count FROM wp_posts WHERE ID = 1 UNION ALL SELECT count FROM wp_term_taxonomy'),
    ).toEqual([2, 3]);
    expect(await optionValue('rewrite_rules')).toBeUndefined();
  });

  test("a variation's new price clears its product's caches, and a new term its hierarchy", async () => {
    const kept = ['_transient_checkout', '_transient_wc_var_prices_9'];
    const caches = ['_transient_wc_var_prices_1', '_transient_product-transient-version', ...kept].map((name, at) =>
      option(at + 1, name, 'x'),
    );
    const shop = (price, terms) => ({
      wp_posts: [page(1), page(2, { post_parent: 1 })],
      wp_postmeta: [meta(1, 2, '_price', price)],
      wp_options: [...caches, option(9, 'category_children', 'a:0:{}')],
      wp_term_taxonomy: terms,
    });
    await merge(shop('1', []), shop('2', [{ term_taxonomy_id: 2 }]), shop('1', []));
    expect(await live.column('SELECT option_name FROM wp_options ORDER BY 1')).toEqual(kept);
  });

  test('a post that git unpublishes leaves the count of its term', async () => {
    const site = (post_status) => ({
      wp_posts: [page(1, { post_status })],
      wp_term_taxonomy: [{ term_taxonomy_id: 1, count: 1 }],
      wp_term_relationships: [{ object_id: 1, term_taxonomy_id: 1 }],
    });
    await merge(site('publish'), site('draft'), site('publish'));
    expect(await live.column('SELECT count FROM wp_term_taxonomy')).toEqual([0]);
  });

  test("links move to the environment's address, and its own spelling is no conflict", async () => {
    const link = (url, post_title) => ({ wp_posts: [page(1, { post_title, post_content: `<a href="${url}">x</a>` })] });
    await merge(link('https://a.test/1', 'A'), link('https://a.test/2', 'A'), link('https://s.a.test/1', 'B'), {
      liveUrl: 'https://s.a.test',
    });
    expect(await live.rows('SELECT post_title, post_content FROM wp_posts')).toEqual([
      ['B', '<a href="https://s.a.test/2">x</a>'],
    ]);
  });
});

describe('what never comes from git', () => {
  test('orders and all that they own, noise, and version markers', async () => {
    const order = (ID) => page(ID, { post_type: 'shop_order' });
    const versions = (core, shop) => [option(1, 'db_version', core), option(2, 'woocommerce_db_version', shop)];
    const base = {
      wp_posts: [order(1), order(3)],
      wp_postmeta: [meta(1, 1, '_total', '5'), meta(3, 3, '_total', '5')],
      wp_options: versions('1', '8.0'),
    };
    await live.reset(insert(base));
    const before = await live.contents();
    const { lines } = await merge(
      base,
      {
        wp_posts: [order(3), order(12)],
        wp_postmeta: [meta(3, 3, '_total', '0'), meta(12, 12, '_total', '9'), meta(22, 7, '_edit_lock', '1')],
        wp_comments: [comment(12, 12)],
        wp_commentmeta: [{ meta_id: 12, comment_id: 12, meta_key: 'k', meta_value: 'v' }],
        wp_options: [...versions('2', '9.0'), option(12, 'newplugin_version', '1.0'), option(22, '_transient_x', '1')],
      },
      base,
    );
    expect(await live.contents()).toEqual(before);
    expect(lines).toEqual([
      '3 version markers left as live: db_version, newplugin_version, woocommerce_db_version',
      '1 live-only row left out: wp_posts',
    ]);
  });

  test("the site's own rules add to the recipes, and overrule them", async () => {
    const rules = {
      liveOnly: [{ table: 'posts', where: { post_type: ['book*'] } }],
      fromGit: [{ table: 'options', where: { option_name: ['layout_version'] } }],
    };
    await merge(
      {},
      { wp_posts: [page(2, { post_type: 'booking' })], wp_options: [option(2, 'layout_version', '2')] },
      {},
      { rules },
    );
    expect([await live.column('SELECT ID FROM wp_posts'), await optionValue('layout_version')]).toEqual([[], '2']);
  });

  test('what a field owns, while the rest of its option merges', async () => {
    const mail = (host, from) => ({ wp_options: [option(1, 'mail', { smtp: { host }, from })] });
    const targets = [
      {
        table: 'wp_options',
        key: { option_name: 'mail' },
        ignoreCase: false,
        column: 'option_value',
        path: ['smtp', 'host'],
      },
    ];
    await merge(mail('a', 'x'), mail('b', 'y'), mail('real', 'x'), { targets });
    expect(await optionValue('mail')).toBe(serialize({ smtp: { host: 'real' }, from: 'y' }));
    await merge(mail('a', 'x'), {}, mail('real', 'x'), { targets });
    expect(await optionValue('mail')).toBe(serialize({ smtp: { host: 'real' }, from: 'x' }));
  });

  test('a fake, in a column, in a new row or inside an option', async () => {
    const [fake, real] = ['c1@scrubbed.invalid', 'ann@example.org'].map((comment_author_email) => ({
      comment_author_email,
    }));
    const { lines } = await merge(
      {
        wp_comments: [comment(1, 1, fake)],
        wp_options: [option(1, 'pay', { key: '(scrubbed)', on: 0 })],
      },
      {
        wp_comments: [comment(1, 1, { ...fake, comment_content: 'edited' }), comment(21, 1, fake)],
        wp_options: [option(1, 'pay', { key: '(scrubbed)', on: 1, copy: '(scrubbed)' })],
      },
      {
        wp_comments: [comment(1, 1, real)],
        wp_options: [option(1, 'pay', { key: 'real', on: 0 })],
      },
    );
    expect(await live.rows('SELECT comment_content, comment_author_email FROM wp_comments')).toEqual([
      ['edited', 'ann@example.org'],
    ]);
    expect(lines).toContain('fakes left out, so enter the real values here: comment 21');
    expect(await optionValue('pay')).toBe(serialize({ key: 'real', on: 1 }));
  });
});

describe('conflicts', () => {
  const about = { wp_posts: [page(1)], wp_postmeta: [meta(1, 1, 'k', 'v')] };
  const edited = (post_content) => ({ ...about, wp_posts: [page(1, { post_content })] });
  const published = (ID) => ({ wp_posts: [page(ID, { post_name: 'sale', post_status: 'publish' })] });
  const state = async () => [
    ...(await live.column("SELECT CONCAT(ID, ' ', post_content) FROM wp_posts ORDER BY ID")),
    ...(await metas()),
    ...(await live.column("SELECT 'comment' FROM wp_comments UNION ALL SELECT 'its meta' FROM wp_commentmeta")),
  ];
  const commented = {
    ...about,
    wp_comments: [comment(11, 1)],
    wp_commentmeta: [{ meta_id: 1, comment_id: 11, meta_key: 'k', meta_value: 'v' }],
  };

  test.each([
    [
      'page 1 "Page 1" was changed both in git and live',
      about,
      edited('git'),
      edited('live'),
      ['1 git', '1 k v'],
      ['1 live', '1 k v'],
    ],
    ['page 1 "Page 1" was deleted in git and edited live', about, {}, edited('live'), [], ['1 live', '1 k v']],
    ['page 1 "Page 1" was changed in git, and is gone live', about, edited('git'), {}, ['1 git', '1 k v'], []],
    [
      'page 1 "Page 1" was deleted in git, and has gained comment 11 live',
      about,
      {},
      commented,
      [],
      ['1 text', '1 k v', 'comment', 'its meta'],
    ],
    [
      'comment 11 in git belongs to page 1 "Page 1", which was deleted live',
      about,
      commented,
      {},
      ['1 text', '1 k v', 'comment', 'its meta'],
      [],
    ],
    [
      'page 1 "Page 1" in git has the id of the live page 1 "Page 1"',
      {},
      edited('git'),
      { wp_posts: [page(1)] },
      ['1 git', '1 k v'],
      ['1 text'],
    ],
    [
      'page 2 "Page 2" in git has the unique key of the live page 1 "Page 1"',
      {},
      published(2),
      published(1),
      ['1 text', '2 text'],
      ['1 text'],
    ],
    [
      'k of post 1 was changed both in git and live',
      { wp_posts: about.wp_posts },
      about,
      { ...about, wp_postmeta: [meta(11, 1, 'k', 'w')] },
      ['1 text', '1 k v'],
      ['1 text', '1 k w'],
    ],
  ])('%s', async (headline, base, git, now, ifGit, ifLive) => {
    const { error } = await plan(base, git, now);
    expect(error.code).toBe('merge-conflict');
    expect(error.output.split('\n').filter((line) => !line.startsWith(' '))).toEqual([headline]);

    await merge(base, git, now, { onConflict: 'live' });
    expect(await state()).toEqual(ifLive);
    await live.reset(insert(now));
    const before = await state();
    const { release } = await merge(base, git, now, { onConflict: 'git' });
    expect(await state()).toEqual(ifGit);
    await (await live.planUndo([release])).commit();
    expect(await state()).toEqual(before);
  });

  test.each(['_stock', 'total_sales'])('a product whose %s changed live stays whole, or goes whole', async (key) => {
    const product = (value) => ({
      wp_posts: [page(1)],
      wp_postmeta: [meta(1, 1, 'price', '5'), meta(2, 1, key, value)],
    });
    expect((await plan(product('10'), {}, product('4'))).error.output).toContain(
      `${key} of post 1 was deleted in git and edited live`,
    );
    await merge(product('10'), {}, product('4'), { onConflict: 'live' });
    expect(await state()).toEqual(['1 text', ...['1 price 5', `1 ${key} 4`].sort()]);
    await merge(product('10'), {}, product('4'), { onConflict: 'git' });
    expect(await state()).toEqual([]);
  });

  test('show base, git and live inside an option, and no secret', async () => {
    const settings = (title, secret_key) => ({ wp_options: [option(1, 'pay', { title, secret_key })] });
    const { error } = await plan(settings('Card', 'one1'), settings('Cards', 'two2'), settings('Visa', 'three3'));
    expect(error.output).toBe(
      [
        'setting pay was changed both in git and live',
        '  value > title',
        '    base  Card',
        '    git   Cards',
        '    live  Visa',
        '  value > secret_key',
        '    base  [secret]',
        '    git   [secret]',
        '    live  [secret]',
      ].join('\n'),
    );
  });

  test('deleting a row of which git had only a fake asks first', async () => {
    const token = (value) => ({ wp_options: [option(1, 'token', value)] });
    expect((await plan(token('scrubbed-invalid'), {}, token('real'))).error.output).toBe(
      'setting token was deleted in git, which had only fakes of its live values',
    );
    await merge(token('scrubbed-invalid'), {}, token('real'), { onConflict: 'git' });
    expect(await optionValue('token')).toBeUndefined();
  });

  test('an order is never overwritten by a page with its id', async () => {
    const { error } = await plan(
      {},
      about,
      { wp_posts: [page(1, { post_type: 'shop_order' })] },
      { onConflict: 'git' },
    );
    expect(error.hint).toMatch(/would overwrite what a visitor wrote/);
  });

  test.each([
    ['an edit to the same value', edited('git'), "UPDATE wp_posts SET post_content = 'late'"],
    ['a comment on a page that git deletes', {}, insert({ wp_comments: [comment(11, 1)] })],
    ['the deletion of a page that git adds to', commented, 'DELETE FROM wp_posts'],
    [
      'the same meta key',
      { ...about, wp_postmeta: [...about.wp_postmeta, meta(2, 1, 'new', 'git')] },
      insert({ wp_postmeta: [meta(11, 1, 'new', 'late')] }),
    ],
  ])('%s, made after the check, fails the commit', async (_, git, write) => {
    const planned = await plan(about, git, about);
    await live.root.query(write);
    const before = await live.contents();
    expect([planned.error, await planned.commit()]).toEqual([undefined, false]);
    expect(await live.contents()).toEqual(before);
  });
});

describe("a plugin's tables", () => {
  const table = (parts, rows, engine) => create({ wp_x: parts }, engine) + insert({ wp_x: rows });
  const PARTS = ['id int NOT NULL PRIMARY KEY', 'name varchar(10)', 'UNIQUE KEY name (name)'];
  const row = (id, name) => ({ id, name });

  test('merge by primary key, also where two rows trade a unique value', async () => {
    using own = await liveSchema(database, table(PARTS, [row(1, 'a'), row(2, 'b'), row(11, 'live')]));
    const planned = await own.plan(table(PARTS, [row(1, 'a'), row(2, 'b')]), table(PARTS, [row(1, 'b'), row(2, 'a')]));
    expect([planned.error, await planned.commit()]).toEqual([undefined, true]);
    expect(await own.column('SELECT name FROM wp_x ORDER BY id')).toEqual(['b', 'a', 'live']);
    const { error } = await own.plan(table(PARTS, []), table(PARTS, [row(12, 'LIVE')]));
    expect(error.output).toMatch(/^row id=12 of wp_x in git has the unique key of the live row id=11 of wp_x/);
  });

  test('keep every type of value exactly', async () => {
    const types = [
      'id int PRIMARY KEY',
      'n int',
      'f float',
      'd decimal(8,2)',
      'b bit(3)',
      'raw blob',
      'l varchar(9) CHARACTER SET latin1',
      'z datetime',
      "t timestamp NOT NULL DEFAULT '2020-01-01' ON UPDATE CURRENT_TIMESTAMP",
      'g int AS (n + 1)',
    ];
    const sql = (...rows) =>
      `${create({ wp_x: types })}INSERT INTO wp_x (id, n, f, d, b, raw, l, z, t) VALUES ${rows.join()};`;
    const values = (id, n, f) =>
      `(${id}, ${n}, ${f}, 1.50, b'101', 0xFF00FE, '€ö', '0000-00-00 00:00:00', '2021-02-03 04:05:06')`;
    const [base, git] = [sql(values(1, 1, 0.1), values(3, 1, 0.3)), sql(values(0, 'NULL', 1e20), values(1, 2, 0.7))];
    using merged = await liveSchema(database, base);
    using replaced = await liveSchema(database, git);
    const planned = await merged.plan(base, git);
    expect([planned.error, await planned.commit()]).toEqual([undefined, true]);
    expect(await merged.contents()).toEqual(await replaced.contents());
  });

  test('without a primary key, rows are counted, and one that changed on both sides is named', async () => {
    const log = (...names) =>
      table(
        ['name varchar(10)'],
        names.map((name) => ({ name })),
        'MyISAM',
      );
    using own = await liveSchema(database, log('a', 'a', 'b', 'live'));
    expect(await (await own.plan(log('a', 'a', 'b'), log('a', 'b', 'b'))).commit()).toBe(true);
    expect(await own.column('SELECT name FROM wp_x ORDER BY 1')).toEqual(['a', 'b', 'b', 'live']);
    expect((await own.plan(log('gone'), log('edited'))).error.output).toMatch(
      /^a row of wp_x, which has no primary key,/,
    );
  });

  test('a foreign key makes a live row that refers to a deleted one a conflict', async () => {
    const child = create({ wp_y: ['id int PRIMARY KEY', 'x int', 'FOREIGN KEY (x) REFERENCES wp_x (id)'] });
    const base = table(PARTS, [row(1, 'a')]) + child;
    using own = await liveSchema(database, base + insert({ wp_y: [{ id: 11, x: 1 }] }));
    expect((await own.plan(base, table(PARTS, []) + child)).error.output).toMatch(/has gained row id=11 of wp_y live/);
  });

  test('new tables, columns and keys are added, and a wider type is taken', async () => {
    const wider = [PARTS[0], "size int NOT NULL DEFAULT '3'", 'name varchar(40)', PARTS[2], 'KEY size (size)'];
    const git =
      table(wider, [{ ...row(1, 'a'.repeat(30)), size: 9 }]) +
      create({ wp_new: ['id int PRIMARY KEY'] }) +
      insert({ wp_new: [{ id: 2 }] });
    using own = await liveSchema(database, table(PARTS, [row(1, 'a'), row(11, 'live')]));
    const planned = await own.plan(table(PARTS, [row(1, 'a')]), git);
    expect([planned.error, await planned.commit()]).toEqual([undefined, true]);
    expect(await own.contents()).toEqual({ wp_new: ['[2]'], wp_x: [`[1,9,"${'a'.repeat(30)}"]`, '[11,3,"live"]'] });
    expect((await own.rows('SHOW CREATE TABLE wp_x'))[0][1]).toContain('KEY `size`');
  });

  test.each([
    ['git removes the table wp_x, which has live rows that git never had', create({ wp_other: ['id int'] })],
    ['git removes the column wp_x.name, which holds live values', table([PARTS[0]], [{ id: 1 }])],
    [
      'git changes the type of wp_x.name to one that may not hold its live values',
      table([PARTS[0], 'name varchar(2)', PARTS[2]], [row(1, 'a')]),
    ],
  ])('stop where %s', async (line, git) => {
    using own = await liveSchema(database, table(PARTS, [row(1, 'a'), row(11, 'live')]));
    const base = table(PARTS, [row(1, 'a')]);
    for (const onConflict of ['stop', 'git'])
      expect((await own.plan(base, git, { onConflict })).error).toMatchObject({
        code: 'would-drop-data',
        output: line,
      });
    await (await own.plan(base, git, { onConflict: 'live' })).commit();
    expect((await own.contents()).wp_x).toEqual(['[1,"a"]', '[11,"live"]']);
  });

  test("one that holds only git's rows is dropped, and a rollback brings it back", async () => {
    const other = create({ wp_other: ['id int'] });
    const base = table(PARTS, [row(1, 'a')]) + other;
    using own = await liveSchema(database, base);
    const planned = await own.plan(base, other);
    await planned.commit();
    expect(await own.contents()).toEqual({ wp_other: [] });
    await (await own.planUndo([planned.release])).commit();
    expect(await own.contents()).toEqual({ wp_other: [], wp_x: ['[1,"a"]'] });
  });
});
