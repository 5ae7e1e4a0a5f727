import { execaNode } from 'execa';
import { withChangeset } from '../../../src/changeset/compare.js';
import { diffAsText } from '../../../src/cli/output/diff.js';
import { report } from '../../../src/wordpress/diff/report.js';
import { WORDPRESS_RULES } from '../../../src/wordpress/diff/rules.js';
import { memoryDump } from '../../support/dumps.js';
import { CLI } from '../../support/site.js';

export { serialize } from 'php-serialize';

export const quote = (value) =>
  typeof value === 'string' ? `'${value.replace(/['\\]/g, '\\$&')}'` : String(value ?? 'NULL');

export const insert = (table, rows) =>
  rows.map((row) => `INSERT INTO ${table} VALUES (${row.map(quote).join(',')});\n`).join('');

const SCHEMA = `SET NAMES utf8mb4;
CREATE TABLE wp_options (option_id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY, option_name varchar(191) NOT NULL UNIQUE,
  option_value longtext NOT NULL, autoload varchar(20) NOT NULL DEFAULT 'yes') CHARSET=utf8mb4;
CREATE TABLE wp_postmeta (meta_id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY, post_id bigint NOT NULL,
  meta_key varchar(255), meta_value longtext) CHARSET=utf8mb4;
CREATE TABLE wp_posts (ID bigint NOT NULL PRIMARY KEY, post_content longtext NOT NULL) CHARSET=utf8mb4;
CREATE TABLE wp_users (ID bigint NOT NULL PRIMARY KEY, user_pass varchar(255) NOT NULL) CHARSET=utf8mb4;
`;

/** A small site's dump. An option is its value, or its value and its autoload. */
export function site({ options = {}, meta = [], posts = [], users = [] } = {}) {
  const rows = Object.entries(options).map(([name, value], at) => [at + 1, name, ...[value, 'yes'].flat().slice(0, 2)]);
  const tables = { wp_options: rows, wp_postmeta: meta, wp_posts: posts, wp_users: users };
  return SCHEMA + Object.entries(tables).reduce((sql, [name, own]) => sql + insert(name, own), '');
}

export function compare(before, after, work, options = {}) {
  const [a, b] = [before, after].map((dump) => (Array.isArray(dump) ? dump : memoryDump(dump)));
  return withChangeset(a, b, { rules: WORDPRESS_RULES, ...options }, work);
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The difference as its lines of text without their indentation, and as JSON. */
export function diff(before, after, { all = false } = {}) {
  return compare(before, after, async (changeset) => {
    const totals = { differences: 0, hidden: 0 };
    const entries = await collect(report(changeset, all, totals));
    const text = (await collect(diffAsText(entries))).join('');
    return { lines: text.match(/\S.*/g) ?? [], json: JSON.stringify(entries), ...totals };
  });
}

export function staging(directory, args, options = {}) {
  return execaNode(CLI, ['-C', directory, ...args], { reject: false, timeout: 50_000, input: '', ...options });
}
