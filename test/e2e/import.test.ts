import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { importDump } from '../../src/database/import/import-dump.js';
import { folderDump } from '../../src/formats/dump-folder/open.js';
import { writeDumpFolder } from '../../src/formats/dump-folder/write.js';
import { startTestDatabase } from '../support/database.js';
import { filesIn, memoryDump, raw, scratchFolder } from '../support/dumps.js';
import { IS_MYSQL } from '../support/stock-tool.js';

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString('hex');
// MySQL's client takes a backslash in a quoted name for a command of its own.
const ODD_NAME = IS_MYSQL ? 'a b' : 'a\\';
const PRIMARY = IS_MYSQL ? 't.PRIMARY' : 'PRIMARY';
const SITE = String.raw`
SET NAMES utf8mb4; SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO'; SET time_zone = '+02:00';
CREATE TABLE posts (
  ID bigint unsigned NOT NULL AUTO_INCREMENT PRIMARY KEY, body longtext COMMENT 'it''s; é', stamp timestamp NULL,
  day datetime NOT NULL DEFAULT '0000-00-00 00:00:00', price decimal(10,2) DEFAULT '0.00', ratio double, flags bit(10),
  state enum('1','x,y') DEFAULT '1', born year, padded int(5) zerofill, twice bigint AS (born * 2) VIRTUAL,
  changed timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP, KEY body (body(20))
) AUTO_INCREMENT=90000 CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_520_ci;
INSERT INTO posts (ID, body, stamp, price, ratio, flags, state, born, padded, changed) VALUES
  (0, 'zero', NULL, -1.5, 1e-20, b'1000100111', 'x,y', 1999, 42, '2020-01-01'),
  (7, 'é😀 \0 \r\n \Z \\ \' " ; ),( -- /* ? \\% DELIMITER $$', '2024-03-31 02:30:00', 3, 0.1, 0, '1', 0, 0, '2020-01-01'),
  (20001, '', NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2020-01-01');
CREATE TABLE ${'`Odd ``name``; é`'} (k varbinary(20) PRIMARY KEY, v longblob, spot point, hidden int INVISIBLE);
INSERT INTO ${'`Odd ``name``; é`'} (k, v, spot, hidden) VALUES (0xFF00, 0x${EVERY_BYTE}, POINT(1, 2), 5), ('', '', NULL, NULL);
CREATE TABLE old (id int PRIMARY KEY, v text, w text CHARSET utf8mb4) ENGINE=MyISAM CHARSET=latin1;
INSERT INTO old VALUES (-3, 0x${EVERY_BYTE}, 'ö'), (2, 0xC3B6, 'Ã¶');
CREATE TABLE log (post bigint unsigned, note varchar(20), FOREIGN KEY (post) REFERENCES posts (ID) ON DELETE CASCADE);
INSERT INTO log VALUES (7, 'same'), (7, 'same'), (NULL, 'none');
DELIMITER $$
CREATE FUNCTION shout(t text) RETURNS text DETERMINISTIC BEGIN RETURN CONCAT(t, ';;'); END$$
CREATE PROCEDURE tidy() BEGIN DELETE FROM log; SELECT 1; END$$
CREATE TRIGGER z_first AFTER INSERT ON posts FOR EACH ROW BEGIN INSERT INTO log VALUES (NEW.ID, 'a;'); END$$
CREATE TRIGGER a_second AFTER INSERT ON posts FOR EACH ROW INSERT INTO log VALUES (NEW.ID, 'b')$$
DELIMITER ;
CREATE VIEW z_inner AS SELECT ID, shout(body) AS loud FROM posts;
CREATE VIEW a_outer AS SELECT loud FROM z_inner;
`;

let database;
let site;

beforeAll(async () => {
  database = await startTestDatabase();
  site = await stockImport(SITE);
});
afterAll(() => database?.stop());

async function tool(name, args, input = '') {
  const running = await database.startTool(name, ...args);
  running.stdin.end(input);
  const [stdout, stderr] = await Promise.all([buffer(running.stdout), text(running.stderr)]);
  if ((await running.exitCode()) !== 0) throw new Error(`${name} failed: ${stderr.slice(-500)}`);
  return stdout;
}

async function stockImport(sql) {
  const schema = await database.createSchema();
  await tool('mariadb', ['--default-character-set=utf8mb4', '--max-allowed-packet=1G', schema], sql);
  return schema;
}

async function ourImport(dump, options?) {
  const schema = await database.createSchema();
  const connection = await database.connect(schema);
  try {
    return { schema, ...(await importDump(connection, dump, options)) };
  } finally {
    connection.destroy();
  }
}

const exportOf = (schema, ...flags) => tool('mariadb-dump', ['--routines', ...flags, schema]);

/** All that a schema holds, as the stock tool sees it, but for who defined its code. */
async function contentsOf(schema) {
  const dump = await exportOf(schema, '--hex-blob', '--skip-comments', '--skip-extended-insert', '--order-by-primary');
  const lines = dump
    .toString('latin1')
    .replace(/DEFINER=`\w*`@`[^`]*`/g, '')
    // MySQL repeats the character set that a collation implies, if the column was defined that way.
    .replace(/CHARACTER SET (\w+) (?=COLLATE \1_)/g, '')
    .split('\n');
  const isLogRow = (line) => line.startsWith('INSERT INTO `log`');
  const others = lines.filter((line) => !isLogRow(line)).join('\n');
  return [others.replace(/\s*\*\/;;/g, ' */;;'), ...lines.filter(isLogRow).sort()].join('\n');
}

async function select(schema, sql) {
  await database.root.query('USE ??', [schema]);
  return (await database.root.query({ sql, rowsAsArray: true }))[0];
}

async function folderOf(sql) {
  const directory = scratchFolder();
  await writeDumpFolder(memoryDump(sql), directory);
  return directory;
}

const concatenated = (directory) => raw(Object.values(filesIn(directory)).join(''));

/** Loads `sql` with the stock client and with ours, as it is and as a dump folder. All must hold the same, with `sample`. */
async function expectLoadsAsStock(sql, sample) {
  const expected = await contentsOf(await stockImport(sql));
  expect(expected).toContain(sample);
  expect(await contentsOf((await ourImport(memoryDump(sql))).schema)).toBe(expected);

  const directory = await folderOf(sql);
  expect(await contentsOf(await stockImport(concatenated(directory)))).toBe(expected);
  expect(await contentsOf((await ourImport(await folderDump(directory))).schema)).toBe(expected);
}

describe('a dump imported by us equals the same dump imported by the stock client', () => {
  test.each([
    [[]],
    [['--hex-blob', '--complete-insert', '--skip-extended-insert']],
    [['--replace', '--skip-comments', '--no-autocommit', '--skip-quote-names']],
    [['--insert-ignore', '--default-character-set=latin1']],
    [['--default-character-set=binary']],
  ])('from mariadb-dump %j, also by way of a dump folder', async (flags) => {
    await expectLoadsAsStock(await exportOf(site, ...flags), `0x${EVERY_BYTE.toUpperCase()}`);
  });

  test('from mariadb-dump --compatible=ansi', async () => {
    // Such a dump quotes a routine's name after it has left the ANSI mode, so the stock client cannot load one.
    const noRoutines = ['--skip-routines', ...['z_inner', 'a_outer'].map((view) => `--ignore-table=${site}.${view}`)];
    // MySQL's does the same to a trigger.
    const leftOut = IS_MYSQL ? [...noRoutines, '--skip-triggers'] : noRoutines;
    const sql = await exportOf(site, '--compatible=ansi', '--default-character-set=utf8mb4', ...leftOut);
    expect(sql.toString()).toContain('INSERT INTO "posts"');
    await expectLoadsAsStock(sql, `0x${EVERY_BYTE.toUpperCase()}`);
  });

  const TABLE =
    'CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, v text) CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;\n';
  test.each([
    ['CRLF, also inside a string', `${TABLE}INSERT INTO t VALUES (1,'a\nb');\n`.replaceAll('\n', '\r\n')],
    [
      'NO_BACKSLASH_ESCAPES',
      `${TABLE}SET sql_mode='NO_BACKSLASH_ESCAPES'; INSERT INTO t VALUES (1,'a\\'),(2,'''\\n');`,
    ],
    [
      'every kind of literal',
      `${TABLE}INSERT t VALUE (1,"a""b"),(2,_latin1 0xE9),(3,X'C3A9'),(4,N'é'),(5,'a' 'b'),(6,1.50),(7,'\\%\\q');`,
    ],
    [
      'ids that the server picks',
      `${TABLE}INSERT INTO t (v) VALUES ('a');\nINSERT INTO t (v) VALUES ('b');\nINSERT INTO t VALUES (0,LAST_INSERT_ID());`,
    ],
    [
      'an UPDATE between INSERTs',
      `${TABLE}INSERT INTO t VALUES (2,'a'); UPDATE t SET v='b' -- why\n; INSERT INTO t VALUES (1,'c');`,
    ],
    [
      'ON DUPLICATE KEY UPDATE',
      `${TABLE}INSERT INTO t VALUES (1,'a'),(1,'b') ON DUPLICATE KEY UPDATE v=CONCAT(v,VALUES(v),';');`,
    ],
    [
      'ANSI_QUOTES',
      `SET sql_mode='ANSI_QUOTES'; CREATE TABLE "t" ("${ODD_NAME}" text); INSERT INTO "t" ("${ODD_NAME}") VALUES ('"');`,
    ],
    [
      'TRUNCATE',
      `${TABLE}INSERT INTO t VALUES (9,'a'); ALTER TABLE t AUTO_INCREMENT=50; TRUNCATE t; INSERT INTO t VALUES (1,'b');`,
    ],
    ['empty lists', `${TABLE}INSERT INTO t () VALUES (1,'a'); INSERT INTO t VALUES ();`],
    ['REPLACE, where the last row wins', `${TABLE}REPLACE INTO t VALUES (2,'a'),(1,'b'),(2,'c');`],
    ['INSERT IGNORE, where the first row wins', `${TABLE}INSERT IGNORE INTO t VALUES (2,'a'),(1,'b'),(2,'c');`],
    [
      'a column added after the rows',
      `${TABLE}INSERT INTO t VALUES (1,'a'); ALTER TABLE t ADD w int FIRST; INSERT INTO t VALUES (5,2,'b');`,
    ],
    [
      'rows that fire a trigger',
      `${TABLE}CREATE TRIGGER up BEFORE INSERT ON t FOR EACH ROW SET NEW.v=UPPER(NEW.v);INSERT INTO t VALUES (1,'a');`.replace(
        'CREATE TRIGGER',
        "SET sql_mode='';CREATE TRIGGER",
      ),
    ],
    [
      "phpMyAdmin's keys at the end",
      `START TRANSACTION; CREATE TABLE t (id int(11) UNSIGNED NOT NULL, v varchar(9)); INSERT INTO t (v, id) VALUES ('b', 2), ('a', 1);
       ALTER TABLE t ADD PRIMARY KEY (id), ADD UNIQUE KEY v (v); ALTER TABLE t MODIFY id int(11) UNSIGNED NOT NULL AUTO_INCREMENT, AUTO_INCREMENT=8; COMMIT;`,
    ],
  ])('with %s', async (_, sql) => {
    await expectLoadsAsStock(sql, 'INSERT INTO `t`');
  });

  test('with a row larger than a packet, in an INSERT that is sent in parts', async () => {
    const rows = Array.from({ length: 6000 }, (_, id) => `(${id},'${'é'.repeat(id === 5500 ? 9e6 : 500)}')`);
    const sql = `CREATE TABLE t (id int PRIMARY KEY, v longtext); INSERT INTO t VALUES ${rows.join(',')};`;
    const digest = 'SELECT COUNT(*), SUM(CRC32(CONCAT(id, v))) FROM t';
    expect(await select((await ourImport(memoryDump(sql))).schema, digest)).toEqual(
      await select(await stockImport(sql), digest),
    );
  });

  test('with a dump folder that was edited by hand', async () => {
    const directory = await folderOf(await exportOf(site));
    appendFileSync(join(directory, '2-rows/old.0000000000.sql'), "UPDATE old SET w = 'é' WHERE id = 2;\n");
    writeFileSync(join(directory, 'extra.sql'), "INSERT INTO log VALUES (0, 'added é')");
    const expected = await contentsOf(await stockImport(concatenated(directory)));
    expect(expected).toContain('added');
    expect(await contentsOf((await ourImport(await folderDump(directory))).schema)).toBe(expected);
  });
});

test('a dump folder that is loaded and exported again has the same bytes, whatever the export options', async () => {
  const directory = await folderOf(await exportOf(site));
  const before = filesIn(directory);
  const { schema } = await ourImport(await folderDump(directory));
  await select(schema, "SET sql_mode = ''; ALTER TABLE posts AUTO_INCREMENT = 95000");
  await writeDumpFolder(memoryDump(await exportOf(schema, '--hex-blob', '--complete-insert', '--replace')), directory);
  expect(filesIn(directory)).toEqual(before);
});

describe("another server's dump", () => {
  test('loads into our schema without its database name, definers and replication settings', async () => {
    const sql = `/*M!999999\\- enable the sandbox mode */
      SET @MYSQLDUMP_TEMP_LOG_BIN = @@SESSION.SQL_LOG_BIN; SET @@SESSION.SQL_LOG_BIN= 0;
      SET @@GLOBAL.GTID_PURGED=/*!80000 '+'*/ 'aaaa:1-5,\nbbbb:1-9';
      /*!40000 DROP DATABASE IF EXISTS shop*/; CREATE DATABASE /*!32312 IF NOT EXISTS*/ shop; USE shop;
      CREATE TABLE shop.t (v text, day date DEFAULT '0000-00-00');
      INSERT INTO \`shop\`.\`t\` (v) VALUES ('USE shop; DEFINER=a@b shop.t');
      /*!50001 CREATE ALGORITHM=UNDEFINED */ /*!50013 DEFINER=\`gone\`@\`%\` SQL SECURITY DEFINER */
      /*!50001 VIEW w AS select shop.t.v AS v from shop.t */;
      SET @@SESSION.SQL_LOG_BIN = @MYSQLDUMP_TEMP_LOG_BIN;`;
    const { schema, notes } = await ourImport(memoryDump(gzipSync(sql)));
    expect(await select(schema, 'SELECT v FROM w')).toEqual([['USE shop; DEFINER=a@b shop.t']]);
    expect(notes).toEqual([
      "The dump's replication and server-wide settings were left out.",
      "The dump's statements that create or select a database were left out.",
      "DEFINER clauses were removed, so views, triggers and routines belong to the site's user.",
    ]);
  });

  test("keeps 'a' and 'a ' apart when a collation is swapped, and swaps neither data nor what the server has", async () => {
    // No MariaDB has the second, not even those that accept utf8mb4_0900_ai_ci.
    const [missing, nearest] = IS_MYSQL
      ? ['utf8mb4_uca1400_nopad_as_cs', 'utf8mb4_0900_as_cs']
      : ['utf8mb4_zh_0900_as_cs', 'utf8mb4_uca1400_nopad_as_cs'];
    const { schema, notes } = await ourImport(
      memoryDump(`CREATE TABLE t (v varchar(40) UNIQUE, w text COLLATE utf8mb4_unicode_ci) COLLATE=${missing};
        INSERT INTO t (v) VALUES ('a'), ('a '), ('A'), ('COLLATE=${missing}');`),
    );
    expect(await select(schema, 'SELECT v, COLLATION(w) FROM t ORDER BY BINARY v')).toEqual(
      ['A', `COLLATE=${missing}`, 'a', 'a '].map((value) => [value, 'utf8mb4_unicode_ci']),
    );
    expect(notes).toEqual([`This server lacks the collation ${missing}, so ${nearest} was used instead.`]);
  });

  test("with MySQL 8's default collation keeps its keys, and its tables still join", async () => {
    const table = (name) => `CREATE TABLE ${name} (v varchar(9) UNIQUE) CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;`;
    const { schema } = await ourImport(
      memoryDump(`${table('t')} INSERT INTO t VALUES ('a'), ('a ');
        /*!999999\\- enable the sandbox mode */
        ${table('u')} INSERT INTO u VALUES ('Á');`),
    );
    expect(await select(schema, 'SELECT t.v FROM t JOIN u USING (v)')).toEqual([['a']]);
  });

  test("with a newer MariaDB's collation gets one that pads, as that did", async () => {
    // It stands for utf8mb4_uca1400_ai_ci, which MySQL lacks and this server has.
    const { schema } = await ourImport(
      memoryDump("CREATE TABLE t (v text) COLLATE=utf8mb4_uca9900_ai_ci; INSERT INTO t VALUES ('a');"),
    );
    expect(await select(schema, 'SELECT COLLATION(v) FROM t')).toEqual([['utf8mb4_unicode_520_ci']]);
  });

  test('has its open transaction committed, and values that did not fit reported', async () => {
    const sql = "CREATE TABLE t (v char(1));\nSET autocommit=0;\nINSERT INTO t VALUES ('ab');";
    const { schema, notes } = await ourImport(memoryDump(sql));
    expect(await select(schema, 'SELECT v FROM t')).toEqual([['a']]);
    expect(notes).toEqual([
      'The dump left a transaction open, and it was committed.',
      'The server warned about rows, so it may have cut or skipped values, first at dump.sql, line 3.',
    ]);
  });
});

test("an editor's changes arrive, and so does its new row, despite locks and keys that come last", async () => {
  const sql = `CREATE TABLE t (id int NOT NULL, v text); CREATE TABLE u (id int); INSERT INTO t VALUES (4,'old');
    ALTER TABLE t ADD PRIMARY KEY (id), MODIFY id int NOT NULL AUTO_INCREMENT; SET NAMES latin1; LOCK TABLES u WRITE;`;
  const editor = {
    edit: () => Buffer.from("n'ew"),
    addRows: () => [{ table: 't', values: { v: Buffer.from('😀\\') } }],
  };
  const { schema } = await ourImport(memoryDump(sql), { editor });
  expect(await select(schema, 'SELECT * FROM t')).toEqual([
    [4, "n'ew"],
    [5, '😀\\'],
  ]);
});

describe('a failure', () => {
  const TABLE = 'CREATE TABLE t (v varchar(99) PRIMARY KEY);\n';
  const LONG = 'private '.repeat(10);
  test.each([
    [
      `INSERT INTO t VALUES ('${LONG}');\n\nINSERT INTO t VALUES ('${LONG}');`,
      `line 4: the database refused the statement: Duplicate entry '...' for key '${PRIMARY}' (error 1062).`,
    ],
    [
      `DO 1;\nUPDATE t\nSIT v = '${LONG}';\nDO 2;`,
      'line 4: the database refused the statement: syntax error near "v = " (error 1064).',
    ],
    [
      "INSERT INTO t VALUES\n('a'),\n('b','c');",
      "line 4: the database refused the statement: Column count doesn't match value count at row 2 (error 1136).",
    ],
  ])('names the line and little of the data: %j', async (sql, message) => {
    await expect(ourImport(memoryDump(TABLE + sql))).rejects.toMatchObject({
      message: `dump.sql, ${message}`,
      cause: undefined,
    });
  });

  test("in a dump folder names the row's own line", async () => {
    const directory = await folderOf('CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1),(2),(3),(4);');
    const path = join(directory, '2-rows/t.0000000000.sql');
    writeFileSync(path, readFileSync(path, 'utf8').replace('(3)', '(2)'));
    await expect(ourImport(await folderDump(directory))).rejects.toThrow(
      `${path}, line 7: the database refused the statement: Duplicate entry '2' for key '${PRIMARY}' (error 1062).`,
    );
  });

  test('is what a dump gets for reaching into another schema', async () => {
    await expect(ourImport(memoryDump(`${TABLE}DELETE FROM ${site}.log;`))).rejects.toMatchObject({
      hint: "A dump may touch only the site's own database. Remove that statement.",
    });
    expect(await select(site, 'SELECT COUNT(*) FROM log')).toEqual([[3]]);
  });

  test('of a cut dump is named as such, not as an SQL error', async () => {
    const sql = await exportOf(site);
    const cut = sql.subarray(0, sql.indexOf('UNLOCK TABLES;'));
    await expect(ourImport(memoryDump(cut))).rejects.toMatchObject({ code: 'dump-truncated' });
  });

  test('by an abort does not wait for the running statement', async () => {
    const signal = AbortSignal.timeout(500);
    await expect(ourImport(memoryDump('DO SLEEP(1000);'), { signal })).rejects.toMatchObject({ name: 'TimeoutError' });
  });
});
