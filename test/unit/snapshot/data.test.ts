import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { listFolder } from '../../../src/formats/dump-folder/open.js';
import { orderDumpFiles } from '../../../src/formats/dump-folder/order.js';
import { NO_RULES } from '../../../src/wordpress/scrub/settings.js';
import { Summary } from '../../../src/wordpress/snapshot/summary.js';
import { findDataEdits } from '../../../src/workflows/snapshot/data.js';

const [GIT, LIVE] = ['https://example.com', 'https://staging.example.com'];
const TABLES = {
  wp_options:
    'option_id bigint NOT NULL AUTO_INCREMENT, option_name varchar(191), option_value longtext, PRIMARY KEY (option_id)',
  wp_posts:
    'ID bigint NOT NULL AUTO_INCREMENT, post_title text, post_content text, guid text, post_modified text, PRIMARY KEY (ID)',
  wp_log: 'line text',
};
const quote = (value) => (typeof value === 'number' ? value : `'${value.replace(/['\\]/g, '\\$&')}'`);

function dump(rows, definitions = {}, extra = '') {
  const sql = Object.entries(rows).flatMap(([table, list]) => [
    `CREATE TABLE ${table} (${definitions[table] ?? TABLES[table]});`,
    ...list.map((row) => `INSERT INTO ${table} VALUES (${row.map(quote).join()});`),
  ]);
  return [{ name: 'database/site.sql', open: () => Readable.from([Buffer.from(`${sql.join('\n')}\n${extra}`)]) }];
}

/** What a snapshot would write: the rows as the layout spells them, or undefined if it would write nothing. */
async function snapshot({ base, head, live, targets = [], definitions = { base: {}, live: {} } }) {
  const scratch = await mkdtemp(join(tmpdir(), 'staging-test-'));
  try {
    const { signal } = new AbortController();
    const summary = new Summary('wp_');
    const request = { base, head, live, targets, definitions, summary, scratch, signal, tablePrefix: 'wp_' };
    const settings = { tableNames: Object.keys(TABLES), rules: NO_RULES, isProduction: false, adminLogins: [] };
    const { ontoHead, clashes } = await findDataEdits({ ...request, ...settings, gitUrl: GIT, liveUrl: LIVE });
    const found = {
      clashes: clashes.map(({ table, columns }) => [table, ...columns].join(' ')),
      summary: summary.headline,
    };
    if (ontoHead.isEmpty) return { ...found, rows: undefined };
    const folder = join(scratch, 'out');
    await ontoHead.write(head ?? base, folder, signal);
    const files = await Promise.all(
      orderDumpFiles(await listFolder(folder)).map((path) => readFile(join(folder, path), 'utf8')),
    );
    const text = files.join('').replaceAll('\\"', '"');
    return { ...found, text, rows: [...text.matchAll(/^INSERT .*? VALUES (.*);$/gm)].map(([, row]) => row) };
  } finally {
    await rm(scratch, { recursive: true });
  }
}

const options = (...rows) => dump({ wp_options: rows });
const posts = (...rows) =>
  dump({
    wp_posts: rows.map(([id, title, content = '', guid = '', modified = '']) => [id, title, content, guid, modified]),
  });
const target = (name, ...path) => ({
  table: 'wp_options',
  key: { option_name: name },
  ignoreCase: true,
  column: 'option_value',
  path,
});

describe('nothing is written for', () => {
  test.for([
    [
      'moved links, also those that cannot move back exactly',
      posts([1, 'a', '<a href="http://example.com/x">']),
      posts([1, 'a', `<a href="${LIVE}/x">`]),
    ],
    ['a link to staging that git has', posts([1, 'a', `<a href="${LIVE}">`]), posts([1, 'a', `<a href="${LIVE}">`])],
    ['a guid that an earlier snapshot moved', posts([1, 'a', '', `${GIT}/?p=1`]), posts([1, 'a', '', `${LIVE}/?p=1`])],
    ['noise', options([1, 'cron', 'a'], [2, '_transient_x', 'b']), options([1, 'cron', 'c'], [3, '_transient_y', 'd'])],
    ['an option that was saved again under another id', options([1, 'a', 'b']), options([9, 'a', 'b'])],
    ['a field', options([1, 'key', 'git']), options([1, 'key', 'secret']), [target('KEY')]],
    [
      'an option that a field made',
      options([1, 'a', 'b']),
      options([1, 'a', 'b'], [2, 'key', 'a:1:{s:1:"k";a:1:{s:1:"j";i:1;}}']),
      [target('key', 'k', 'j')],
    ],
    [
      'a field over a float',
      options([1, 'key', 'a:1:{s:1:"k";d:1;}']),
      options([1, 'key', 'a:1:{s:1:"k";s:6:"secret";}']),
      [target('key', 'k')],
    ],
    [
      'a field in a value that has since been broken',
      options([1, 'key', 'a:0:{}']),
      options([1, 'key', 'a:1:{s:1:"k";s:9:"secret";}']),
      [target('key', 'k')],
    ],
  ])('%s', async ([, base, live, targets]) => {
    expect(await snapshot({ base, live, targets })).toEqual({ rows: undefined, clashes: [], summary: '' });
  });

  test("a definition in the server's own spelling", async () => {
    const [base, live] = ['utf8mb4_0900_ai_ci', 'utf8mb4_unicode_520_ci'].map((name) =>
      dump({ wp_log: [['a']] }, { wp_log: `line text COLLATE ${name}` }),
    );
    const definitions = { base: { wp_log: 'same' }, live: { wp_log: 'same' } };
    expect((await snapshot({ base, live, definitions })).rows).toBeUndefined();
  });
});

test.for([
  [
    'a:2:{s:1:"a";i:1;s:1:"k";s:3:"git";}',
    'a:2:{s:1:"a";i:2;s:1:"k";s:6:"secret";}',
    'a:2:{s:1:"a";i:2;s:1:"k";s:3:"git";}',
  ],
  ['a:1:{s:1:"a";i:1;}', 'a:2:{s:1:"k";s:6:"secret";s:1:"a";i:2;}', 'a:1:{s:1:"a";i:2;}'],
  ['{"a":1}', '{"k":"secret","a":2}', '{"a":2}'],
  ['{"a":1}', '{"a":2,"k":"secret"}', '{"a":2}'],
  ['a:0:{}', 'a:3:{s:1:"k";s:6:"secret";s:1:"a";i:2;s:1:"b";R:3;}', 'a:3:{s:1:"k";N;s:1:"a";i:2;s:1:"b";R:3;}'],
])("an edit beside a field keeps git's value there: %s and %s", async ([inGit, live, written]) => {
  const { rows } = await snapshot({
    base: options([1, 'key', inGit]),
    live: options([7, 'key', live]),
    targets: [target('key', 'k')],
  });
  expect(rows).toEqual([`(1,'key','${written}')`]);
});

test("a new post's guid goes back with its links, and an old one's stays", async () => {
  const { rows } = await snapshot({
    base: posts([1, 'old', '', `${LIVE}/?p=1`]),
    live: posts([1, 'edited', '', `${LIVE}/?p=1`], [2, 'new', `<img src="${LIVE}/a.png"> on ${LIVE}`, `${LIVE}/?p=2`]),
  });
  expect(rows).toEqual([
    `(1,'edited','','${LIVE}/?p=1','')`,
    `(2,'new','<img src="${GIT}/a.png"> on ${LIVE}','${GIT}/?p=2','')`,
  ]);
});

test('a changed setting takes out-of-date rewrite rules with it', async () => {
  const base = options([1, 'permalink_structure', ''], [2, 'rewrite_rules', 'old']);
  const live = options([1, 'permalink_structure', '/%postname%/'], [2, 'rewrite_rules', 'new']);
  expect((await snapshot({ base, live })).rows).toEqual(["(1,'permalink_structure','/%postname%/')"]);
});

test('of equal rows in a table with no key, only as many go as were deleted', async () => {
  const { rows } = await snapshot({
    base: dump({ wp_log: [['a'], ['a'], ['b']] }),
    live: dump({ wp_log: [['a'], ['c']] }),
  });
  expect(rows).toEqual(["('a')", "('c')"]);
});

test('a table that is dropped or gains a column keeps nothing else from changing', async () => {
  const { rows, text, summary } = await snapshot({
    base: dump(
      { wp_log: [['a'], ['b']], wp_posts: [[5, 'a', '', '', '']] },
      {},
      'ALTER TABLE wp_posts AUTO_INCREMENT = 99;',
    ),
    live: dump(
      {
        wp_log: [
          ['a', 0],
          ['b', 1],
        ],
      },
      { wp_log: 'line text, level int DEFAULT 0' },
    ),
    definitions: { base: { wp_log: 'old' }, live: { wp_log: 'new' } },
  });
  expect(rows.map((row) => row.replace('DEFAULT', '0'))).toEqual(["('a',0)", "('b',1)"]);
  expect(text).not.toContain('wp_posts');
  expect(summary).toMatch(/^table wp_log altered, .*table wp_posts removed$/);
});

test('what an UPDATE in the dump did is kept in its place, so that it does not happen twice', async () => {
  const base = dump({ wp_options: [[1, 'n', '1']] }, {}, 'UPDATE wp_options SET option_value = option_value + 1;');
  const { rows, text } = await snapshot({ base, live: options([1, 'n', '2']) });
  expect(rows).toEqual(["(1,'n','2')"]);
  expect(text).not.toContain('UPDATE');
});

describe('with commits made since', () => {
  test.for([
    ['one value', [[1, 'git']], [[1, 'live']], ['wp_posts post_title']],
    ['a row that git deleted', [], [[1, 'live']], ['wp_posts']],
    ['a row that git edited', [[1, 'git']], [], ['wp_posts']],
    [
      'one new id',
      [
        [1, 'a'],
        [2, 'git'],
      ],
      [
        [1, 'a'],
        [2, 'live'],
      ],
      ['wp_posts post_title'],
    ],
    ['a date of last change', [[1, 'git', '', '', 'Monday']], [[1, 'a', 'live', '', 'Friday']], []],
    [
      'the same change',
      [
        [1, 'both'],
        [2, 'both'],
      ],
      [
        [1, 'both'],
        [2, 'both'],
      ],
      [],
    ],
  ])('two sides meet over %s', async ([, head, live, clashes]) => {
    expect(await snapshot({ base: posts([1, 'a']), head: posts(...head), live: posts(...live) })).toMatchObject({
      clashes,
    });
  });

  test('edits to different keys of a serialized value merge', async () => {
    const mods = (color, logo) => `a:2:{s:5:"color";s:3:"${color}";s:4:"logo";i:${logo};}`;
    const [base, head, live] = [mods('red', 1), mods('tan', 1), mods('red', 2)].map((value) =>
      options([1, 'mods', value]),
    );
    expect(await snapshot({ base, head, live })).toMatchObject({
      clashes: [],
      summary: '1 setting changed',
      rows: [`(1,'mods','${mods('tan', 2)}')`],
    });
  });

  test("a column that only one side added takes that side's values, beside the other's edits", async () => {
    const [narrow, wide] = ['', ", size int DEFAULT '0'"].map((more) => ({
      wp_x: `id int PRIMARY KEY, a text, b text${more}`,
    }));
    const base = dump({ wp_x: [[1, '', '']] }, narrow);
    const [withSize, without] = [dump({ wp_x: [[1, 'A', '', 5]] }, wide), dump({ wp_x: [[1, '', 'B']] }, narrow)];
    const definitions = { base: { wp_x: 'old' }, live: { wp_x: 'new' } };
    for (const [head, live] of [
      [withSize, without],
      [without, withSize],
    ])
      expect(await snapshot({ base, head, live, definitions })).toMatchObject({ clashes: [], rows: ["(1,'A','B',5)"] });
  });

  test("a row whose id git's dump leaves to the server is replaced, and not doubled", async () => {
    const withoutId = (rows) => dump({ wp_posts: rows }, {}, "INSERT INTO wp_posts (post_title) VALUES ('a');");
    const { rows } = await snapshot({
      base: withoutId([]),
      head: withoutId([[5, 'git', '', '', '']]),
      live: posts([1, 'a']),
    });
    expect(rows).toEqual(["(1,'a','','','')", "(5,'git','','','')"]);
  });

  test('a row without a key that both sides deleted does not stop it', async () => {
    const log = (...lines) => dump({ wp_log: lines.map((line) => [line]) });
    const found = await snapshot({ base: log('old'), head: log('git'), live: log('live') });
    expect([found.clashes, found.rows.toSorted()]).toEqual([[], ["('git')", "('live')"]]);
  });

  test('of two new counts the higher stays', async () => {
    const counted = (count) =>
      dump({ wp_term_taxonomy: [[1, count]] }, { wp_term_taxonomy: 'term_taxonomy_id int PRIMARY KEY, count int' });
    expect(await snapshot({ base: counted(1), head: counted(9), live: counted(10) })).toMatchObject({
      clashes: [],
      rows: ['(1,10)'],
    });
    expect(await snapshot({ base: counted(1), head: counted(10), live: counted(9) })).toMatchObject({
      clashes: [],
      rows: undefined,
    });
  });

  test('out-of-date rewrite rules go, whatever git has made of them', async () => {
    const site = (structure, rules) => options([1, 'permalink_structure', structure], rules);
    const { rows } = await snapshot({
      base: site('', [2, 'rewrite_rules', 'old']),
      head: site('', [5, 'rewrite_rules', 'git']),
      live: site('/p/', [2, 'rewrite_rules', 'new']),
    });
    expect(rows).toEqual(["(1,'permalink_structure','/p/')"]);
  });

  test('new options that got the same id both stay', async () => {
    const { rows } = await snapshot({
      base: options([1, 'a', '']),
      head: options([1, 'a', ''], [2, 'git', '']),
      live: options([1, 'a', ''], [2, 'live', ''], [3, 'more', '']),
    });
    expect(rows).toEqual(["(1,'a','')", "(2,'git','')", "(3,'live','')", "(4,'more','')"]);
  });

  test('an option that an earlier merge gave another id is edited in place, and its id is not given out again', async () => {
    const { rows } = await snapshot({
      base: options([2, 'live', 'old']),
      head: options([2, 'git', ''], [3, 'live', 'old']),
      live: options([2, 'live', 'new'], [3, 'more', '']),
    });
    expect(rows).toEqual(["(2,'git','')", "(3,'live','new')", "(4,'more','')"]);
  });

  test('a revision gives way to whatever took its id', async () => {
    const typed = (...rows) =>
      dump({ wp_posts: rows }, { wp_posts: 'ID int PRIMARY KEY, post_type text, post_title text' });
    const { rows, clashes } = await snapshot({
      base: typed(),
      head: typed([1, 'revision', 'git'], [2, 'page', 'git']),
      live: typed([1, 'page', 'live'], [2, 'revision', 'live']),
    });
    expect([clashes, rows]).toEqual([[], ["(1,'page','live')", "(2,'page','git')"]]);
  });

  describe('the meta of a revision that gives way goes with it', () => {
    const site = (wp_posts, wp_postmeta) =>
      dump(
        { wp_postmeta, wp_posts },
        {
          wp_postmeta: 'meta_id int PRIMARY KEY, post_id int, meta_key text, meta_value text',
          wp_posts: 'ID int PRIMARY KEY, post_type text, post_title text',
        },
      );
    const meta = (id, value, ...keys) => keys.map((key, at) => [at + 1, id, key, value]);
    const [page, revision] = [(id) => [id, 'page', 'p'], (id) => [id, 'revision', 'r']];
    const ofPage = ["1,'both','page')", "1,'own','page')", "(1,'page','p')"];

    test.for([
      [
        "the environment's",
        site([page(1)], meta(1, 'page', 'both', 'own')),
        site([revision(1)], meta(1, 'revision', 'both', 'stray')),
        undefined,
      ],
      [
        "git's",
        site([revision(1)], meta(1, 'revision', 'both', 'stray')),
        site([page(1)], meta(1, 'page', 'both', 'own')),
        ofPage,
      ],
      [
        "git's, where the environment changed no meta",
        site([revision(1)], meta(1, 'revision', 'stray')),
        site([page(1)], []),
        ["(1,'page','p')"],
      ],
      [
        "git's, where the page has the same meta",
        site([revision(1)], meta(1, 'page', 'both', 'own')),
        site([page(1)], meta(1, 'page', 'both', 'own')),
        ofPage,
      ],
      [
        'but not that of a revision with an id of its own',
        site([page(1)], []),
        site([revision(2), revision(1)], [...meta(2, 'kept', 'key'), [2, 1, 'stray', '']]),
        ["2,'key','kept')", "(1,'page','p')", "(2,'revision','r')"],
      ],
    ])('%s', async ([, head, live, expected]) => {
      const { rows, clashes } = await snapshot({ base: site([], []), head, live });
      const withoutMetaIds = rows?.map((row) => row.replace(/^\(\d+,(?=\d)/, ''));
      expect([clashes, withoutMetaIds]).toEqual([[], expected]);
    });
  });

  test('edits to different values never clash, and all survive', async () => {
    const editor = fc.constantFrom('nobody', 'git', 'live');
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(editor, editor), { minLength: 1, maxLength: 6 }), async (plan) => {
        const rowsWith = (...who) =>
          plan.map((cells, at) => [at + 1, ...cells.map((by) => (who.includes(by) ? by : 'base'))]);
        const { rows, clashes } = await snapshot({
          base: posts(...rowsWith()),
          head: posts(...rowsWith('git')),
          live: posts(...rowsWith('live')),
        });
        const expected = rowsWith('git', 'live').map(([id, title, content]) => `(${id},'${title}','${content}','','')`);
        expect([clashes, rows]).toEqual([[], plan.flat().includes('live') ? expected : undefined]);
      }),
      { seed: 5, numRuns: 25 },
    );
  });
});
