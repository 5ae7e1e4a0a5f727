import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readEntry } from '../../src/database/merge/journal.js';
import { runDefinitions } from '../../src/database/merge/tables.js';
import { startTestDatabase } from '../support/database.js';
import { create, insert, liveSchema, TABLES } from '../support/merge.js';
import { countTo } from '../support/stock-tool.js';

let database;
beforeAll(async () => void (database = await startTestDatabase()));
afterAll(() => database?.stop());

const range = (length, from = 0) => Array.from({ length }, (_, at) => from + at);
const table = (parts, rows, engine) => create({ wp_x: parts }, engine) + insert({ wp_x: rows });
const atTheGate = ({ statements }) => statements.filter(({ isEarly }) => !isEarly);

async function merge(live, base, git) {
  const planned = await live.plan(base, git);
  expect([planned.error?.output, await planned.commit()]).toEqual([undefined, true]);
  return planned;
}

const TYPES = {
  n: ['bigint unsigned', '18446744073709551615', '18446744073709551614'],
  z: ['int(5) zerofill', '42', 'NULL'],
  f: ['float', '0.1', '1e20'],
  o: ['double', '-0.30000000000000004', '5e-324'],
  d: ['decimal(65,2)', '100.00', `${'9'.repeat(60)}.50`],
  w: ['decimal(8,0)', '-100', '0'],
  b: ['bit(9)', "b'100000001'", "b'0'"],
  raw: ['blob', '0xFF00FE', "''"],
  l: ['varchar(9) CHARACTER SET latin1', "'€ö'", "'€Ö '"],
  u: ['text COLLATE utf8mb4_unicode_520_ci', "'NULL'", 'NULL'],
  e: ["enum('2','1')", "'1'", "'2'"],
  j: ['json', `'{"a": "😀"}'`, "'[]'"],
  y: ['year', "'2024'", "'1999'"],
  dt: ['datetime(3)', "'0000-00-00 00:00:00.000'", "'2021-02-31 04:05:06.700'"],
};

test.each([
  ['a number as its key', ', PRIMARY KEY (id)', 'InnoDB'],
  ['a key of text and a number', ', PRIMARY KEY (code, id)', 'InnoDB'],
  ['no key', '', 'InnoDB'],
  ['no key, but indexes', ', KEY (l, dt), KEY (u(5)), KEY (e, y)', 'InnoDB'],
  ['no key and no transactions', '', 'MyISAM'],
])('many rows of every type merge and roll back in a few statements, in a table with %s', async (_, key, engine) => {
  const columns = Object.entries(TYPES).map(([name, [type]]) => `${name} ${type}`);
  const stamp = "t timestamp NOT NULL DEFAULT '2020-01-01' ON UPDATE CURRENT_TIMESTAMP";
  const definition = `id int NOT NULL, code varchar(9) NOT NULL, ${columns.join()}, ${stamp}, g int AS (id + 1)${key}`;
  const dump = (ids, side) => {
    const values = (id) => Object.values(TYPES).map((type) => type[1 + ((id + side) % 2)]);
    const rows = ids.map((id) => `(${id}, 'Ä${id % 3}', ${values(id).join()}, '2021-02-03 04:05:06')`);
    return `SET sql_mode = 'ALLOW_INVALID_DATES'; ${create({ wp_x: [definition] }, engine)}
      INSERT INTO wp_x (id, code, ${Object.keys(TYPES).join()}, t) VALUES ${rows.join()};`;
  };
  const [base, git] = [dump(range(60), 0), dump(range(60, 20), 1)];
  using live = await liveSchema(database, base);
  using replaced = await liveSchema(database, git);
  // The driver would round these.
  const contents = async (schema) => [
    await schema.contents(),
    await schema.rows('SELECT CONCAT(n), CONCAT(d) FROM wp_x ORDER BY id'),
  ];
  const before = await contents(live);

  const planned = await merge(live, base, git);
  expect(await contents(live)).toEqual(await contents(replaced));
  expect(atTheGate(planned).filter(({ sql }) => !sql.startsWith('INSERT')).length).toBeLessThan(5);
  expect(await (await live.planUndo([planned.release], 'stop')).commit()).toBe(true);
  expect(await contents(live)).toEqual(before);
});

test('more meta rows than one list holds merge whatever their live ids, and leave the others alone', async () => {
  const meta = (firstId, value) =>
    range(5200).map((at) => `(${firstId + at}, ${at >> 2}, 'k${at % 4}', '${value} ${at}')`);
  const dump = (rows) => `${create(TABLES)}INSERT INTO wp_postmeta VALUES ${rows.join()};`;
  using live = await liveSchema(database, dump([...meta(10_001, 'old'), "(1, 7, 'K1', 'other')"]));
  await merge(live, dump(meta(1, 'old')), dump(meta(1, 'new')));
  const sql =
    "SELECT SUM(meta_value = CONCAT('new ', CAST(meta_id AS SIGNED) - 10001)), SUM(meta_value = 'other') FROM wp_postmeta";
  expect(await live.rows(sql)).toEqual([['5200', '1']]);
});

test('many rows trade their unique values', async () => {
  const parts = ['id int PRIMARY KEY', 'name varchar(10)', 'UNIQUE KEY name (name)'];
  const dump = (shift) =>
    table(
      parts,
      range(30).map((id) => ({ id, name: `n${(id + shift) % 30}` })),
    );
  using live = await liveSchema(database, dump(0));
  await merge(live, dump(0), dump(1));
  expect(await live.column('SELECT name FROM wp_x ORDER BY id')).toEqual(range(30).map((id) => `n${(id + 1) % 30}`));
});

test.each([
  ['InnoDB', 'int'],
  ['MyISAM', 'int'],
  ['InnoDB', 'float'],
])('equal rows are counted, in %s with a column of %s', async (engine, type) => {
  const dump = (copies) =>
    table(
      ['name varchar(10)', `n ${type}`],
      range(30).flatMap((at) => range(copies(at)).map(() => ({ name: `${'aA'[at % 2]}${at >> 1}`, n: 1234567 }))),
      engine,
    );
  const [base, git] = [dump(() => 3), dump((at) => at % 4)];
  using live = await liveSchema(database, base);
  using replaced = await liveSchema(database, git);
  // A float is printed with six digits.
  const printed = (sql) => (type === 'float' ? sql.replaceAll('1234567', '1234570') : sql);
  await merge(live, printed(base), printed(git));
  expect(await live.contents()).toEqual(await replaced.contents());
  expect(await live.column('SELECT DISTINCT n + 0e0 FROM wp_x')).toEqual([1234567]);
});

const KEYED = ['id int PRIMARY KEY', 'name varchar(10)'];
const KEYLESS = ['id int', 'name varchar(10)'];
const named = (ids, name) => ids.map((id) => ({ id, name }));

test.each([
  ['a change of case in a row to update', KEYED, "UPDATE wp_x SET name = 'OLD' WHERE id = 25"],
  ['a space added to a row to delete', KEYED, "UPDATE wp_x SET name = 'old ' WHERE id = 5"],
  ['a row with the id of one to insert', KEYED, "INSERT INTO wp_x VALUES (45, 'late')"],
  ['a further copy of a row to delete', KEYLESS, "INSERT INTO wp_x VALUES (5, 'old')"],
  ['a row to delete that turns into one to insert', KEYLESS, "UPDATE wp_x SET id = 45, name = 'new' WHERE id = 5"],
])('%s, made after the check, makes the commit stale and changes nothing', async (_, parts, write) => {
  for (const engine of ['InnoDB', 'MyISAM']) {
    const base = table(parts, named(range(40), 'old'), engine);
    using live = await liveSchema(database, base);
    const planned = await live.plan(base, table(parts, named(range(40, 20), 'new'), engine));
    await live.root.query(write);
    const before = await live.contents();
    expect([planned.error, await planned.commit()]).toEqual([undefined, false]);
    expect(await live.contents()).toEqual(before);
  }
});

test('a MyISAM table with no key is put back when a later statement fails, or when its rows change in mid-commit', async () => {
  const base = table(KEYLESS, named([...range(20), 3, 3], 'old'), 'MyISAM');
  using live = await liveSchema(database, base);
  const before = await live.contents();
  const planned = await live.plan(base, table(KEYLESS, [...named([3], 'old'), ...named(range(20), 'new')], 'MyISAM'));

  expect(await planned.commit([...planned.statements, { sql: 'DO 0', rows: 1 }])).toBe(false);
  expect(await live.contents()).toEqual(before);

  const at = planned.statements.findIndex(({ sql }) => sql.startsWith('DELETE'));
  expect(await planned.commit(planned.statements.toSpliced(at, 0, { sql: 'DELETE FROM wp_x WHERE id = 7' }))).toBe(
    false,
  );
  expect((await live.contents()).wp_x).toEqual(before.wp_x.filter((row) => row !== '[7,"old"]'));
});

test('the plan warns of a long hold and of a table that blocks its writers, and of nothing else', async () => {
  const warnings = async (parts, engine, more = '') => {
    const base = table(parts, named(range(9), 'old'), engine);
    using live = await liveSchema(database, base);
    if (more) await live.root.query(more);
    return (await live.plan(base, table(parts, named(range(9), 'new'), engine))).warnings;
  };
  const fill = `INSERT INTO wp_x SELECT 100 + seq, 'live' FROM ${countTo(400_000)}; ANALYZE TABLE wp_x`;
  expect(await warnings(KEYED, 'InnoDB', fill)).toEqual([]);
  expect(await warnings(KEYLESS, 'InnoDB', fill)).toEqual([
    expect.stringMatching(/^Visitors will wait about \d s while the data changes. No index finds the rows of wp_x:/),
  ]);
  expect(await warnings(KEYED, 'MyISAM')).toEqual([expect.stringContaining('wp_x (MyISAM) blocks every other writer')]);
});

test('a journal entry that is one line of JSON, as the first version wrote it, still opens', async () => {
  using live = await liveSchema(database, table(KEYED, named([1], 'new')));
  const stored = (name) => [
    ['id', btoa('1')],
    ['name', name && btoa(name)],
  ];
  const changes = [{ table: 'wp_x', identity: { key: ['id'] }, before: [stored(null)], after: [stored('new')] }];
  const body = gzipSync(JSON.stringify({ format: 1, changes, formerTables: [] }));
  await live.root.query("INSERT INTO staging.changesets VALUES (9001, 'applied', ?)", [body]);

  expect(await (await live.planUndo([9001], 'stop')).commit()).toBe(true);
  expect(await live.rows('SELECT * FROM wp_x')).toEqual([[1, null]]);
  await expect(readEntry(live.root, 9002)).rejects.toMatchObject({ code: 'changeset-unreadable' });
});

test('an open transaction that blocks a new column is named as the cause, and the hint finds it', async () => {
  using live = await liveSchema(database, table(KEYED, named([1], 'old')));
  const [holder, user, operator] = await Promise.all(range(3).map(() => database.connect(live.schema)));
  const addColumn = (connection) => runDefinitions(connection, ['ALTER TABLE `wp_x` ADD COLUMN `size` int;']);
  await holder.query('START TRANSACTION; SELECT * FROM wp_x');

  const error = await addColumn(user).catch((thrown) => thrown);
  expect(error.message).toBe(
    'Could not change the table wp_x: an open transaction or a long query has held it for over 3 s.',
  );
  const [listed] = await operator.query(/"(SELECT [^"]+)"/.exec(error.hint)[1]);
  expect(listed.map(({ id }) => id)).toContain(holder.threadId);
  await operator.query(`KILL ${holder.threadId}`);
  await addColumn(operator);
  for (const connection of [holder, user, operator]) connection.destroy();
});
