import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fileDump, streamDump } from '../../../src/formats/sql/open.js';
import { readRows, readTables } from '../../../src/formats/sql/rows.js';
import { memoryDump, raw, rowsOf, scratchFolder } from '../../support/dumps.js';

// Puts the SQL past the bytes that are gathered to tell a file's format, so that it really arrives in small chunks.
const PADDING = `-- ${'.'.repeat(2100)}\n`;

describe('values', () => {
  test.each([
    [String.raw`'a\'b''c\\'`, "a'b'c\\"],
    [String.raw`"a\"b""c'"`, `a"b"c'`],
    [String.raw`'\0\b\n\r\t\Z\q\%\_'`, '\0\b\n\r\t\x1aq\\%\\_'],
    [`'),(;-- /* #'`, '),(;-- /* #'],
    [`'a\r\nb\xff\xfe'`, 'a\r\nb\xff\xfe'],
    ["''", ''],
    ["'NULL'", 'NULL'],
    ['null', null],
    ['-1.5e-3', '-1.5e-3'],
    ['0x00fF', '\0\xff'],
    ['0x141', '\x01A'],
    ["X'41'", 'A'],
    ["UNHEX('41')", 'A'],
    ["b'101000001'", '\x01A'],
    ["_binary 'a\\0'", 'a\0'],
    ['_binary 0x41', 'A'],
    ["_utf8mb4'a'", 'a'],
    ["CONCAT('a,', (1))", "CONCAT('a,', (1))"],
    ["/* it's, */ 'a' -- b)\n", 'a'],
  ])('%j is read as %j', async (literal, value) => {
    expect(await rowsOf(memoryDump(raw(`\nINSERT INTO t VALUES (1,${literal},2);`)))).toEqual([['1', value, '2']]);
  });

  test('any bytes come back, in either manner of quoting, however the file is cut into chunks', async () => {
    const value = fc.string({ unit: fc.constantFrom(...'\'"\\`;(),\n\r\0-#/*x \xff'), maxLength: 40 });
    const rows = fc.array(fc.tuple(value, value), { minLength: 1, maxLength: 6 });
    const property = fc.asyncProperty(
      rows,
      fc.boolean(),
      fc.boolean(),
      fc.integer({ min: 1, max: 40 }),
      async (rows, doubled, perRow, chunkBytes) => {
        const literal = (text) => `'${text.replaceAll('\\', '\\\\').replaceAll("'", doubled ? "''" : "\\'")}'`;
        const tuples = rows.map((row) => `(${row.map(literal).join(',')})`);
        const sql = `${PADDING}INSERT INTO t VALUES ${tuples.join(perRow ? ';\nINSERT INTO t VALUES ' : ',')};`;
        expect(await rowsOf(memoryDump(raw(sql), { chunkBytes }))).toEqual(rows);
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 150 });
  });
});

describe('dialects', () => {
  test.each([
    ['phpMyAdmin', "INSERT INTO `t` (`id`, `v`) VALUES\n(1, 'a'),\n(2, 'b');\nCOMMIT;"],
    ['Adminer', "INSERT INTO `t` (`id`, `v`) VALUES\n(1,\t'a'),\n(2,\t'b');"],
    ['Sequel Pro', "# it's a dump\nINSERT INTO `t` (`id`, `v`)\nVALUES\n\t(1,'a'),\n\t(2,'b');"],
    [
      'UpdraftPlus',
      "# WordPress MySQL database backup\n# Table prefix: wp_\n\nINSERT INTO `t` VALUES (1, 'a'),\n (2, 'b');\n# End\n",
    ],
    ['mariadb-dump', "/*M!999999\\- enable the sandbox mode */ \nINSERT INTO `t` VALUES\n(1,'a'),\n(2,'b');"],
    [
      'other verbs',
      "replace into shop.t value(1,'a');insert low_priority ignore t values (2,'b') on duplicate key update v=';';",
    ],
    [
      'DELIMITER',
      "DELIMITER ;;\nCREATE TRIGGER x AFTER INSERT ON t FOR EACH ROW BEGIN DO 1; INSERT INTO t VALUES (9,'no'); END;;\nINSERT INTO t VALUES (1,'a');;\ndelimiter ;\nINSERT INTO t VALUES (2,'b');",
    ],
    [
      'comments',
      "/* INSERT INTO t VALUES (9,'no'); */\n--x\nINSERT INTO t VALUES (1,'a'), -- (9,'no'),\n(2,'b') /* ; */;;",
    ],
    ['a last line with no semicolon', "INSERT INTO t VALUES (1,'a'),(2,'b')\n"],
  ])('%s', async (_, sql) => {
    for (const chunkBytes of [1, 7, 1e6]) {
      expect((await rowsOf(memoryDump(PADDING + sql, { chunkBytes }))).join(' ')).toBe('1,a 2,b');
    }
  });

  test('NO_BACKSLASH_ESCAPES holds until the dump restores the mode', async () => {
    const sql = String.raw`SET @m=@@sql_mode, @@SESSION.sql_mode=CONCAT(@@sql_mode, ',NO_BACKSLASH_ESCAPES');
      INSERT INTO t VALUES ('a\'); /*!40101 SET SQL_MODE=@m */; INSERT INTO t VALUES ('a\'');`;
    expect(await rowsOf(memoryDump(sql))).toEqual([['a\\'], ["a'"]]);
  });
});

describe('a file as people save it means the same as a clean one', () => {
  const SQL = `${PADDING}INSERT INTO t VALUES\n('é😀\nb');\n`;
  test.each([
    ['gzip', gzipSync(SQL)],
    [
      'gzip in several members, as UpdraftPlus writes it',
      Buffer.concat([gzipSync(SQL.slice(0, 9)), gzipSync(SQL.slice(9))]),
    ],
    ['gzip twice', gzipSync(gzipSync(SQL))],
    ['a byte-order mark', `\ufeff${SQL}`],
    ['CRLF', SQL.replaceAll('\n', '\r\n')],
    ["PowerShell's UTF-16", Buffer.from(`\ufeff${SQL.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['big-endian UTF-16 in gzip', gzipSync(Buffer.from(`\ufeff${SQL}`, 'utf16le').swap16())],
    ['UTF-16 with no mark', Buffer.from(SQL, 'utf16le')],
  ])('%s', async (_, content) => {
    expect(await rowsOf(memoryDump(content, { chunkBytes: 3 }))).toEqual([[Buffer.from('é😀\nb').toString('latin1')]]);
  });
});

describe('tables', () => {
  const SQL = `CREATE TABLE /*!32312 IF NOT EXISTS*/ \`a\`\`b\` (id int NOT NULL, \`key\` enum('x,y', ')') COMMENT 'PRIMARY KEY', v blob);
    INSERT INTO \`a\`\`b\` (V, ID) VALUES ('x', 1); INSERT INTO other VALUES (2);
    ALTER TABLE \`a\`\`b\` ADD PRIMARY KEY (ID), ADD CONSTRAINT u UNIQUE KEY u (\`key\`, v(10)), ADD KEY k (v(5));`;

  test('keys that are added at the end are announced', async () => {
    const seen = [];
    for await (const { table, columns, rows } of readRows(memoryDump(SQL), { tables: (name) => name === 'a`b' })) {
      seen.push([columns, rows.length, table.primaryKey, table.uniqueKeys]);
    }
    expect(seen).toEqual([
      [['id', 'key', 'v'], 0, [], []],
      [['v', 'id'], 1, [], []],
      [['id', 'key', 'v'], 0, ['id'], [['key', 'v']]],
    ]);
  });

  test('readTables follows later changes', async () => {
    const changes = 'ALTER TABLE `a``b` DROP v, ADD w text AFTER id, CHANGE `key` k int; DROP TABLE other;';
    const tables = [...(await readTables(memoryDump(SQL + changes))).values()];
    expect(tables.map(({ columns }) => columns.map(({ name, holds }) => `${name} ${holds}`))).toEqual([
      ['id integer', 'w text', 'k integer'],
    ]);
  });

  test('a statement that only a server can work out is reported', async () => {
    const places = [];
    await rowsOf(memoryDump(`${SQL}\nUPDATE other SET id = 3`), { onUnapplied: (place) => places.push(place) });
    expect(places).toEqual([{ file: 'dump.sql', line: 4 }]);
  });
});

describe('opening', () => {
  test('a missing file and a folder are named', () => {
    const folder = scratchFolder();
    expect(() => fileDump(`${folder}/no.sql`)).toThrow(`${folder}/no.sql does not exist.`);
    expect(() => fileDump(folder)).toThrow(`${folder} is a folder, not a dump file.`);
  });

  test('a stream can be read once', async () => {
    const dump = streamDump('stdin', Readable.from([Buffer.from('INSERT INTO t VALUES (1);')]));
    expect(await rowsOf(dump)).toEqual([['1']]);
    await expect(rowsOf(dump)).rejects.toThrow('stdin can be read only once, and this command reads it twice.');
  });
});
