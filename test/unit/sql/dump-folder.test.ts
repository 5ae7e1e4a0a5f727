import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { folderDump } from '../../../src/formats/dump-folder/open.js';
import { orderDumpFiles } from '../../../src/formats/dump-folder/order.js';
import { writeDumpFolder } from '../../../src/formats/dump-folder/write.js';
import { checkDump } from '../../../src/formats/sql/read.js';
import { filesIn, memoryDump, raw, rowsOf, scratchFolder } from '../../support/dumps.js';

const TABLE = 'CREATE TABLE t (id bigint NOT NULL AUTO_INCREMENT, v longtext, PRIMARY KEY (id));\n';
const SETTINGS =
  "SET NAMES utf8mb4;\nSET time_zone = '+00:00', sql_mode = 'NO_AUTO_VALUE_ON_ZERO', foreign_key_checks = 0;\n";

async function layoutOf(sql, directory = scratchFolder()) {
  await writeDumpFolder(memoryDump(sql), directory);
  return filesIn(directory);
}
const insert = (ids, value = () => 'a') =>
  `INSERT INTO t VALUES ${ids.map((id) => `(${id},'${value(id)}')`).join(',')};\n`;
const rowFiles = (files) => Object.keys(files).filter((path) => path.startsWith('2-rows/'));
const rowLines = (files) => rowFiles(files).flatMap((path) => files[path].match(/(?<=^INSERT .* VALUES ).*(?=;$)/gm));

describe('each tool gives the same bytes', () => {
  const expected = {
    '1-schema/t.sql': `-- staging dump, format 1\n${SETTINGS}DROP TABLE IF EXISTS \`t\`;
CREATE TABLE \`t\` (
  \`id\` bigint unsigned NOT NULL AUTO_INCREMENT,
  \`n\` int NOT NULL DEFAULT 0,
  \`v\` text COLLATE utf8mb3_bin,
  \`b\` blob,
  PRIMARY KEY (\`id\`),
  KEY \`v\` (\`v\`(9),\`n\`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
-- end of staging dump file\n`,
    '2-rows/t.0000000000.sql': `-- staging dump, format 1\n${SETTINGS}START TRANSACTION;
INSERT INTO \`t\` VALUES (2,-5,'\\'"\\n',0x4100);
INSERT INTO \`t\` VALUES (10,0,NULL,'');
COMMIT;
-- end of staging dump file\n`,
  };
  test.each([
    [
      'mysqldump 8',
      String.raw`CREATE TABLE ~t~ (~id~ bigint unsigned NOT NULL AUTO_INCREMENT, ~n~ int NOT NULL DEFAULT '0',
        ~v~ text CHARACTER SET utf8mb3 COLLATE utf8mb3_bin, ~b~ blob, PRIMARY KEY (~id~), KEY ~v~ (~v~(9),~n~)
        ) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
        LOCK TABLES ~t~ WRITE; /*!40000 ALTER TABLE ~t~ DISABLE KEYS */;
        INSERT INTO ~t~ VALUES (2,-5,'\'\"\n',_binary 'A\0'),(10,0,NULL,''); UNLOCK TABLES;`,
    ],
    [
      'UpdraftPlus on MariaDB',
      String.raw`/*!40101 SET NAMES utf8 */; DROP TABLE IF EXISTS ~t~; CREATE TABLE ~t~ (~id~ bigint(20) unsigned NOT NULL AUTO_INCREMENT,
        ~n~ int(11) NOT NULL DEFAULT 0, ~v~ text CHARACTER SET utf8 COLLATE utf8_bin DEFAULT NULL, ~b~ blob DEFAULT NULL,
        PRIMARY KEY (~id~), KEY ~v~ (~v~(9),~n~)) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 ;
        INSERT INTO ~t~ VALUES ('10', '0', NULL, ''); INSERT INTO ~t~ VALUES ('2', '-5', '''"\n', 'A\0');`,
    ],
    [
      'phpMyAdmin',
      `CREATE DATABASE shop; USE shop; CREATE TABLE ~t~ (~id~ bigint(20) UNSIGNED NOT NULL, ~n~ int(11) NOT NULL DEFAULT '0',
        ~v~ text COLLATE utf8_bin, ~b~ blob) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;
        INSERT INTO ~t~ (~n~, ~id~, ~v~, ~b~) VALUES (0, 10, NULL, ''), (-5, 2, 0x27220a, 0x4100);
        ALTER TABLE ~t~ ADD KEY ~v~ (~v~(9), ~n~), ADD PRIMARY KEY (~id~);
        ALTER TABLE ~t~ MODIFY ~id~ bigint(20) UNSIGNED NOT NULL AUTO_INCREMENT, AUTO_INCREMENT=11; COMMIT;`,
    ],
    ['the layout itself', Object.values(expected).join('')],
  ])('%s', async (_, sql) => {
    expect(await layoutOf(sql.replaceAll('~', '`'))).toEqual(expected);
  });
});

describe('rows', () => {
  test('ids are cut at each 10,000, but not where they are too sparse to be ids', async () => {
    expect(rowFiles(await layoutOf(TABLE + insert([30000, 9999, 1, 10000, 17e11, 18e11])))).toEqual(
      ['0000000000', '0000010000', '0000030000', '1000000000000'].map((start) => `2-rows/t.${start}.sql`),
    );
  });

  test('a heavy range is divided at round keys, and sorted although it is more than is held in memory', async () => {
    const ids = Array.from({ length: 2500 }, (_, index) => ((index * 7919) % 2500) + 1);
    const files = await layoutOf(TABLE + insert([20000, ...ids], () => 'a'.repeat(4000)));
    expect(rowFiles(files)).toEqual(['00000', '01000', '02000', '20000'].map((start) => `2-rows/t.00000${start}.sql`));
    const found = Object.values(files).flatMap((text) =>
      [...text.matchAll(/VALUES \((\d+)/g)].map(([, id]) => Number(id)),
    );
    expect(found).toEqual([...ids.sort((a, b) => a - b), 20000]);
  });

  test('a table with no key is divided too, even if its rows are all alike', async () => {
    const files = await layoutOf(
      `CREATE TABLE t (id int, v longtext);${insert(Array(12).fill(1), () => 'a'.repeat(8e5))}`,
    );
    expect(
      rowFiles(files)
        .map((path) => files[path].split('INSERT').length - 1)
        .sort(),
    ).toEqual([10, 2]);
  });

  test.each([
    ['a int, b int, PRIMARY KEY (b, a)', ['(5,-10)', '(5,-9)', '(9,2)', '(10,2)', '(1,10)']],
    ['a varchar(9) NOT NULL, b int, UNIQUE KEY (a)', ["('',3)", "('B',2)", "('a',1)", "('a b',0)"]],
    ['a bigint unsigned PRIMARY KEY', ['(9007199254740992)', '(9007199254740993)', '(18446744073709551615)']],
    ['a int, b text', ["(NULL,'z')", "(1,'a')", "(1,'a')", "(1,'b')"]],
  ])('are in key order for (%s)', async (columns, rows) => {
    expect(rowLines(await layoutOf(`CREATE TABLE t (${columns}); INSERT INTO t VALUES ${rows.toReversed()};`))).toEqual(
      rows,
    );
  });

  test('an edit and an added row each change one line', async () => {
    const before = rowLines(await layoutOf(TABLE + insert([1, 2, 3])));
    const after = rowLines(await layoutOf(TABLE + insert([1, 2, 3, 4], (id) => (id === 2 ? 'x\ny' : 'a'))));
    expect(after).toEqual([...before.with(1, "(2,'x\\ny')"), "(4,'a')"]);
  });

  test('latin1 bytes and local times keep the settings that give them their meaning', async () => {
    const sql =
      "SET NAMES latin1, time_zone='+02:00'; CREATE TABLE t (v text, at timestamp); INSERT INTO t VALUES ('\xe9','2020-01-01');";
    expect((await layoutOf(raw(sql)))['2-rows/t.0.sql']).toMatch(
      /SET NAMES latin1;\nSET time_zone = '\+02:00'.*\n.*\n.*'\xe9'/,
    );
  });

  test('two with the same key are refused', async () => {
    await expect(layoutOf(TABLE + insert([7, 1, 7]))).rejects.toThrow(
      'dump.sql has two rows of t with the same key, 7.',
    );
  });
});

test('file names are safe and distinct for any table name', async () => {
  const names = ['wp_posts', 'WP_Posts', '../../x', 'con', '投稿', '記事', '.git'];
  const paths = Object.keys(await layoutOf(names.map((name) => `CREATE TABLE \`${name}\` (id int);`).join('')));
  expect(paths).toHaveLength(names.length);
  expect(paths.filter((path) => !/^1-schema\/\w+-[\da-f]{12}\.sql$/.test(path) || /[A-Z]/.test(path))).toEqual([
    '1-schema/wp_posts.sql',
  ]);
});

test('a counter that is ahead of its rows is recorded once, and then left alone', async () => {
  const directory = scratchFolder();
  const sql = (counter) => TABLE.replace(';', ` AUTO_INCREMENT=${counter};`) + insert([1]);
  const first = await layoutOf(sql(50), directory);
  expect(first['3-counters/auto-increment.sql']).toContain('ALTER TABLE `t` AUTO_INCREMENT = 50;');
  expect(await layoutOf(sql(60), directory)).toEqual(first);
});

describe('writing over a folder', () => {
  test('removes stale files and keeps those that do not load', async () => {
    const directory = scratchFolder();
    writeFileSync(join(directory, 'README.md'), 'ours');
    mkdirSync(join(directory, '.writing-killed'));
    writeFileSync(join(directory, '.writing-killed/0'), 'half');
    await layoutOf(TABLE + insert([1, 20000]), directory);
    expect(Object.keys(await layoutOf(TABLE + insert([1]), directory))).toEqual([
      '1-schema/t.sql',
      '2-rows/t.0000000000.sql',
      'README.md',
    ]);
  });

  test('changes nothing when the dump is bad or the work is aborted', async () => {
    const directory = scratchFolder();
    const before = await layoutOf(TABLE + insert([1]), directory);
    await expect(layoutOf(`${TABLE}INSERT INTO t VALUES (2,'`, directory)).rejects.toMatchObject({
      code: 'dump-truncated',
    });
    const signal = AbortSignal.abort(new Error('stopped'));
    await expect(writeDumpFolder(memoryDump(TABLE), join(directory, 'new'), { signal })).rejects.toThrow('stopped');
    expect([filesIn(directory), existsSync(join(directory, 'new'))]).toEqual([before, false]);
  });

  test("refuses to mix with someone's own file", async () => {
    const directory = scratchFolder();
    writeFileSync(join(directory, 'backup.sql'), TABLE);
    await expect(layoutOf(TABLE, directory)).rejects.toThrow(
      `${directory}/backup.sql would load on top of the dump being written.`,
    );
  });

  test('refuses a dump of several databases', async () => {
    await expect(layoutOf(`USE a; ${TABLE}USE b; ${TABLE}`)).rejects.toThrow(
      'dump.sql, line 2: the dump holds more than one database: a and b.',
    );
  });
});

describe('reading a folder', () => {
  test("the layout's files load first, then those added by hand", () => {
    const loading = [
      '1-schema/t.sql',
      '2-rows/t.0000000000.sql',
      '4-code/2-views.sql',
      '0.sql',
      '2-rows/mine.sql',
      'a.SQL.gz',
    ];
    expect(orderDumpFiles([...loading.toReversed(), 'README.md', '.gitkeep', '._a.sql', 'a.sql.orig'])).toEqual(
      loading,
    );
  });

  test('a dump that was simply dropped there loads', async () => {
    const directory = scratchFolder();
    writeFileSync(join(directory, 'site.sql.gz'), gzipSync(TABLE + insert([1])));
    writeFileSync(join(directory, 'todo.sql'), '');
    expect(await rowsOf(await folderDump(directory))).toEqual([['1', 'a']]);
  });

  test('a cut at any byte of a file is caught', async () => {
    const name = 'database/2-rows/t.0000000000.sql';
    const text = (await layoutOf(TABLE + insert([1, 2])))['2-rows/t.0000000000.sql'].trimEnd();
    for (let length = 0; length < text.length; length++) {
      const dump = [...memoryDump(TABLE), ...memoryDump(text.slice(0, length), { name })];
      expect([length, await checkDump(dump).catch(({ code }) => code)]).toEqual([length, 'dump-truncated']);
    }
  });

  test('a newer format is refused', async () => {
    await expect(checkDump(memoryDump('-- staging dump, format 2\nwho knows'))).rejects.toMatchObject({
      message: 'dump.sql is in dump format 2, and this version of staging reads up to 1.',
      hint: 'Upgrade staging.',
    });
  });
});
