import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { afterEach, beforeEach, vi } from 'vitest';
import { run } from '../../../src/cli/commands/init.js';
import { silentReporter } from '../../support/reporter.js';
import { folderWith } from './support.js';

/** Gives git no identity and no settings but these. */
export function useGitConfig(text) {
  vi.stubEnv('GIT_CONFIG_GLOBAL', join(folderWith({ config: text }), 'config'));
}

export function isolateGit() {
  beforeEach(() => {
    for (const name of Object.keys(process.env).filter((name) => name.startsWith('GIT_'))) vi.stubEnv(name, undefined);
    vi.stubEnv('GIT_CONFIG_NOSYSTEM', '1');
    useGitConfig('[user]\nuseConfigOnly = true');
  });
  afterEach(() => vi.unstubAllEnvs());
}

export function git(cwd, ...args) {
  return execFileSync('git', ['-c', 'core.quotePath=false', ...args], { cwd, encoding: 'utf8' });
}

export function committedFiles(directory, under = '.') {
  return git(directory, 'ls-tree', '-rz', '--name-only', 'HEAD', under).split('\0').slice(0, -1);
}

export async function runInit(directory, options = {}, context = {}) {
  const said = { notes: [], warnings: [], text: '', data: undefined };
  const reporter = {
    ...silentReporter,
    info: (note) => said.notes.push(note),
    warn: (text) => said.warnings.push(text),
  };
  const result = (data, text) => Object.assign(said, { data, text });
  await run({ directory, json: false, signal: new AbortController().signal, reporter, result, ...context }, options);
  return said;
}

/** A small WordPress dump, in which user 3 is the oldest administrator. */
export function wordpressSql({ prefix = 'wp_', home = 'https://old.example', options = {}, admin = 'owner' } = {}) {
  const all = { siteurl: home, home, stylesheet: 'child', template: 'parent', ...options };
  const optionRows = Object.entries(all).map(([name, value], index) => `(${index + 1},'${name}','${value}','yes')`);
  const role = (name) => `'a:1:{s:${name.length}:"${name}";b:1;}'`;
  return `
CREATE TABLE ${prefix}options (option_id int PRIMARY KEY, option_name varchar(191), option_value text, autoload text);
INSERT INTO ${prefix}options VALUES ${optionRows.join()};
CREATE TABLE ${prefix}posts (ID int PRIMARY KEY, post_content text, guid text);
INSERT INTO ${prefix}posts VALUES (1,'See ${home}/about','${home}/?p=1');
CREATE TABLE ${prefix}users (ID int PRIMARY KEY, user_login text);
INSERT INTO ${prefix}users VALUES (1,'deputy'),(2,'subsite'),(10,'later'),(3,'${admin}');
CREATE TABLE ${prefix}usermeta (umeta_id int PRIMARY KEY, user_id int, meta_key text, meta_value text);
INSERT INTO ${prefix}usermeta VALUES (1,1,'${prefix}capabilities',${role('shop_administrator')}),
  (2,2,'${prefix}2_capabilities',${role('administrator')}), (3,10,'${prefix}capabilities',${role('administrator')}),
  (4,3,'${prefix}capabilities',${role('administrator')});
`;
}
