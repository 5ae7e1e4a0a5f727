import fc from 'fast-check';
import { expect, test } from 'vitest';
import { raw } from '../../support/dumps.js';
import { collect, compare, diff, insert, site } from './support.js';

const TABLE = 'CREATE TABLE t (id int NOT NULL PRIMARY KEY, a text, n decimal(5,2) DEFAULT 1.50) CHARSET=utf8mb4;\n';
const PLAIN = `${TABLE}INSERT INTO t VALUES (1,'it\\'s é',1.50),(2,NULL,0.00);\n`;

test.each([
  ['another order of rows', `${TABLE}INSERT INTO t VALUES (2,NULL,0.00);\nINSERT INTO t VALUES (1,'it\\'s é',1.50);`],
  ['doubled quotes and quoted numbers', `${TABLE}INSERT INTO t VALUES ('1','it''s é','1.5'),('2',NULL,0);`],
  ['hex', `${TABLE}INSERT INTO t VALUES (1,0x6974277320c3a9,1.50),(2,NULL,0.00);`],
  ['column lists', `${TABLE}INSERT INTO t (a,id) VALUES ('it''s é',1);\nINSERT INTO t (n,id) VALUES (0,2);`],
  ['latin1', raw(`SET NAMES latin1;\n${PLAIN}`)],
  ['UTF-16 with CRLF', Buffer.from(`\ufeff${PLAIN.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['no CREATE TABLE', PLAIN.slice(TABLE.length)],
  ['a key added at the end', `${PLAIN.replace(' PRIMARY KEY', '')}ALTER TABLE t ADD PRIMARY KEY (id);`],
  ['REPLACE', `${PLAIN.replace('NULL,0.00', "'old',3")}REPLACE INTO t VALUES (2,NULL,0);`],
  ['INSERT IGNORE', `${PLAIN}INSERT IGNORE INTO t VALUES (2,'late',3);`],
])('the same rows with %s are no difference', async (_, other) => {
  expect((await diff(PLAIN, other)).lines).toEqual([]);
  expect((await diff(other, PLAIN.replace('NULL,0.00', "'',0.00"))).lines).toEqual(['t', '~ id=2', 'a: null → ""']);
});

test('rows are added, removed and changed by key, in the order of their numbers', async () => {
  const dump = (...rows) => TABLE + insert('t', rows);
  const { lines } = await diff(dump([10, 'x', 1], [2, 'gone', 1]), dump([10, 'y', 1], [9, 'new', 2]));
  expect(lines).toEqual([
    't',
    '- id=2',
    'a: "gone"',
    'n: "1"',
    '+ id=9',
    'a: "new"',
    'n: "2"',
    '~ id=10',
    'a: "x" → "y"',
  ]);
});

test('options and meta are known by name, whatever their ids', async () => {
  const before = site({ options: { a: '1', b: '2' }, meta: [[1, 7, 'size', 'L']] });
  const after = site({ options: { b: '2', a: '1' }, meta: [[90, 7, 'size', 'XL']] });
  expect((await diff(before, after)).lines).toEqual([
    'wp_postmeta',
    '~ post_id=7 meta_key=size',
    'meta_value: "L" → "XL"',
  ]);
});

test('in a table with no key, a row that stands once more is added', async () => {
  const dump = (...values) =>
    `CREATE TABLE t (a text);\n${insert(
      't',
      values.map((value) => [value]),
    )}`;
  expect((await diff(dump('x', 'y'), dump('y', 'x', 'x'))).lines).toEqual(['t', '+ (no key)', 'a: "x"']);
});

test('tables, columns and statements that differ are named', async () => {
  const after = `${TABLE.replace('a text', 'a longtext')}CREATE TABLE u (id int);\nUPDATE t SET a = 1;`;
  expect((await diff(`${TABLE}CREATE TABLE s (id int);`, after)).lines).toEqual([
    's (table removed)',
    't',
    expect.stringMatching(/^~ definition: `a` text.* → `a` longtext/),
    'u (table added)',
    '~ statements such as UPDATE differ',
  ]);
});

test('noise is counted and hidden, unless all is asked for', async () => {
  const dump = (time) =>
    site({ options: { _transient_x: time, cron: time, cron_job: time }, meta: [[1, 7, '_edit_lock', time]] });
  const lines = ['wp_options', '~ option_name=cron_job', 'option_value: "1" → "2"'];
  expect(await diff(dump('1'), dump('2'))).toMatchObject({ lines, differences: 1, hidden: 3 });
  expect(await diff(dump('1'), dump('2'), { all: true })).toMatchObject({ differences: 4, hidden: 0 });
});

test('applying the changes to the earlier rows gives the later ones', async () => {
  const value = fc.option(
    fc.string({ unit: fc.constantFrom('a', '1', '\t', '\n', '\x01', 'N', '\\', "'", 'é'), maxLength: 3 }),
  );
  const rows = fc.array(fc.tuple(fc.nat(9), fc.nat(2), fc.constantFrom('a', 'b'), value), { maxLength: 12 });
  const spell = (row) => JSON.stringify(['post_id', 'meta_key', 'meta_value'].map((name) => row.get(name)?.toString()));
  const spelled = (meta) => meta.map(([, post, key, text]) => JSON.stringify([String(post), key, text]));
  const property = fc.asyncProperty(rows, rows, (before, after) =>
    compare(site({ meta: before }), site({ meta: after }), async ({ tables }) => {
      const result = spelled(before);
      for (const change of tables[0] ? await collect(tables[0].rows()) : []) {
        expect(change.columns).not.toEqual([]);
        if (change.before)
          expect(result.splice(result.indexOf(spell(change.before)), 1)).toEqual([spell(change.before)]);
        if (change.after) result.push(spell(change.after));
      }
      expect(result.sort()).toEqual(spelled(after).sort());
    }),
  );
  await fc.assert(property, { seed: 3, numRuns: 150 });
});

test('one change is found among more unsorted rows than are sorted in memory', async () => {
  const rows = Array.from({ length: 12_000 }, (_, id) => [id, 'x'.repeat(1000), 1]);
  const changed = rows.map((row) => (row[0] === 777 ? [777, row[1], 2] : row)).reverse();
  const { lines } = await diff(TABLE + insert('t', rows), TABLE + insert('t', changed));
  expect(lines).toEqual(['t', '~ id=777', 'n: "1" → "2"']);
});
