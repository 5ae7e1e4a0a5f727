import { serialize } from 'php-serialize';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { inScope } from '../../src/core/scope.js';
import { Secret } from '../../src/core/secret.js';
import { startTestDatabase } from '../support/database.js';
import { create, insert, liveSchema, TABLES } from '../support/merge.js';
import { IS_MYSQL } from '../support/stock-tool.js';

const text = (...names) => names.map((name) => `${name} varchar(190) NOT NULL DEFAULT ''`);
const SCHEMA = create({
  ...TABLES,
  wp_users: ['ID bigint PRIMARY KEY', ...text('user_login', 'user_email', 'display_name')],
  wp_usermeta: ['umeta_id bigint PRIMARY KEY', 'user_id bigint', ...text('meta_key', 'meta_value')],
  wp_bookings: ['id int PRIMARY KEY', ...text('name', 'email', 'room')],
  wp_subscribers: [...text('email', 'list'), 'PRIMARY KEY (email)'],
  wp_members: ['id int PRIMARY KEY', ...text('nickname')],
});

let database, live;
beforeAll(async () => {
  database = await startTestDatabase();
  live = await liveSchema(database, SCHEMA);
});
afterAll(async () => {
  live?.[Symbol.dispose]();
  await database?.stop();
});

async function plan(base, git, now, site) {
  await live.reset(insert(now));
  return live.plan(SCHEMA + insert(base), SCHEMA + insert(git), site);
}

/** What a conflict prints where git and the live site gave one value, which `rows` places, different texts. */
async function conflictOver(rows, liveValue, site) {
  return (await plan(rows('first'), rows('second'), rows(liveValue), site)).error.output;
}

const user = (more) => ({ wp_users: [{ ID: 7, user_login: 'jane', ...more }] });
const option = (value) => ({ wp_options: [{ option_id: 1, option_name: 'shop', option_value: value }] });
const comment = (more) => ({ wp_comments: [{ comment_ID: 1, ...more }] });
const member = (nickname) => ({ wp_members: [{ id: 1, nickname }] });

test.for([
  ["a user's email address", (user_email) => user({ user_email }), 'jane@example.org'],
  ["a customer's name", (display_name) => user({ display_name }), 'Jane Doe'],
  [
    'a billing address',
    (meta_value) => ({ wp_usermeta: [{ umeta_id: 1, user_id: 7, meta_key: 'billing_address_1', meta_value }] }),
    '12 Jane Street',
  ],
  ["a commenter's address", (comment_author_email) => comment({ comment_author_email }), 'jane@example.org'],
  ['a pending comment', (comment_content) => comment({ comment_content, comment_approved: '0' }), 'I am Jane'],
  ["a name in a plugin's table of people", (name) => ({ wp_bookings: [{ id: 1, name }] }), 'Jane Doe'],
  ['an address inside a setting', (to) => option(serialize({ to, color: 'red' })), 'jane@example.org'],
  ['a name beside an address', (name) => option(JSON.stringify({ owner: { name, email: 'a@b.org' } })), 'Jane Doe'],
])('a conflict does not show %s', async ([, rows, value]) => {
  const output = await conflictOver(rows, value);
  expect(output).toContain('    live  [personal]');
  expect(output).not.toMatch(/jane/i);
});

test.for([
  ["a page's title", (post_title) => ({ wp_posts: [{ ID: 1, post_title }] })],
  ['an approved comment', (comment_content) => comment({ comment_content })],
  ["an ordinary column of a plugin's table", (room) => ({ wp_bookings: [{ id: 1, email: 'a@b.org', room }] })],
  ['a setting beside an address', (color) => option(serialize({ color, email: 'a@b.org' }))],
])('a conflict shows %s', async ([, rows]) => {
  expect(await conflictOver(rows, 'Summer')).toContain('    base  first\n    git   second\n    live  Summer');
});

test("a row's name has neither a key nor a title that is personal", async () => {
  const subscriber = (list) => ({ wp_subscribers: [{ email: 'jane@example.org', list }] });
  expect(await conflictOver(subscriber, 'news')).toMatch(/^row email=\[personal\] of wp_subscribers was changed/);
  expect(await conflictOver((level) => option(serialize({ 'jane@example.org': level })), 'gold')).not.toMatch(/jane/);

  const post = (post_type, post_title) => ({ wp_posts: [{ ID: 1, post_type, post_title }] });
  for (const type of ['shop_order', 'feedback']) {
    const { error } = await plan({}, post('page', 'About'), post(type, 'From Jane Doe'));
    expect(error.output).toContain(`page 1 "About" in git has the id of the live ${type} 1 "[personal]"`);
    expect(error.output).not.toMatch(/jane/i);
  }
});

test('a value that a conflict shows whole has fakes inside, and no part of a known secret', async () => {
  const stored = serialize({ to: 'jane@example.org' });
  const { error } = await plan(option(serialize({ to: '' })), {}, option(stored));
  expect(error.output).toContain('@scrubbed.invalid');
  expect(error.output).not.toMatch(/jane/);

  // The excerpt ends in the middle of it.
  await inScope(async () => {
    const secret = new Secret('correct-horse-battery-staple');
    expect(await conflictOver(option, `${'x'.repeat(85)} ${secret.reveal()}`)).toMatch(/x \[secret\]$/);
  });
});

test("the site's own rules count, and so does whose data it is", async () => {
  const rules = (own) => ({ rules: { liveOnly: [], fromGit: [], personal: [], public: [], ...own } });
  const booking = (name) => ({ wp_bookings: [{ id: 1, name }] });
  const personal = [{ table: 'members', columns: ['nickname'] }];

  expect(await conflictOver(member, 'Jane')).toContain('live  Jane');
  expect(await conflictOver(member, 'Jane', rules({ personal }))).toContain('live  [personal]');
  expect(await conflictOver(booking, 'Jane', rules({ public: [{ table: 'bookings', columns: ['*'] }] }))).toContain(
    'live  Jane',
  );
  expect(await conflictOver(booking, 'Jane', { hasRealData: false })).toContain('live  Jane');
  expect(await conflictOver(booking, 'Jane', { hasRealData: false, fromProduction: true })).not.toContain('Jane');
});

test('the list of changes names a customer by id and new staff by login, and a rollback hides all three sides', async () => {
  const inGit = (display_name) => user({ user_login: 'user-7-scrubbed-invalid', display_name });
  const staff = {
    wp_users: [...inGit('J. Doe').wp_users, { ID: 8, user_login: 'editor' }],
    wp_usermeta: [{ umeta_id: 2, user_id: 8, meta_key: 'wp_capabilities', meta_value: serialize({ editor: true }) }],
  };
  const deployed = await plan(inGit('Jane Doe'), staff, user({ display_name: 'Jane Doe' }));
  expect(deployed.lines).toEqual(expect.arrayContaining(['1 user edited: 7', '1 user added: editor']));
  expect(await deployed.commit()).toBe(true);

  await live.root.query("UPDATE wp_users SET display_name = 'Jane Roe' WHERE ID = 7");
  const { error, lines } = await live.planUndo([deployed.release], 'stop');
  expect(error.output).toContain('    base  [personal]\n    git   [personal]\n    live  [personal]');
  expect([error.output, ...lines].join()).not.toMatch(/jane|doe/i);
});

test.for([
  ['UNIQUE KEY once (nickname)', 'once'],
  ['UNIQUE KEY twice (nickname(20), city(20))', 'twice'],
])('the error for live rows that refuse a new %s quotes none of them', async ([key, name]) => {
  const table = (...keys) => create({ wp_x: ['id int PRIMARY KEY', ...text('nickname', 'city'), ...keys] });
  const rows = [1, 2].map((id) => ({ id, nickname: "Jane' for Jane", city: 'Janeville' }));
  using own = await liveSchema(database, table() + insert({ wp_x: rows }));
  const error = await (await own.plan(table(), table(key))).commit().catch((thrown) => thrown);

  expect(error.message).toContain(`Duplicate entry '...' for key '${IS_MYSQL ? 'wp_x.' : ''}${name}'`);
  expect(error.message).not.toMatch(/jane/i);
});
