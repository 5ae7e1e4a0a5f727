import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { checkDump } from '../../../src/formats/sql/read.js';
import { memoryDump, raw, rowsOf } from '../../support/dumps.js';

const HEADER = '-- MySQL dump 10.13  Distrib 8.4.0\n';
const SAVE = "/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;\n";
const BODY =
  "CREATE TABLE t (id int, v text);\nLOCK TABLES t WRITE;\nINSERT INTO t VALUES\n(1,'a;'),\n(2,'b');\nUNLOCK TABLES;\n";
const RESTORE = '/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;';
const FOOTER = '\n-- Dump completed on 2026-01-01\n';

const failureOf = (content) => checkDump(memoryDump(content)).catch((error) => error);

describe('a file that is not a dump is named for what it is', () => {
  test.each([
    ['', 'is empty.'],
    [gzipSync(''), 'is empty: it holds no SQL statement.'],
    ['\ufeff\n-- nothing\n', 'is empty: it holds no SQL statement.'],
    ['PK\x03\x04abc', 'is a zip archive, not an SQL dump.'],
    [gzipSync(`${'dump.sql'.padEnd(257, '\0')}ustar\0`), 'is a tar archive, not an SQL dump.'],
    [
      '<?xml version="1.0"?>\n<!-- This is a WordPress eXtended RSS file -->\n<rss>',
      'is a WordPress export (WXR), not an SQL dump.',
    ],
    ['\ufeff\n<!DOCTYPE html><title>502</title>', 'is an HTML page, not an SQL dump.'],
    ['<br />\n<b>Fatal error</b>', 'is an HTML page, not an SQL dump.'],
    ['version https://git-lfs.github.com/spec/v1\n', 'is a Git LFS pointer, not an SQL dump.'],
    ['\n-- metadata.header 120\n# Started dump', 'is a mydumper export, not an SQL dump.'],
    ['--\n-- PostgreSQL database dump\n', 'is a PostgreSQL dump, not an SQL dump.'],
    ['-- MySQL dump 10.13\rDO 1;\r', 'has lines that end in CR alone, which SQL does not take for a line end.'],
    ['id,name\n1,a\n', 'is not an SQL dump: line 1 is not SQL.'],
    [raw('\x89PNG\r\n\x1a\n\0\0'), 'is not an SQL dump: line 1 is not SQL.'],
  ])('case %#', async (content, message) => {
    expect((await failureOf(content)).message).toBe(`dump.sql ${message}`);
  });
});

describe('a fault inside a dump is named with its line', () => {
  test.each([
    [`${BODY}<br />\n<b>Fatal error</b>`, 'line 7: the SQL stops and HTML follows, so the export failed part-way.'],
    [`${BODY}<<<<<<< HEAD\n${BODY}`, 'line 7: this is a git conflict marker.'],
    [
      `mysqldump: [Warning] Using a password\n${BODY}`,
      'line 1: this is a message from the program that made the dump, not SQL.',
    ],
    [`INSERT INTO t VALUES\n(1)\n(2);\n${BODY}`, 'line 3: the rows of t are not valid SQL.'],
    ['INSERT INTO t VALUES\n(1),\n;', 'line 3: the rows of t are not valid SQL.'],
    [`INSERT INTO t VALUES (1;\n${BODY}`, 'line 1: the rows of t are not valid SQL.'],
    [
      'CREATE TABLE `SERVMASK_PREFIX_options` (id int);',
      'line 1: this is an All-in-One WP Migration export, with SERVMASK_PREFIX_ in place of the table prefix.',
    ],
    [`SET NAMES gbk;\n${BODY}`, 'line 4: rows written in the character set gbk are not supported.'],
  ])('%j', async (content, message) => {
    expect((await failureOf(content)).message).toBe(`dump.sql, ${message}`);
  });

  test('a row with too few values', async () => {
    await expect(rowsOf(memoryDump(BODY.replace(",'b'", '')))).rejects.toThrow(
      'dump.sql, line 5: a row of t has 1 values for 2 columns.',
    );
  });

  test('a string that never ends is refused at the limit', async () => {
    async function* open() {
      yield Buffer.from("\nINSERT INTO t VALUES ('");
      for (const chunk = Buffer.alloc(8 * 1024 * 1024, 'a'); ;) yield chunk;
    }
    await expect(checkDump([{ name: 'dump.sql', open }])).rejects.toThrow(
      'dump.sql, line 2: a single row or statement is larger than the limit of 128 MiB.',
    );
  });
});

describe('truncation', () => {
  test.each([
    ["INSERT INTO t VALUES\n(1,'a\nb", 'it ends inside a string that starts at line 2'],
    ['INSERT INTO t VALUES\n(1),\n', 'it ends at line 2, in the middle of the rows of t'],
    ['INSERT INTO t VALUES (1),(2)', 'it ends at line 1, in the middle of the rows of t'],
    ['CREATE TABLE t (\nid int,\n', 'it ends at line 2, in the middle of a statement'],
    [HEADER + SAVE + BODY, 'it ends at line 8 without the lines that mysqldump writes last'],
    [SAVE + BODY, 'it ends at line 7 without the lines that restore the settings it saved'],
    [
      `-- phpMyAdmin SQL Dump\nSTART TRANSACTION;\n${BODY}`,
      'it ends at line 8 without the lines that phpMyAdmin writes last',
    ],
    [`-- Adminer 4.8.1 MySQL 8.0.16 dump\n${BODY}`, 'it ends at line 7 without the lines that Adminer writes last'],
    [gzipSync(BODY).subarray(0, -3), 'its gzip data stops before the end'],
    [Buffer.from(`\ufeff${BODY}`, 'utf16le').subarray(0, -1), 'it ends in the middle of a UTF-16 character'],
  ])('case %#: %s', async (content, evidence) => {
    expect((await failureOf(content)).message).toBe(`dump.sql is truncated: ${evidence}.`);
  });

  test("a cut at any byte of mysqldump's output is caught", async () => {
    const sql = HEADER + SAVE + BODY + RESTORE;
    for (let length = HEADER.length; length < sql.length; length++) {
      expect([length, (await failureOf(sql.slice(0, length)))?.code]).toEqual([length, 'dump-truncated']);
    }
  });

  test('damage inside gzip data is told apart from a cut', async () => {
    const damaged = gzipSync(BODY);
    damaged[damaged.length - 6] ^= 1;
    expect((await failureOf(damaged)).message).toBe('dump.sql is a damaged gzip file: incorrect data check.');
  });

  test.each([
    ['whole', HEADER + SAVE + BODY + RESTORE + FOOTER],
    ['made with --skip-comments', SAVE + BODY + RESTORE],
    ['made with --compact', BODY.trimEnd()],
    ['without its last comment', HEADER + SAVE + BODY + RESTORE],
    ['followed by a statement with no semicolon', `${HEADER}${BODY}${FOOTER}DROP TABLE u`],
    ['by hand, with no semicolon after its last line', `${BODY}DROP TABLE u\n`],
    ['by hand, with nothing after its last row', 'INSERT INTO t VALUES (1);INSERT INTO t VALUES (2)'],
    ['by phpMyAdmin', `-- phpMyAdmin SQL Dump\nSTART TRANSACTION;\n${BODY}COMMIT;`],
    ['by Adminer', `-- Adminer 5.1.0 MariaDB 11 dump\n${BODY}\n-- 2026-01-01 10:00:00 UTC\n`],
  ])('a dump %s is not truncated', async (_, content) => {
    expect(await rowsOf(memoryDump(content))).toHaveLength(2);
  });
});
