import { expect } from 'vitest';
import { baseSource, readDumpChanges } from '../../src/changeset/deploy/from-dumps.js';
import { importDump } from '../../src/database/import/import-dump.js';
import { markEntry, openJournal, writeEntry } from '../../src/database/merge/journal.js';
import { prepareChangeset } from '../../src/database/merge/prepare.js';
import { applyRemovals, runDefinitions } from '../../src/database/merge/tables.js';
import { listTables } from '../../src/database/schemas.js';
import { changeLines, conflictError, undoRequest } from '../../src/environment/rollout/merge.js';
import { textDump } from '../../src/formats/sql/open.js';
import { WORDPRESS_RULES } from '../../src/wordpress/diff/rules.js';
import { WordPressLivePolicy } from '../../src/wordpress/merge/live-policy.js';

const ID = 'bigint unsigned NOT NULL AUTO_INCREMENT PRIMARY KEY';
const number = (name) => `${name} bigint NOT NULL DEFAULT 0`;
const word = (name, usual = '') => `${name} varchar(190) NOT NULL DEFAULT '${usual}'`;
const meta = (id, owner) => [
  `${id} ${ID}`,
  number(owner),
  'meta_key varchar(190)',
  'meta_value longtext',
  `KEY owner (${owner})`,
];

/** WordPress's tables, with the columns that a merge has to know. */
export const TABLES = {
  wp_options: [
    `option_id ${ID}`,
    word('option_name'),
    'option_value longtext',
    word('autoload', 'yes'),
    'UNIQUE KEY name (option_name)',
  ],
  wp_posts: [
    `ID ${ID}`,
    ...['post_title', 'post_name', 'post_modified'].map((name) => word(name)),
    'post_content longtext',
    word('post_type', 'page'),
    word('post_status', 'draft'),
    ...['post_parent', 'post_author', 'comment_count'].map(number),
  ],
  wp_postmeta: meta('meta_id', 'post_id'),
  wp_comments: [
    `comment_ID ${ID}`,
    number('comment_post_ID'),
    word('comment_content'),
    word('comment_author_email'),
    word('comment_approved', '1'),
    word('comment_type'),
  ],
  wp_commentmeta: meta('meta_id', 'comment_id'),
  wp_term_taxonomy: [`term_taxonomy_id ${ID}`, word('taxonomy', 'category'), number('count')],
  wp_term_relationships: [number('object_id'), number('term_taxonomy_id'), 'PRIMARY KEY (object_id, term_taxonomy_id)'],
};

export function create(tables, engine = 'InnoDB') {
  return Object.entries(tables)
    .map(([name, parts]) => `CREATE TABLE ${name} (${parts.join(', ')}) ENGINE=${engine} DEFAULT CHARSET=utf8mb4;\n`)
    .join('');
}

const literal = (value) =>
  value === null ? 'NULL' : typeof value === 'number' ? value : `'${value.replace(/['\\]/g, '\\$&')}'`;

/** SQL for `{ table: [row, ...] }`. */
export function insert(rows) {
  return Object.entries(rows)
    .flatMap(([table, each]) =>
      each.map(
        (row) =>
          `INSERT INTO ${table} (${Object.keys(row).join()}) VALUES (${Object.values(row).map(literal).join()});\n`,
      ),
    )
    .join('');
}

let releases = 0;

/** A schema of `database` that stands for a live site. */
export async function liveSchema(database, sql) {
  // No test here crashes the server, so a commit need not wait for the disk.
  await database.root.query('SET GLOBAL innodb_flush_log_at_trx_commit = 0');
  const schema = await database.createSchema();
  const user = await database.connect(schema);
  await importDump(user, textDump('live', sql));
  const root = await database.connectAsRoot(schema);
  await openJournal(root, schema);
  const rows = async (query) => (await root.query({ sql: query, rowsAsArray: true, dateStrings: true }))[0];

  let gate;

  /** False if the commit was stale. */
  async function commit(checked, release, statements = checked.statements) {
    const definitions = checked.alterations.flatMap(({ forward }) => forward ?? []);
    if (definitions.length > 0) await runDefinitions(user, definitions);
    await writeEntry(root, release, checked);
    gate ??= await database.reachGate(schema);
    const { status, error, table } = await gate.commit([markEntry(release, 'applied'), ...statements]);
    if (status === 'stale') return false;
    if (status !== 'committed') throw new Error(`The commit failed with ${error} in ${table}.`);
    await applyRemovals(root, checked.removals);
    return true;
  }

  async function check(request) {
    const checked = await prepareChangeset(root, request);
    const release = ++releases;
    const error = conflictError(checked, request);
    return {
      ...checked,
      release,
      error,
      lines: changeLines(checked, request),
      commit: (statements) => commit(checked, release, statements),
    };
  }

  const policyFor = (site) =>
    new WordPressLivePolicy({
      tablePrefix: 'wp_',
      gitUrl: 'https://a.test',
      liveUrl: 'https://a.test',
      isNetwork: false,
      targets: [],
      hasRealData: true,
      rules: { liveOnly: [], fromGit: [] },
      ...site,
    });

  return {
    schema,
    root,
    rows,
    column: async (query) => (await rows(query)).flat(),

    async plan(base, git, { onConflict = 'stop', ...site } = {}) {
      const { signal } = new AbortController();
      const [old, current] = [textDump('base', base), textDump('git', git)];
      const changes = await readDumpChanges(old, current, { rules: WORDPRESS_RULES, signal });
      return check({ ...changes, base: baseSource(old, signal), policy: policyFor(site), onConflict });
    },

    planUndo: async (numbers, onConflict = 'live') =>
      check(await undoRequest(root, numbers, policyFor({}), onConflict)),

    /** Every table's rows, sorted, without the ids of options and meta. */
    async contents() {
      const tables = await listTables(root, schema);
      const [, ...found] = await rows(['DO 0', ...tables.map((table) => `SELECT * FROM ${table}`)].join(';'));
      const print = (table, row) => JSON.stringify(row.slice(/meta$|options$/.test(table) ? 1 : 0));
      return Object.fromEntries(tables.map((table, at) => [table, found[at].map((row) => print(table, row)).sort()]));
    },

    async reset(sql) {
      const tables = await listTables(root, schema);
      await root.query(`START TRANSACTION; ${tables.map((table) => `DELETE FROM ${table};`).join('')}${sql} COMMIT`);
    },

    [Symbol.dispose]() {
      void gate?.close();
      user.destroy();
      root.destroy();
    },
  };
}

/** `plan` and `merge` take the rows of the base, of git and of the live site, in WordPress's tables. */
export function mergesOf(currentSchema) {
  async function plan(base, git, now, options) {
    await currentSchema().reset(insert(now));
    return currentSchema().plan(create(TABLES) + insert(base), create(TABLES) + insert(git), options);
  }

  async function merge(...sides) {
    const planned = await plan(...sides);
    expect(planned.error?.output).toBeUndefined();
    expect(await planned.commit()).toBe(true);
    return planned;
  }
  return { plan, merge };
}
