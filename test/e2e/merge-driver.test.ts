import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeEach, describe, expect, test } from 'vitest';
import { registerMergeDriver } from '../../src/site/merge-driver.js';
import { filesIn, scratchFolder } from '../support/dumps.js';
import { CLI } from '../support/site.js';
import { git, isolateGit, runInit, useGitConfig } from '../unit/config/init-support.js';
import { folderWith } from '../unit/config/support.js';
import { staging } from '../unit/diff/support.js';
import { linesOf, option, page, writeSite } from '../unit/file-merge/support.js';

const POSTS = '2-rows/wp_posts.0000000000.sql';

isolateGit();
beforeEach(() => useGitConfig('[user]\nname = T\nemail = t@example.com\n[init]\ndefaultBranch = main'));

/** A site with the branches main, which is checked out, and theirs. Each state is one commit. */
async function branches(base, ours, theirs, { under = '' } = {}) {
  const root = folderWith();
  const directory = join(root, under);
  if (under) git(root, 'init', '--quiet');
  await runInit(directory, { name: 'shop' });
  const commit = async (states) => {
    for (const state of states) {
      await writeSite(directory, ...[state].flat());
      git(directory, 'add', '--all');
      git(directory, 'commit', '--quiet', '--allow-empty', '--message', 'Snapshot');
    }
  };
  await commit([base]);
  git(directory, 'checkout', '--quiet', '-b', 'theirs');
  await commit(theirs);
  git(directory, 'checkout', '--quiet', 'main');
  await commit(ours);
  const run = (...args) => {
    const { status, stderr } = spawnSync('git', args, { cwd: directory, encoding: 'utf8', timeout: 50_000 });
    return { status, stderr, files: filesIn(join(directory, 'database')) };
  };
  return { directory, run };
}

const posts = (...titles) => ({ wp_posts: titles.map((title, at) => page(at + 1, title)) });
const neighbours = (options?) => branches(posts('a', 'b'), [posts('A', 'b')], [posts('a', 'B')], options);
const snapshotOf = (...state) => writeSite(scratchFolder(), ...state);

test('a site in a folder of a larger repository merges neighbouring rows', async () => {
  const { run } = await neighbours({ under: "it's a [site]" });
  expect(run('merge', 'theirs')).toEqual({ status: 0, stderr: '', files: await snapshotOf(posts('A', 'B')) });
});

test('a rebase follows an option that an earlier commit had to renumber', async () => {
  const options = (...rows) => ({ wp_options: [option(1, 'home', ''), ...rows] });
  const ours = [options(option(2, 'a', 'x')), options(option(2, 'a', 'y'), option(3, 'b', 'z'))];
  const { run } = await branches(options(), ours, [options(option(2, 'c', ''))]);
  const files = await snapshotOf(options(option(2, 'c', ''), option(3, 'a', 'y'), option(4, 'b', 'z')));
  expect(run('rebase', 'theirs')).toMatchObject({ status: 0, files });
});

test('a table and a file of counters that both sides added merge', async () => {
  const state = (ids, counters) => [{ wp_options: [], wp_posts: ids.map((id) => page(id, 'a')) }, counters];
  const { run } = await branches({ wp_options: [] }, [state([1], { wp_posts: 50 })], [state([2], { wp_options: 9 })]);
  const files = await snapshotOf(...state([1, 2], { wp_options: 9, wp_posts: 50 }));
  expect(run('merge', 'theirs')).toMatchObject({ status: 0, files });
});

test('git reports two posts with one id, and a dump with markers does not load', async () => {
  const { directory, run } = await branches(posts('a'), [posts('a', 'About')], [posts('a', 'Team')]);
  const { status, stderr, files } = run('merge', 'theirs');
  expect([status, git(directory, 'status', '--porcelain')]).toEqual([1, `UU database/${POSTS}\n`]);
  expect(stderr).toContain('page "About" (wp_posts ID=2): their side gave the same ID to a different page "Team".');
  expect(files[POSTS]).toMatch(/'a'.*\n<{7} ours\n.*About.*\n={7}\n.*Team.*\n>{7} theirs\nCOMMIT/);
  expect((await staging(directory, ['db', 'diff', 'HEAD', 'database'])).stderr).toContain('conflict');
});

test('the command names a file that is missing, and prints JSON', async () => {
  const folder = folderWith({ a: 'a\n', b: 'b\n' });
  const missing = await staging(folder, ['db', 'merge', 'a', 'b', 'c']);
  expect(missing).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('c cannot be read') });
  const { stdout } = await staging(folder, ['db', 'merge', 'a', 'b', 'a', '--json']);
  expect(JSON.parse(stdout)).toEqual({ by: 'text', clean: true, conflicts: [] });
});

describe('the registered command', () => {
  test('runs from a path of any name, and merges as text once that is gone', async () => {
    const { directory, run } = await neighbours();
    const cli = join(folderWith(), `it's 100%A $HOME.js`);
    symlinkSync(CLI, cli);
    await registerMergeDriver(directory, cli);
    expect(run('merge', 'theirs').status).toBe(0);
    git(directory, 'reset', '--quiet', '--hard', 'HEAD~');
    rmSync(cli);
    const { status, stderr, files } = run('merge', 'theirs');
    expect([status, stderr]).toEqual([1, expect.stringContaining('merged as text')]);
    expect(files[POSTS]).toMatch(/<{7} ours\n.*'A'[^]*'B'.*\n>{7} theirs/);
  });

  test('merges as text where the install is broken', async () => {
    const { directory, run } = await branches(posts(...'abcd'), [posts(...'Abcd')], [posts(...'abcD')]);
    await registerMergeDriver(directory, join(folderWith({ 'main.mjs': 'import "./gone.js";' }), 'main.mjs'));
    expect(run('merge', 'theirs')).toMatchObject({ status: 0, files: await snapshotOf(posts(...'AbcD')) });
  });

  test('does not come with a clone, which merges as text until a snapshot registers it', async () => {
    const clone = folderWith();
    git(clone, 'clone', '--quiet', (await neighbours()).directory, '.');
    expect(spawnSync('git', ['merge', 'origin/theirs'], { cwd: clone }).status).toBe(1);
    // It stops at the unfinished merge, before it needs Docker.
    expect((await staging(clone, ['snapshot', 'staging'])).stderr).toContain('in the middle of a merge');
    git(clone, 'merge', '--abort');
    git(clone, 'merge', 'origin/theirs');
    expect(filesIn(join(clone, 'database'))).toEqual(await snapshotOf(posts('A', 'B')));
  });
});

describe('where a range was divided', () => {
  const LARGE = 'x'.repeat(4.5 * 1024 * 1024);
  const site = (titles, isDivided = false) => ({
    wp_posts: Object.entries(titles).map(([id, title]) =>
      page(Number(id), title, isDivided && title === 'big' ? LARGE : ''),
    ),
  });
  const BASE = { 1: 'a', 2: 'b', 900: 'c', 5000: 'd', 5001: 'e' };
  const GROWN = { ...BASE, 3: 'big', 5002: 'big' };
  const without = (titles, id) => Object.fromEntries(Object.entries(titles).filter(([key]) => Number(key) !== id));
  const mergeWith = async (theirs) =>
    (await branches(site(BASE), [site(GROWN, true)], [theirs])).run('merge', 'theirs');

  test('an edit of a row that stayed merges', async () => {
    const { status, files } = await mergeWith(site({ ...BASE, 2: 'B' }));
    const expected = await snapshotOf(site({ ...GROWN, 2: 'B' }, true));
    expect(Object.keys(expected)).toContain('2-rows/wp_posts.0000005000.sql');
    expect([status, JSON.stringify(files) === JSON.stringify(expected)]).toEqual([0, true]);
  });

  test.for([
    ['an edit of a row that moved', () => site({ ...BASE, 5000: 'D' }), 5000],
    ['a deletion of a row that moved', () => site(without(BASE, 5000)), 5000],
    ['a new row whose id the other file has', () => site({ ...BASE, 5002: 'new' }), 5002],
    ['a deletion on a side that divided it too', () => site(without(GROWN, 5000), true), 5000],
  ])('%s is reported', async ([, theirs, id]) => {
    const { status, stderr } = await mergeWith(theirs());
    expect([status, stderr]).toEqual([1, expect.stringContaining(`ID=${id}): one side may have it in another`)]);
  });

  test('but not otherwise, a row that both sides deleted is simply gone', async () => {
    const left = { 1: 'a', 2: 'b' };
    const { run } = await branches(site(BASE), [site({ ...left, 1: 'A' })], [site({ ...left, 2: 'B' })]);
    expect(run('merge', 'theirs')).toMatchObject({ status: 0, files: await snapshotOf(posts('A', 'B')) });
  });
});

test('a file whose rows were all deleted still loads', async () => {
  const only = (id, title) => ({ wp_posts: [page(id, title)] });
  const { directory, run } = await branches(posts('a', 'b'), [only(1, 'a')], [only(2, 'b')]);
  const { status, files } = run('merge', 'theirs');
  expect([status, linesOf(files[POSTS])]).toEqual([0, []]);
  const empty = scratchFolder();
  await writeSite(empty, posts());
  expect((await staging(directory, ['db', 'diff', 'database', join(empty, 'database')])).exitCode).toBe(0);
});

test('a definition that is missing leaves the file to a merge as text', async () => {
  const { directory } = await neighbours();
  rmSync(join(directory, 'database/1-schema'), { recursive: true });
  for (const ref of ['main~', 'main', 'theirs'])
    writeFileSync(join(directory, `${ref}.sql`), git(directory, 'show', `${ref}:database/${POSTS}`));
  const args = ['db', 'merge', 'main~.sql', 'main.sql', 'theirs.sql', `database/${POSTS}`];
  expect(await staging(directory, args)).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('as text') });
  expect(linesOf(readFileSync(join(directory, 'main.sql'), 'utf8'))).toHaveLength(7);
});

test('edits to different values merge and rebase to the snapshot that has them all', async () => {
  const text = fc.string({ unit: fc.constantFrom(..."a'\\\n\r,();é<=\0"), maxLength: 5 });
  const side = fc.constantFrom('ours', 'theirs');
  const cell = fc.record({ old: text, edited: text, by: fc.constantFrom('ours', 'theirs', 'both', 'nobody') });
  const row = fc.record({
    id: fc.oneof(fc.integer({ min: 2, max: 12 }), fc.integer({ min: 10_001, max: 10_004 })),
    fate: fc.constantFrom('edited', 'edited', 'added', 'deleted'),
    by: side,
    cells: fc.tuple(cell, cell),
  });
  const rows = fc.uniqueArray(row, { selector: ({ id }) => id, minLength: 6, maxLength: 12 });
  const property = fc.asyncProperty(rows, rows, fc.constantFrom('merge', 'rebase'), async (pages, settings, verb) => {
    const state = (...sides) => {
      const isDone = (by) => sides.includes(by) || (by === 'both' && sides.length > 0);
      const table = (list, make) => [
        // Git itself stops where one side deletes a file that the other edits.
        ...[1, 10_000].map((id) => make(id, '', '')),
        ...list
          .filter(({ fate, by }) => fate === 'edited' || isDone(by) === (fate === 'added'))
          .map(({ id, fate, cells }) =>
            make(id, ...cells.map(({ old, edited, by }) => (fate === 'edited' && isDone(by) ? edited : old))),
          ),
      ];
      return { wp_posts: table(pages, page), wp_options: table(settings, (id, ...rest) => [id, `o${id}`, ...rest]) };
    };
    const { run } = await branches(state(), [state('ours')], [state('theirs')]);
    expect(run(verb, 'theirs')).toMatchObject({ status: 0, files: await snapshotOf(state('ours', 'theirs')) });
  });
  await fc.assert(property, { seed: 6, numRuns: 6, endOnFailure: true });
}, 180_000);
