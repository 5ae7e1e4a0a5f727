import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { layoutText } from '../../../src/formats/dump-folder/layout-file.js';
import { serialize } from '../diff/support.js';
import { linesOf, merge, option, page, rowFile } from './support.js';

const [EARLY, LATE] = ['2026-02-01 00:00:00', '2026-03-01 00:00:00'];
const settings = (value) => [option(1, 'mods', serialize(value))];
const [OPEN, MIDDLE, CLOSE] = ['<<<<<<<', '=======', '>>>>>>>'];

// prettier-ignore
describe('merges cleanly, to the bytes of a snapshot:', () => {
  test.for([
    ['neighbouring rows', 'wp_posts',
      [page(1, 'a'), page(2, 'b'), page(3, 'c')], [page(1, 'A'), page(2, 'b'), page(3, 'c'), page(11, 'd')],
      [page(1, 'a'), page(2, 'B'), page(9, 'e')], [page(1, 'A'), page(2, 'B'), page(9, 'e'), page(11, 'd')]],
    ['two columns of a post, with the later date', 'wp_posts',
      [page(1, 'a', 'x')], [page(1, "A's", 'x', EARLY)], [page(1, 'a', 'é\n),(', LATE)], [page(1, "A's", 'é\n),(', LATE)]],
    ['a file that both sides added', 'wp_posts',
      [], [page(1, 'a'), page(3, 'c')], [page(1, 'a'), page(2, 'b')], [page(1, 'a'), page(2, 'b'), page(3, 'c')]],
    ['an option that one side saved under a new id', 'wp_options',
      [option(1, 'a', 'x')], [option(7, 'a', 'x')], [option(1, 'a', 'y')], [option(7, 'a', 'y')]],
    ['an option that one side deleted and the other only saved again', 'wp_options',
      [option(1, 'a', 'x'), option(2, 'b', '')], [option(2, 'b', '')], [option(2, 'b', ''), option(3, 'a', 'x')], [option(2, 'b', '')]],
    ['different keys of a serialized option', 'wp_options',
      settings({ a: 'x', b: { c: 1, d: 2 } }), settings({ a: "é's", b: { c: 5, d: 2 } }), settings({ a: 'x', b: { c: 1 }, e: true }),
      settings({ a: "é's", b: { c: 5 }, e: true })],
    ['one new option under two ids', 'wp_options', [], [option(1, 'a', 'x')], [option(2, 'a', 'x')], [option(1, 'a', 'x')]],
    ['two new options under one id', 'wp_options',
      [], [option(1, 'a', 'x')], [option(1, 'b', 'y')], [option(1, 'a', 'x'), option(2, 'b', 'y')]],
    ['the values of a meta key, which keep their order', 'wp_postmeta',
      [], [[1, 7, 'a', 'x']], [[1, 7, 'b', 'first'], [2, 7, 'b', 'second']],
      [[1, 7, 'a', 'x'], [3, 7, 'b', 'first'], [4, 7, 'b', 'second']]],
    ['more values for a meta key', 'wp_postmeta',
      [[1, 7, 'k', 'a'], [2, 7, 'k', 'b']], [[2, 7, 'k', 'b'], [1, 7, 'k', 'a'], [3, 7, 'k', 'c']], [[1, 7, 'k', 'a'], [2, 7, 'k', 'B'], [4, 7, 'k', 'd']],
      [[1, 7, 'k', 'a'], [2, 7, 'k', 'B'], [3, 7, 'k', 'c'], [4, 7, 'k', 'd']]],
    ['a key of text, binary data and NULL', 'wp_codes',
      [['b', null, 'x']], [['b', null, '\0'], ['é', null, '']], [['a', null, null], ['b', 'm', 'x']],
      [['a', null, null], ['b', 'm', '\0'], ['é', null, '']]],
    ['equal rows with no key', 'wp_log', [['a'], ['a'], ['b']], [['a'], ['b'], ['c']], [['a'], ['a'], ['b'], ['b']], [['a'], ['b'], ['b'], ['c']]],
  ])('%s', async ([, table, base, ours, theirs, expected]) => {
    const { by, clean, text } = await merge(table, base, ours, theirs);
    expect({ by, clean, text }).toEqual({ by: 'row', clean: true, text: await rowFile(table, expected) });
  });
});

// prettier-ignore
describe('marks and explains', () => {
  test.for([
    ['a value changed both ways, with the other edits in both lines', 'wp_posts',
      [page(1, 'a', 'x')], [page(1, 'Ours', 'x')], [page(1, 'Theirs', 'y')], [page(1, 'Ours', 'y')], [page(1, 'Theirs', 'y')],
      'page "Ours" (wp_posts ID=1): both sides changed post_title.'],
    ['one key of a serialized option changed both ways', 'wp_options',
      settings({ a: 1 }), settings({ a: 2 }), settings({ a: 3 }), settings({ a: 2 }), settings({ a: 3 }),
      'setting "mods" (wp_options option_name=mods): both sides changed option_value.'],
    ['two posts with one id', 'wp_posts', [], [page(5, 'About')], [page(5, 'Team')], [page(5, 'About')], [page(5, 'Team')],
      'page "About" (wp_posts ID=5): their side gave the same ID to a different page "Team".'],
    ['a new option with two values, which it does not show', 'wp_options',
      [], [option(1, 'key', 'x')], [option(2, 'key', 'y')], [option(1, 'key', 'x')], [option(1, 'key', 'y')],
      'setting "key" (wp_options option_name=key): both sides added it, with a different option_value.'],
    ['new meta with two values', 'wp_postmeta', [], [[1, 7, '_price', '1']], [[2, 7, '_price', '2']], [[1, 7, '_price', '1']], [[1, 7, '_price', '2']],
      'custom field "_price" (wp_postmeta post_id=7 meta_key=_price): both sides added it, with a different meta_value.'],
  ])('%s', async ([, table, base, ours, theirs, ourLines, theirLines, message]) => {
    const [our, their] = [linesOf(await rowFile(table, ourLines)), linesOf(await rowFile(table, theirLines))];
    expect(await merge(table, base, ours, theirs)).toMatchObject({
      clean: false, lines: [OPEN, ...our, MIDDLE, ...their, CLOSE], conflicts: [message],
    });
  });

  test('an edit of what the other side deleted', async () => {
    const other = [2, 7, 'b', ''];
    expect(await merge('wp_postmeta', [[1, 7, 'a', 'x'], other], [other], [[1, 7, 'a', 'y'], other])).toMatchObject({
      lines: [OPEN, MIDDLE, "(1,7,'a','y')", CLOSE, "(2,7,'b','')"],
      conflicts: [expect.stringContaining('their side edited it, and ours deleted it')],
    });
  });

  test.for([
    ['two rows with one unique value', 'wp_codes', [], [['a', 'M', null]], [['b', 'm', null]], 'the same email'],
    ['one id for two options, where the file has no other', 'wp_options', [], [option(9999, 'a', '')], [option(9999, 'b', '')], 'the same option_id'],
    ['two edits of a row with no key', 'wp_log', [['m']], [['a']], [['z']], 'a row that both sides changed'],
  ])('%s', async ([, table, base, ours, theirs, words]) => {
    const { lines, conflicts } = await merge(table, base, ours, theirs);
    const [[our], [their]] = [linesOf(await rowFile(table, ours)), linesOf(await rowFile(table, theirs))];
    expect(lines).toEqual([OPEN, our, MIDDLE, CLOSE, OPEN, MIDDLE, their, CLOSE]);
    expect(conflicts).toEqual([expect.stringContaining(words), expect.stringContaining(words)]);
  });
});

test.for([
  ['a comment', (text) => text.replace('COMMIT;', '-- Why\nCOMMIT;')],
  ['a statement after the rows', (text) => `${text}UPDATE wp_posts SET ID = ID;\n`],
  ['another spelling', (text) => text.replace("(4,'d'", '(4, "d"')],
  ['another number of columns', (text) => text.replace("(4,'d'", "(4,'d',0")],
  ['a string with no end', (text) => text.replace("(4,'d'", "(4,'d")],
  ['one id twice', (text) => text.replace('(4,', '(3,')],
  ['a newer format', (text) => text.replace('format 1', 'format 2')],
])('%s is merged as text, and kept', async ([, edit]) => {
  const rows = (title) => [page(1, title), page(2, 'b'), page(3, 'c'), page(4, 'd')];
  const [base, ours] = [await rowFile('wp_posts', rows('a')), await rowFile('wp_posts', rows('A'))];
  expect(await merge('wp_posts', base, ours, edit(base))).toMatchObject({ by: 'text', clean: true, text: edit(ours) });
});

test('a merge as text has its conflicts, and binary files are left alone', async () => {
  const text = '<<<<<<< ours\nb\n=======\nc\n>>>>>>> theirs\n';
  expect(await merge('wp_log', 'a\n', 'b\n', 'c\n')).toMatchObject({ by: 'text', clean: false, text });
  await expect(merge('wp_log', 'a\0', 'b\0', 'c\0')).rejects.toMatchObject({ code: 'merge-failed' });
});

test('counters merge by table, and the higher of two wins', async () => {
  const file = (counters) =>
    layoutText(
      Object.entries(counters).map(([table, next]) => `ALTER TABLE \`${table}\` AUTO_INCREMENT = ${next};`),
      false,
    );
  const versions = [
    { a: 5, c: 5, d: 5 },
    { a: 90, d: 5 },
    { a: 100, b: 7, c: 5, d: 4 },
  ].map(file);
  expect(await merge('wp_log', ...versions)).toMatchObject({ clean: true, text: file({ a: 100, b: 7, d: 4 }) });
  // The table may be gone, and then its counter would not load.
  expect(await merge('wp_log', ...[{ a: 5, b: 5 }, { b: 5 }, { a: 6, b: 5 }].map(file))).toMatchObject({
    clean: false,
  });
});

test('whatever two sides do to options, either choice at the markers keeps all edits of that side', async () => {
  const options = fc.uniqueArray(
    fc.tuple(
      fc.integer({ min: 1, max: 6 }),
      fc.constantFrom(...'abcd'),
      fc.constantFrom('x', 'y'),
      fc.constantFrom('yes', 'no'),
    ),
    { comparator: (a, b) => a[0] === b[0] || a[1] === b[1], minLength: 1 },
  );
  const byName = (rows) => Object.fromEntries(rows.map(([, name, ...values]) => [name, values]));
  const property = fc.asyncProperty(options, options, options, async (...versions) => {
    const { text } = await merge('wp_options', ...versions);
    const [base, ...sides] = versions.map(byName);
    for (const [at, side] of sides.entries()) {
      const chosen = linesOf(text.replace(/^<{7}.*\n([^]*?)={7}\n([^]*?)>{7}.*\n/gm, `$${at + 1}`));
      const rows = chosen.map((line) => line.match(/\w+/g));
      for (const key of [0, 1]) expect(new Set(rows.map((row) => row[key])).size).toBe(rows.length);
      for (const name of 'abcd') {
        const [old, own, other, result] = [base, side, sides[1 - at], byName(rows)].map((each) => each[name]);
        const pick = (value, column) => (value === old[column] ? other[column] : value);
        expect(result).toEqual(String(own) === String(old) ? other : old && own && other ? own.map(pick) : own);
      }
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 50 });
});
