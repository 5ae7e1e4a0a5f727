import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { logIn, visit } from '../support/http.js';
import { exportOldSite } from '../support/old-site.js';
import { createSite } from '../support/site.js';

// All that must stay on production holds this, but for the hashes.
const MARK = 'canary';

const plant = (when) => `
  $mark = '${MARK}-${when}';
  $user = wp_insert_user(['user_login' => $mark, 'user_pass' => "$mark password", 'user_email' => "$mark@example.com",
    'first_name' => $mark, 'user_url' => "https://$mark.example", 'role' => 'subscriber']);
  update_user_meta($user, 'billing_address_1', "1 $mark Street");
  WP_Application_Passwords::create_new_application_password(1, ['name' => $mark]);
  WP_Session_Tokens::get_instance($user)->create(time() + 999);
  $comment = ['comment_post_ID' => 1, 'comment_author' => $mark, 'comment_author_email' => "$mark@example.com",
    'user_id' => $user, 'comment_author_IP' => $mark, 'comment_agent' => $mark, 'comment_meta' => ['phone' => $mark]];
  wp_insert_comment(['comment_content' => 'Praise ${when}'] + $comment);
  wp_insert_comment(['comment_content' => $mark, 'comment_approved' => 0] + $comment);
  $order = wp_insert_post(['post_type' => 'shop_order', 'post_title' => $mark, 'meta_input' => ['gift_note' => $mark]]);
  wp_insert_comment(['comment_post_ID' => $order, 'comment_content' => $mark] + $comment);
  foreach (['wc_orders', 'gf_entry', 'newsletter'] as $table) {
    $wpdb->query("CREATE TABLE IF NOT EXISTS shop_$table (id int AUTO_INCREMENT PRIMARY KEY, email varchar(99) UNIQUE, name text)");
    $wpdb->insert("shop_$table", ['email' => "$mark@example.com", 'name' => $mark]);
  }
  update_option('payments', ['title' => 'Card', 'secret_key' => $mark]);
  update_option('checkout', json_encode(['note' => str_repeat('Long. ', 30), 'step' => 1, 'api_key' => "$mark/key"]));
  set_transient('cart', $mark);`;

const PRIVATE_DATA = `SELECT ID, user_login, user_pass, user_email, display_name FROM shop_users;
  SELECT * FROM shop_usermeta WHERE meta_value LIKE '%${MARK}%' ORDER BY umeta_id;
  SELECT comment_ID, comment_author, comment_author_email, comment_author_IP FROM shop_comments;
  SELECT * FROM shop_commentmeta; SELECT * FROM shop_posts WHERE post_type = 'shop_order';
  SELECT * FROM shop_wc_orders; SELECT * FROM shop_gf_entry; SELECT * FROM shop_newsletter`;

let site;

const head = () => site.git('rev-parse', 'HEAD');

async function editRow(table, from, to) {
  const path = `database/2-rows/shop_${table}.0000000000.sql`;
  const text = await site.read(path);
  expect(text).toContain(from);
  await site.commit({ [path]: text.replace(from, to) });
}

async function everyRow(environment) {
  const tables = (await site.query(environment, 'SHOW TABLES')).split('\n');
  return site.query(environment, tables.map((table) => `SELECT * FROM ${table}`).join(';'));
}

beforeAll(async () => {
  const files = { 'site/wp-content/uploads/gravity_forms/1/cv.txt': MARK };
  await using old = await exportOldSite({ php: plant('old'), files });
  site = await createSite({ init: old.init });
  await site.write({ '.env': `${await site.read('.env')}MAIL=${MARK}-field\n` });
  await site.configure({ 'environments.production.fields.options': { mailer: { login: '${MAIL}' } } });
  await site.commit();
});
afterAll(() => site?.[Symbol.asyncDispose]());

test('a clone that lacks the whole dump cannot make production', async () => {
  const [kept, aside] = [join(site.directory, '.first-deploy'), join(site.directory, '../aside')];
  await rename(kept, aside);
  const { exitCode, stderr } = await site.start(['deploy', '--yes']);
  const doctor = await site.start(['doctor']);
  await rename(aside, kept);

  expect(doctor).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/fault +git +The dump in git is scrubbed/),
  });
  expect((await site.start(['doctor'])).stdout).not.toContain('scrubbed');
  expect(stderr).toMatch(/The dump in git is scrubbed.*copy \.first-deploy\/ from there/s);
  expect(exitCode).toBe(2);
});

test('the first deploy brings up the whole site, with what git has changed since, and a pull adds nothing of it', async () => {
  await editRow('posts', "'Hello world!'", "'Changed since init'");
  await site.run('deploy');

  expect((await site.get()).status).toBe(200);
  expect(await logIn(site.url, `${MARK}-old`, `${MARK}-old password`)).toBeDefined();
  expect(
    await site.query(
      'production',
      'SELECT post_title FROM shop_posts WHERE ID = 1; SELECT COUNT(*) FROM shop_wc_orders',
    ),
  ).toBe('Changed since init\n1');
  expect((await site.get('/wp-content/uploads/gravity_forms/1/cv.txt')).body).toBe(MARK);
  expect(await site.start(['diff', 'production'])).toMatchObject({ exitCode: 0, stdout: '' });
});

test("a pull merges production's content with unpublished work, and a second one finds nothing", async () => {
  await site.php(
    'production',
    `${plant('new')}
    wp_insert_post(['post_title' => 'News', 'post_status' => 'publish']);
    foreach (['2030/photo.txt' => 'photo', 'wpforms/cv.txt' => $mark, 'wp-personal-data-exports/a.html' => $mark] as $path => $text) {
      wp_mkdir_p(dirname("wp-content/uploads/$path"));
      file_put_contents("wp-content/uploads/$path", $text);
    }`,
  );
  await editRow('posts', "'Sample Page'", "'Unpublished'");
  expect(await site.start(['diff', 'production'])).toMatchObject({
    exitCode: 1,
    stdout: expect.stringContaining('Praise new'),
  });

  expect(await site.json('pull', '--commit')).toMatchObject({ changed: true, commit: await head() });
  expect(await site.read('site/wp-content/uploads/2030/photo.txt')).toBe('photo');
  expect(await site.read('database/2-rows/shop_posts.0000000000.sql')).toMatch(/'Unpublished'.*'News'/s);
  expect(await site.json('pull')).toMatchObject({ changed: false });
  expect(await site.git('status', '--porcelain')).toBe('');
});

test("none of the marked data is in git's whole history, in staging's database or in what was printed", async () => {
  await site.run('deploy', 'staging');
  const printed = site.printed;
  const hashes = (await site.query('production', 'SELECT user_pass FROM shop_users')).split('\n');
  const objects = await execa('git', ['cat-file', '--batch-all-objects', '--batch'], { cwd: site.directory });
  const staging = await everyRow('staging');

  expect(hashes).toHaveLength(3);
  expect(await everyRow('production')).toContain(`${MARK}-field`);
  for (const place of [objects.stdout, staging, printed]) {
    expect(place).toContain('Praise new');
    for (const secret of [MARK, ...hashes])
      expect(place.split('\n').filter((line) => line.includes(secret))).toEqual([]);
  }
  expect((await visit(site.stagingUrl)).status).toBe(200);
  expect(await logIn(site.stagingUrl, 'admin', (await site.secrets()).STAGING_ADMIN_PASSWORD)).toBeDefined();
});

test("git's dump cannot replace production's data", async () => {
  expect(await site.start(['deploy', '--db', 'replace', '--yes'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('Leave out --db replace'),
  });
});

test('edits to faked rows are promoted, no fake goes with them, and a pull then finds nothing', async () => {
  const before = await site.query('production', PRIVATE_DATA);
  await site.php(
    'staging',
    `wp_update_post(['ID' => 2, 'post_content' => 'From staging']);
    $id = $wpdb->get_var("SELECT comment_ID FROM shop_comments WHERE comment_content = 'Praise new'");
    wp_update_comment(['comment_ID' => $id, 'comment_content' => 'Praise, corrected']);
    update_option('payments', ['title' => 'Any card'] + get_option('payments'));
    update_option('checkout', json_encode(array_merge(json_decode(get_option('checkout'), true), ['step' => 2])));`,
  );
  await site.run('promote', '--yes');

  expect(
    await site.query(
      'production',
      `SELECT post_title, post_content FROM shop_posts WHERE ID = 2;
      SELECT comment_author FROM shop_comments WHERE comment_content = 'Praise, corrected'`,
    ),
  ).toBe(`Unpublished\tFrom staging\n${MARK}-new`);
  expect(JSON.parse(await site.php('production', "echo json_encode(get_option('payments'));"))).toEqual({
    title: 'Any card',
    secret_key: `${MARK}-new`,
  });
  expect(JSON.parse(await site.php('production', "echo get_option('checkout');"))).toMatchObject({
    step: 2,
    api_key: `${MARK}-new/key`,
  });
  expect(await site.query('production', PRIVATE_DATA)).toBe(before);
  expect(await everyRow('production')).not.toMatch(/scrubbed/);
  expect(await site.json('pull')).toMatchObject({ changed: false });
});

test('a rollback that undoes no data keeps the base that a pull has moved', async () => {
  await site.commit({ 'site/version.txt': 'next' });
  await site.run('deploy');
  await site.php('production', "wp_insert_post(['post_title' => 'Short-lived', 'post_status' => 'publish']);");
  await site.run('pull', '--commit');
  await site.run('rollback');
  await site.query('production', "DELETE FROM shop_posts WHERE post_title = 'Short-lived'");

  expect(await site.json('deploy')).toMatchObject({ changed: true, changes: [] });
  expect(await site.query('production', "SELECT COUNT(*) FROM shop_posts WHERE post_title = 'Short-lived'")).toBe('0');
});
