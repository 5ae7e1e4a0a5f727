import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diffWords } from '../../../src/changeset/words.js';
import { diff, serialize, site } from './support.js';

const option = (name, before, after) =>
  diff(site({ options: { [name]: before } }), site({ options: { [name]: after } }));
const post = (before, after) => diff(site({ posts: [[1, before]] }), site({ posts: [[1, after]] }));

test.each([
  ['a nested key', serialize({ a: { b: 1, c: 2 } }), serialize({ a: { b: 1, c: 3 } }), ['.a.c: 2 → 3']],
  ['a type', serialize({ a: 1 }), serialize({ a: '1' }), ['.a: 1 → "1"']],
  ['a whole float', 'a:1:{i:1;i:1;}', 'a:1:{i:1;d:1;}', ['.1: 1 → 1.0']],
  ['other keys', serialize({ a: 1 }), serialize({ 'b.c': [true] }), ['.a: removed 1', '."b.c": added [true]']],
  ['an item put into a list', serialize(['a', 'c']), serialize(['a', 'b', 'c']), ['.1: added "b"']],
  ['JSON inside serialized', serialize({ j: '{"x":[1]}' }), serialize({ j: '{"x":[2]}' }), ['.j.x.0: 1 → 2']],
  ['a private property', 'O:1:"C":1:{s:4:"\0C\0p";i:1;}', 'O:1:"C":1:{s:4:"\0C\0p";i:2;}', ['.p: 1 → 2']],
  ['a class', 'O:1:"C":0:{}', 'O:1:"D":0:{}', [': {} → {} (PHP object C → PHP object D)']],
  ['the order of keys', '{"a":1,"b":2}', '{"b":2,"a":1}', [': the same keys in another order']],
  ['an escape', '["/"]', '["\\/"]', [': the same content in other bytes']],
  ['broken serialized data', 'a:1:{i:0;s:9:"x";}', 'b', [': "a:1:{i:0;s:9:\\"x\\";}" → "b"']],
  [
    'an unseen character',
    'one more word',
    'one\u00a0more \x1b[2J word\x9b',
    [': "one more word" → "one\\u00a0more \\u001b[2J word\\u009b"'],
  ],
])('a change of %s is shown where it is', async (_, before, after, expected) => {
  expect((await option('o', before, after)).lines.slice(2)).toEqual(expected.map((line) => `option_value${line}`));
});

test('post content shows the words that changed, with a little around them', async () => {
  const content = (day, price) => `<p>Open on ${day}.</p>\n${'Some more filler. '.repeat(50)}It costs ${price} euros.`;
  expect((await post(content('Monday', 10), content('every weekday', 12))).lines.slice(2)).toEqual([
    'post_content:',
    '<p>Open on [-Monday-]{+every weekday+}.</p>\\nSome more filler. Some more …',
    '… filler. Some more filler. It costs [-10-]{+12+} euros.',
  ]);
});

test('the runs of a word diff make up both texts, and split no character', () => {
  const text = fc.string({ unit: fc.constantFrom('ab', 'c', ' ', '\n', '<', '日', '😀', '😁', 'é'), maxLength: 30 });
  const property = fc.property(text, text, (before, after) => {
    const runs = diffWords(before, after);
    const without = (kind) => runs.flatMap((run) => (run.kind === kind ? [] : run.text)).join('');
    expect([without('added'), without('removed')]).toEqual([before, after]);
    expect(runs.filter((run) => !run.text.isWellFormed())).toEqual([]);
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});

const SECRETS = [
  ['an option', 'mailserver_pass', (secret) => secret],
  ['a nested key', 'wp_mail_smtp', (secret) => serialize({ smtp: { host: 'mail', pass: secret } })],
  ['JSON', 'plugin', (secret) => JSON.stringify({ apiKey: secret })],
  ['a list under a secret name', 'plugin', (secret) => serialize({ access_tokens: [secret] })],
  ['a pair of name and value', 'plugin', (secret) => JSON.stringify([{ name: 'client_secret', value: secret }])],
  ['the keys of login tokens', 'session_tokens', (secret) => serialize({ [secret]: { ip: '::1' } })],
  ['broken serialized data', 'plugin', (secret) => `a:1:{s:8:"password";s:99:"${secret}";}`],
  ['a URL', 'plugin', (secret) => `smtp://shop:${secret}@mail.example.com`],
  ['a query string', 'plugin', (secret) => `https://example.com/hook?a=1&token=${secret}&b=2`],
  ['a known shape in long text', 'plugin', (secret) => `${'Some words. '.repeat(9)}sk_live_${secret} and more`],
];

test.each(SECRETS)('a secret in %s is masked when it is changed, added or removed', async (_, name, valueWith) => {
  const [old, current] = ['Zq81hunterOld', 'Zq81hunterNew'].map((secret) =>
    site({ options: { [name]: valueWith(secret) } }),
  );
  for (const pair of [
    [old, current],
    [site(), current],
    [old, site()],
  ]) {
    const { lines, json, differences } = await diff(...pair, { all: true });
    expect(differences).toBe(1);
    for (const output of [lines.join('\n'), json]) {
      expect(output).toContain('secret');
      expect(output).not.toMatch(/Zq81|hunter|Old|New/);
    }
  }
});

test('a secret that did not change is masked in the words around a change', async () => {
  const content = (zoom) => `[map api_key="Zq81hunter" zoom="${zoom}"]`;
  expect((await post(content(3), content(4))).lines.at(-1)).toBe('[map api_key="[secret]" zoom="[-3-]{+4+}"]');
});

test('the words that hold a comment for moderation are no secret', async () => {
  expect((await option('moderation_keys', 'pills', 'loans')).lines.at(-1)).toBe('option_value: "pills" → "loans"');
});

test('a changed hash is told, and a setting about passwords is shown', async () => {
  const dump = (hash, length) => site({ options: { password_min_length: length }, users: [[1, hash]] });
  const { lines } = await diff(dump('5f4dcc3b', '8'), dump('e10adc39', '12'));
  expect([lines[2], lines[5]]).toEqual(['option_value: "8" → "12"', 'user_pass: [secret] (the secret changed)']);
});
