import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fieldsAsYaml } from '../../../src/cli/output/diff.js';
import { findEnvironment } from '../../../src/site/config/load.js';
import { asFields } from '../../../src/wordpress/diff/as-fields.js';
import { planRewrite } from '../../../src/wordpress/fields/rewrite-dump.js';
import { memoryDump } from '../../support/dumps.js';
import { folderWith, HEAD, load } from '../config/support.js';
import { compare, diff, insert, serialize, site, staging } from './support.js';

const pasted = (block) => `${HEAD}environments:\n  production:\n${block.replace(/^/gm, '    ')}\n`;
const blockFor = (before, after) =>
  compare(before, after, (changeset) => asFields(changeset, false, { differences: 0, hidden: 0 }));

/** The block, and what still differs once it has been pasted and applied. */
async function roundTrip(before, after, variables = {}) {
  const block = await blockFor(before, after);
  const config = await load(pasted(fieldsAsYaml(block.fields)), { variables });
  const fields = findEnvironment(config, 'production').resolveFields();
  const { chunks } = await planRewrite(memoryDump(before), fields, { fromUrl: '', toUrl: '' });
  return { ...block, rest: (await diff(await buffer(chunks), after)).lines };
}

const withOption = (value) => site({ options: value === undefined ? {} : { o: value } });

test('the printed block, pasted into staging.yml, makes db rewrite turn A into B', async () => {
  const stripe = (testmode, secret_key) => serialize({ title: 'Card', testmode, secret_key });
  const dump = (name, settings, size, hash) =>
    site({ options: { blogname: name, stripe: settings }, meta: [[1, 7, 'size', size]], users: [[1, hash]] });
  const folder = folderWith({
    'a.sql': dump('Shop', stripe('yes', 'test-key'), 'L', 'old-hash'),
    'b.sql': dump('Pay ${PRICE}: "now"', stripe('no', 'live-key'), null, 'new-hash'),
  });
  const printed = await staging(folder, ['db', 'diff', 'a.sql', 'b.sql', '--as-fields']);
  expect(printed.stdout).toBe(`fields:
  options:
    blogname: "Pay $\${PRICE}: \\"now\\""
    stripe:
      testmode: "no"
      secret_key: "\${STRIPE_SECRET_KEY}"
  rows:
    - table: "postmeta"
      where:
        post_id: 7
        meta_key: "size"
      set:
        meta_value: null
    - table: "users"
      where:
        ID: 1
      set:
        user_pass: "\${USERS_1_USER_PASS}"`);
  expect(printed.stderr).toContain('STRIPE_SECRET_KEY: wp_options option_name=stripe, secret_key');
  expect(printed.exitCode).toBe(1);
  const json = await staging(folder, ['db', 'diff', 'a.sql', 'b.sql', '--as-fields', '--json']);
  expect(JSON.parse(json.stdout).fields.options.stripe).toEqual({ testmode: 'no', secret_key: '${STRIPE_SECRET_KEY}' });
  expect(printed.stderr + json.stdout + json.stderr).not.toMatch(/live-key|new-hash/);

  const config = folderWith({ 'staging.yml': pasted(printed.stdout) });
  const env = { STRIPE_SECRET_KEY: 'live-key', USERS_1_USER_PASS: 'new-hash' };
  const { stdout: input } = await staging(config, ['db', 'rewrite', 'production', `${folder}/a.sql`], { env });
  expect(await staging(folder, ['db', 'diff', '-', 'b.sql'], { input })).toMatchObject({ exitCode: 0, stdout: '' });
});

test.each([
  ['a list that grew', serialize(['a', 'c']), serialize(['a', 'b', 'c']), ['a', 'b', 'c']],
  ['one item of a list of arrays', serialize([{ a: 1 }, { a: 2 }]), serialize([{ a: 1 }, { a: 3 }]), { 1: { a: 3 } }],
  ['a new key', serialize({ a: 1 }), serialize({ a: 1, b: { c: false } }), { b: { c: false } }],
  [
    'a key like a stored one',
    serialize({ colour: 1 }),
    serialize({ colour: 1, colours: 2 }),
    { colour: 1, colours: 2 },
  ],
  ['JSON inside serialized', serialize({ j: '{"x":1,"y":2}' }), serialize({ j: '{"x":1,"y":3}' }), { j: { y: 3 } }],
  ['a property', 'O:1:"C":1:{s:1:"p";i:1;}', 'O:1:"C":1:{s:1:"p";d:0.5;}', { p: 0.5 }],
  ['JSON that lost a key', '{"a":1,"b":2}', '{"a":1}', '{"a":1}'],
  ['a new option', undefined, [serialize({ a: '007' }), 'no'], { a: '007' }],
  ['an empty option', '', serialize({ '<<': 'x' }), { '<<': 'x' }],
])('%s round-trips', async (_, before, after, o) => {
  const { fields, leftOut, rest } = await roundTrip(withOption(before), withOption(after));
  expect({ fields, leftOut, rest }).toEqual({ fields: { options: { o } }, leftOut: [], rest: [] });
});

test('autoload, a subsite and one of several meta rows are set through rows', async () => {
  const dump = (autoload, name, tag) =>
    site({
      options: { o: ['1', autoload] },
      meta: [
        [1, 7, 'tag', 'a'],
        [2, 7, 'tag', tag],
      ],
    }) + insert('wp_2_options', [[1, 'blogname', name, 'yes']]);
  const { fields, rest } = await roundTrip(dump('yes', 'Old', 'b'), dump('no', 'New', 'c'));
  expect(rest).toEqual([]);
  expect(fields.rows).toEqual([
    { table: '2_options', where: { option_name: 'blogname' }, set: { option_value: 'New' } },
    { table: 'options', where: { option_name: 'o' }, set: { autoload: 'no' } },
    { table: 'postmeta', where: { post_id: 7, meta_key: 'tag', meta_id: 2 }, set: { meta_value: 'c' } },
  ]);
});

test('text with a secret in it is one variable, and names do not clash', async () => {
  const dump = (key) =>
    site({ options: { hook: `https://example.com/?token=${key}`, 'a-secret': key, a_secret: key } });
  const variables = { SITE_HOOK: 'https://example.com/?token=two', A_SECRET: 'two', A_SECRET_2: 'two' };
  const { fields, rest } = await roundTrip(dump('one'), dump('two'), variables);
  expect(fields.options).toEqual({ hook: '${SITE_HOOK}', 'a-secret': '${A_SECRET}', a_secret: '${A_SECRET_2}' });
  expect(rest).toEqual([]);
});

test.each([
  ['remove a row', 'x', undefined, undefined],
  ['remove option_value.b', serialize({ a: 1, b: 1 }), serialize({ a: 2 }), { o: { a: 2 } }],
  ['reorder the keys of option_value', serialize({ a: 1, b: 1 }), serialize({ b: 1, a: 1 }), undefined],
  ['spell the new option_value', 'x', 'O:1:"C":0:{}', undefined],
  ['spell the new option_value.a', serialize({ a: 0.5 }), 'a:1:{s:1:"a";d:2;}', undefined],
  ['spell the new option_value.pin', serialize({ pin: 1234 }), serialize({ pin: 4321 }), undefined],
  ['set the autoload of a new option', undefined, 'x', { o: 'x' }],
])('it says that a field cannot %s', async (reason, before, after, options) => {
  const { fields, leftOut } = await blockFor(withOption(before), withOption(after));
  expect(fields.options).toEqual(options);
  expect(leftOut).toEqual([`wp_options option_name=o: a field cannot ${reason}`]);
});

test('too many rows are refused', async () => {
  const dump = (text) => site({ posts: Array.from({ length: 1001 }, (_, id) => [id, text]) });
  await expect(blockFor(dump('a'), dump('b'))).rejects.toMatchObject({ code: 'too-many-fields' });
});

test('any block applies, and leaves a difference exactly when it says so', async () => {
  const unit = fc.constantFrom(
    'a',
    ' ',
    '\n',
    '$',
    '{',
    '}',
    '"',
    "'",
    '\\',
    '#',
    ': ',
    'é',
    '😀',
    '\u2028',
    '\x85',
    '0',
  );
  const text = fc.string({ unit, maxLength: 5 });
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(text, fc.constantFrom(null, true, false, 0, -7, 0.25, 'no', '1e3')),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(fc.oneof(fc.constantFrom('a', 'b', 'null', 'x y'), text), tie('value'), {
        maxKeys: 3,
        noNullPrototype: true,
      }),
    ),
  }));
  let complete = 0;
  const formats = fc.constantFrom(serialize, JSON.stringify, String);
  const property = fc.asyncProperty(value, value, formats, async (a, b, format) => {
    const [before, after] = [a, b].map((each) => withOption(format(each)));
    const { leftOut, rest } = await roundTrip(before, after);
    expect(rest.length > 0).toBe(leftOut.length > 0);
    if (rest.length === 0) complete++;
  });
  await fc.assert(property, { seed: 3, numRuns: 200 });
  expect(complete).toBeGreaterThan(120);
});
