import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { serialize } from 'php-serialize';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Secret } from '../../src/core/secret.js';
import { applyFields, checkFields } from '../../src/database/fields.js';
import { carryLogins, clearLogins } from '../../src/database/logins.js';
import { planRewrite } from '../../src/wordpress/fields/rewrite-dump.js';
import { startTestDatabase } from '../support/database.js';
import { messageOfRejection, php, refusal, unserialize } from '../support/fields.js';
import { countTo } from '../support/stock-tool.js';

const PASSWORD = `it's "q" $1 \\ ? 😀`;
const OPTIONS = { tablePrefix: 'wp_', constants: {} };
const connections = [];
let server;

beforeAll(async () => {
  server = await startTestDatabase();
});
afterAll(async () => {
  for (const connection of connections) connection.destroy();
  await server?.stop();
});

async function connect(schema) {
  const connection = await server.connectAsRoot(schema);
  connections.push(connection);
  return connection;
}

async function wordpress(options = {}, { tablePrefix = 'wp_', tableOptions = 'CHARSET=utf8mb4' } = {}) {
  const schema = await server.createSchema();
  const db = await connect(schema);
  await db.query(`
    CREATE TABLE ${tablePrefix}options (option_id bigint unsigned AUTO_INCREMENT PRIMARY KEY,
      option_name varchar(191) NOT NULL UNIQUE, option_value longtext NOT NULL, autoload varchar(20) NOT NULL DEFAULT 'yes') ${tableOptions};
    CREATE TABLE ${tablePrefix}users (ID bigint unsigned AUTO_INCREMENT PRIMARY KEY, user_login varchar(60) NOT NULL,
      user_pass varchar(255) NOT NULL DEFAULT '', KEY (user_login)) ${tableOptions};
    CREATE TABLE ${tablePrefix}usermeta (umeta_id bigint unsigned AUTO_INCREMENT PRIMARY KEY, user_id bigint unsigned NOT NULL,
      meta_key varchar(255), meta_value longtext, KEY (user_id), KEY (meta_key(191))) ${tableOptions};
    INSERT INTO ${tablePrefix}users VALUES (1, 'Admin', 'old')`);
  const setOption = (name, value, connection = db) =>
    connection.query(
      `INSERT INTO ${tablePrefix}options (option_name, option_value) VALUES (?, ?) ON DUPLICATE KEY UPDATE option_value = VALUES(option_value)`,
      [name, typeof value === 'string' ? value : serialize(value)],
    );
  for (const [name, value] of Object.entries(options)) await setOption(name, value);
  const rows = async (sql) => (await db.query({ sql, rowsAsArray: true, dateStrings: true }))[0];
  return {
    db,
    schema,
    tablePrefix,
    rows,
    setOption,
    options: async () => Object.fromEntries(await rows(`SELECT option_name, option_value FROM ${tablePrefix}options`)),
    hash: async () => (await rows(`SELECT user_pass FROM ${tablePrefix}users WHERE ID = 1`))[0][0],
  };
}

describe('fields', () => {
  const fields = {
    admin: { user: 'admin', password: new Secret(PASSWORD) },
    smtp: { host: 'smtp.example.com', password: new Secret(PASSWORD) },
    analytics: 'G-NEW',
    options: { blogname: PASSWORD, fresh: { a: 1 } },
  };
  const stored = { blogname: 'Shop', wp_mail_smtp: { smtp: { user: 'é😀' } }, gap_options: { gap_id: 'G-OLD' } };
  const changed = ['admin', 'options.blogname', 'options.fresh', 'smtp', 'analytics'];

  test('PHP reads back what was set, a second run changes nothing, and undo restores every value', async () => {
    const site = await wordpress(stored);
    const before = await site.options();
    await site.db.query("SET sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'");
    expect((await checkFields(site.db, fields, OPTIONS)).changed).toEqual(changed);
    expect(await site.options()).toEqual(before);

    const applied = await applyFields(site.db, fields, OPTIONS);
    expect(applied.changed).toEqual(changed);
    const read = php(
      `[$options, $hash, $password] = $in;
       $smtp = unserialize($options['wp_mail_smtp'])['smtp'];
       [$box, $key] = [base64_decode($smtp['pass']), base64_decode($options['wp_mail_smtp_mail_key'])];
       $opened = stripslashes(sodium_crypto_secretbox_open(substr($box, 24), substr($box, 0, 24), $key));
       return [password_verify(addslashes($password), $hash), $opened, $smtp['user'], $options['blogname']];`,
      [await site.options(), await site.hash(), PASSWORD],
    );
    expect(read).toEqual([true, PASSWORD, 'é😀', PASSWORD]);
    expect((await applyFields(site.db, fields, OPTIONS)).changed).toEqual([]);

    await applied.undo();
    expect(await site.options()).toEqual(before);
    expect(await site.hash()).toBe('old');
  });

  test('a dump that was rewritten and loaded by the stock client needs no further edit', async () => {
    const site = await wordpress(stored);
    const tool = async (input, ...command) => {
      const child = await server.startTool(...command);
      child.stdin.end(input);
      const [stdout, stderr] = await Promise.all([child.stdout.toArray(), child.stderr.toArray()]);
      expect(Buffer.concat(stderr).toString()).toBe('');
      return stdout;
    };
    const dump = await tool('', 'mariadb-dump', '--default-character-set=utf8mb4', site.schema);
    const file = {
      name: 'dump.sql',
      open: async function* () {
        yield* dump;
      },
    };
    const rewrite = await planRewrite([file], fields, { fromUrl: 'https://a.test', toUrl: 'https://a.test' });
    expect(rewrite.changed).toEqual(changed);
    const chunks = [];
    for await (const chunk of rewrite.chunks) chunks.push(chunk);
    await tool(Buffer.concat(chunks), 'mariadb', site.schema);
    expect((await checkFields(site.db, fields, OPTIONS)).changed).toEqual([]);
  });

  test('undo leaves a value that somebody has changed since', async () => {
    const site = await wordpress({ a: 'old', b: 'old' });
    const applied = await applyFields(site.db, { options: { a: 'ours', b: 'ours', c: 'ours', d: 'ours' } }, OPTIONS);
    await site.setOption('b', 'OURS');
    await site.setOption('d', 'theirs');
    await applied.undo();
    expect(await site.options()).toEqual({ a: 'old', b: 'OURS', d: 'theirs' });
  });

  test("the replaced schema's hash is carried over, whatever its prefix", async () => {
    const [live, fresh] = [await wordpress({}, { tablePrefix: 'old_' }), await wordpress()];
    await applyFields(live.db, { admin: fields.admin }, { ...OPTIONS, tablePrefix: 'old_' });
    await applyFields(fresh.db, { admin: fields.admin }, { ...OPTIONS, previousSchema: live });
    expect(await fresh.hash()).toBe(await live.hash());
  });

  test("a visitor's write that is under way is waited for and kept, and nobody else is held up meanwhile", async () => {
    const site = await wordpress({ a: 'old', shop: { mode: 'live', orders: 1 } });
    const visitor = await connect(site.schema);
    const other = await connect(site.schema);
    await other.query('SET innodb_lock_wait_timeout = 2');
    await visitor.query('START TRANSACTION');
    await site.setOption('shop', { mode: 'live', orders: 2 }, visitor);
    await site.setOption('fresh', { theirs: 1 }, visitor);
    const applying = applyFields(
      site.db,
      { options: { a: 'new', shop: { mode: 'test' }, fresh: { ours: 1 } } },
      OPTIONS,
    );
    await sleep(300);
    // This would time out if the deploy kept its first lock while it waited for the second.
    // It is no upsert, which on MySQL would wait for the gap that the visitor's own has locked.
    await other.query("UPDATE wp_options SET option_value = 'theirs' WHERE option_name = 'a'");
    await visitor.query('COMMIT');
    await applying;
    const { a, shop, fresh } = await site.options();
    expect([a, unserialize(shop), unserialize(fresh)]).toEqual([
      'new',
      { mode: 'test', orders: 2 },
      { theirs: 1, ours: 1 },
    ]);
  });

  test.each([
    ['latin1', {}, 'é€', 'E980'],
    ['latin1', { DB_CHARSET: 'latin1' }, 'é😀', 'C3A9F09F9880'],
    ['utf8mb3', {}, 'é日', 'C3A9E697A5'],
  ])('a %s table with the constants %j keeps its bytes and takes %s', async (charset, constants, value, hex) => {
    const site = await wordpress({}, { tableOptions: `CHARSET=${charset}` });
    const toHex = (text) => Buffer.from(text).toString('hex').toUpperCase();
    const length = Buffer.byteLength(value);
    const stored = (second) => `${toHex(`a:2:{i:0;s:${length}:"`)}${hex}${toHex('";i:1;')}${second}${toHex(';}')}`;
    await site.db.query(`INSERT INTO wp_options (option_name, option_value) VALUES ('a', X'${stored(toHex('N'))}')`);
    await applyFields(site.db, { options: { a: { 1: value } } }, { ...OPTIONS, constants });
    expect(await site.rows('SELECT HEX(option_value) FROM wp_options')).toEqual([
      [stored(`${toHex(`s:${length}:"`)}${hex}22`)],
    ]);
  });

  describe('rows', () => {
    async function hooks(engine = 'InnoDB') {
      const site = await wordpress({ a: 'old' }, { tableOptions: `ENGINE=${engine}` });
      await site.db.query(`SET sql_mode = '';
        CREATE TABLE \`wp_ho\`\`oks\` (id int PRIMARY KEY, token varchar(12) UNIQUE, old text CHARSET latin1, mb3 text CHARSET utf8mb3,
          price decimal(6,2), tries int NOT NULL, data blob, seen timestamp DEFAULT '2020-01-01 00:00:00' ON UPDATE CURRENT_TIMESTAMP) ENGINE=${engine};
        INSERT INTO \`wp_ho\`\`oks\` (id, token, tries) VALUES (0, 'mine', 0), (1, 'taken-secret', 0)`);
      const set = (values, where = { id: 0 }) => ({
        options: { a: 'new' },
        rows: [{ table: 'ho`oks', where, set: values }],
      });
      return { ...site, set, all: () => site.rows('SELECT * FROM `wp_ho``oks` ORDER BY id') };
    }

    test('columns of any type are set once, and a timestamp does not move', async () => {
      const site = await hooks();
      const fields = site.set({ token: null, price: 1.5, tries: true, data: '😀' });
      await applyFields(site.db, fields, OPTIONS);
      expect((await site.all())[0]).toEqual([0, null, null, null, '1.50', 1, Buffer.from('😀'), '2020-01-01 00:00:00']);
      expect((await applyFields(site.db, fields, OPTIONS)).changed).toEqual([]);
    });

    test.each([{ id: 'zero' }, { token: 'MINE' }, { token: 'mine ' }, { old: '😀' }])(
      'the key %j, which SQL would take loosely or refuse, finds no row',
      async (where) => {
        const site = await hooks();
        expect(await messageOfRejection(checkFields(site.db, site.set({ tries: 1 }, where), OPTIONS))).toBe(
          refusal(`rows[0]: wp_ho\`oks has no row with ${Object.entries(where)[0].join('=')}`),
        );
      },
    );

    test('every value that its column cannot hold is refused, already by a dry run', async () => {
      const site = await hooks();
      const fields = site.set({
        token: 'x'.repeat(13),
        old: '日',
        mb3: '😀',
        price: 'free',
        tries: null,
        data: 'x'.repeat(70000),
      });
      const expected = refusal(
        ...[
          'token holds at most 12 characters',
          'old is latin1, which lacks a character of the value',
          'mb3 is utf8mb3, which lacks a character of the value',
          'price holds only numbers',
          'tries cannot be NULL',
          'data holds at most 65535 bytes',
        ].map((text) => `rows[0]: wp_ho\`oks.${text}`),
      );
      expect(await messageOfRejection(checkFields(site.db, fields, OPTIONS))).toBe(expected);
      expect(await messageOfRejection(applyFields(site.db, fields, OPTIONS))).toBe(expected);
    });

    test.each(['InnoDB', 'MyISAM'])(
      'on %s, a write that fails half way leaves nothing and quotes no value',
      async (engine) => {
        const site = await hooks(engine);
        const before = [await site.all(), await site.options()];
        const error = await applyFields(site.db, site.set({ token: 'taken-secret' }), OPTIONS).catch((error) => error);
        expect(error.message).toBe('The database could not write rows[0] to wp_ho`oks.token (ER_DUP_ENTRY).');
        expect(inspect(error, { depth: null })).not.toMatch(/taken-secret|74616b656e/i);
        expect(await messageOfRejection(applyFields(site.db, site.set({ price: 1.234 }), OPTIONS))).toBe(
          refusal('rows[0]: wp_ho`oks.price would not give the value back as it was written'),
        );
        expect([await site.all(), await site.options()]).toEqual(before);
      },
    );
  });
});

describe('logins', () => {
  async function customers(logins, layout) {
    const site = await wordpress({}, layout);
    const meta = `${site.tablePrefix}usermeta`;
    await site.db.query(`INSERT INTO ${site.tablePrefix}users (user_login) VALUES ?`, [logins.map((login) => [login])]);
    return {
      ...site,
      async signIn(sessionsByUser) {
        for (const [id, tokens] of Object.entries(sessionsByUser)) {
          await site.db.query(`DELETE FROM ${meta} WHERE user_id = ${id} AND meta_key = 'session_tokens'`);
          const value = serialize(Object.fromEntries([...tokens].map((token) => [token, { ua: 'é' }])));
          if (tokens) await site.db.query(`INSERT INTO ${meta} VALUES (NULL, ${id}, 'session_tokens', ?)`, [value]);
        }
      },
      async sessions() {
        const rows = await site.rows(`SELECT user_id, meta_value FROM ${meta} WHERE meta_key = 'session_tokens'`);
        const tokens = php(
          `return array_map(fn($row) => [$row[0], implode(array_keys(unserialize($row[1])))], $in);`,
          rows,
        );
        return tokens
          .filter(([, keys]) => keys !== '')
          .sort()
          .map((pair) => pair.join(':'));
      },
    };
  }

  test("the live sessions take the place of the dump's, and later changes on both sides are merged", async () => {
    const from = await customers(['ann', 'bob', 'cy', 'di', 'eve', 'late'], { tablePrefix: 'old_' });
    const to = await customers(['ann', 'other', 'cy', 'di', 'eve'], { tableOptions: 'CHARSET=latin1' });
    await from.signIn({ 1: 'ab', 2: 'c', 3: 'd', 4: 'e', 6: '😀', 7: 'f' });
    await from.db.query(`INSERT INTO old_usermeta VALUES (NULL, 1, 'session_tokens', 'a:1:{s:1:"z";i:1;}')`);
    await to.signIn({ 1: 'x', 3: 'y', 5: 'z' });

    const carried = await carryLogins(to.db, { from, to });
    expect(await to.sessions()).toEqual(['1:ab', '2:c', '4:e']);

    await from.signIn({ 1: 'bg', 2: '', 3: 'dh', 4: 'ei', 5: 'j' });
    await to.signIn({ 1: 'abk', 4: '', 6: 'l' });
    await carried.catchUp();
    expect(await to.sessions()).toEqual(['1:bkg', '4:i', '5:j', '6:l']);
  });

  test("a first deploy ends the dump's sessions, and a schema with no WordPress is no obstacle", async () => {
    const site = await customers(['ann']);
    const empty = { schema: await server.createSchema(), tablePrefix: 'wp_' };
    await site.signIn({ 1: 'a' });
    await clearLogins(site.db, empty);
    await clearLogins(site.db, site);
    expect(await site.sessions()).toEqual([]);
    await site.signIn({ 1: 'a' });
    await (await carryLogins(site.db, { from: empty, to: site })).catchUp();
    expect(await site.sessions()).toEqual([]);
  });

  test('100,000 customers take as few round trips as one', async () => {
    const [from, to] = [await wordpress(), await wordpress()];
    for (const { db } of [from, to])
      await db.query(`INSERT INTO wp_users SELECT seq, CONCAT('u', seq), '' FROM ${countTo(100_000)} WHERE seq > 1`);
    await from.db.query(
      `INSERT INTO wp_usermeta SELECT NULL, ID, 'session_tokens', 'a:1:{s:1:"a";i:1;}' FROM wp_users`,
    );
    const questions = async () => Number((await to.rows("SHOW SESSION STATUS LIKE 'Questions'"))[0][1]);
    const before = await questions();
    const carried = await carryLogins(to.db, { from, to });
    await from.db.query(`UPDATE wp_usermeta SET meta_value = 'a:1:{s:1:"b";i:1;}' WHERE user_id <= 1500`);
    await carried.catchUp();
    expect((await questions()) - before).toBeLessThan(25);
    expect(await to.rows('SELECT meta_value, COUNT(*) FROM wp_usermeta GROUP BY 1 ORDER BY 1')).toEqual([
      ['a:1:{s:1:"a";i:1;}', 98500],
      ['a:1:{s:1:"b";i:1;}', 1500],
    ]);
  });
});
