import { execaSync } from 'execa';
import { describe, expect, test } from 'vitest';
import { mergeValue } from '../../src/changeset/merge/merge-value.js';
import { containsFake } from '../../src/wordpress/scrub/is-fake.js';

const php = (...expressions) =>
  JSON.parse(
    execaSync('php', [
      '-r',
      `class P { private $a = 1; protected $b = 1; function with($k, $v) { $this->$k = $v; return $this; } }
    echo json_encode(array_map(fn ($v) => base64_encode(serialize($v)), [${expressions.join()}]));`,
    ]).stdout,
  ).map((text) => Buffer.from(text, 'base64'));

const versionsOf = ([base, theirs, ours]) => ({ base, ours, theirs });

describe('the result is what PHP would write', () => {
  test.each([
    [
      'keys at different depths',
      "['a' => 1.0, 'b' => ['c' => 1]]",
      "['a' => 2.0, 'b' => ['c' => 1]]",
      "['a' => 1.0, 'b' => ['c' => \"\\xff\"]]",
      "['a' => 2.0, 'b' => ['c' => \"\\xff\"]]",
    ],
    [
      'a key removed and one added',
      "['a' => 1, 'b' => 1]",
      "['b' => 1]",
      "['a' => 1, 'b' => 1, 'c' => 1]",
      "['b' => 1, 'c' => 1]",
    ],
    [
      'private and protected properties',
      'new P',
      "(new P)->with('a', 2)",
      "(new P)->with('b', 3)",
      "(new P)->with('a', 2)->with('b', 3)",
    ],
    [
      'serialized inside serialized',
      "[serialize(['a' => '', 'b' => ''])]",
      "[serialize(['a' => 'long', 'b' => ''])]",
      "[serialize(['a' => '', 'b' => 'ö'])]",
      "[serialize(['a' => 'long', 'b' => 'ö'])]",
    ],
    [
      'a plugin activated on each side',
      "['a.php', 'z.php']",
      "['a.php', 'g.php', 'z.php']",
      "['0.php', 'a.php', 'z.php']",
      "['0.php', 'a.php', 'g.php', 'z.php']",
    ],
    ['ids beside a default at 0', "[0 => 'a']", "[0 => 'a', 102 => 'g']", "[0 => 'b']", "[0 => 'b', 102 => 'g']"],
    [
      'JSON in its own spacing',
      ...['1, 1', '2, 1', '1, 3', '2, 3'].map(
        (pair) => `[json_encode(array_combine(['a/', 'b'], [${pair}]), JSON_PRETTY_PRINT)]`,
      ),
    ],
    [
      'serialized inside JSON',
      ...['1, 1', '22, 1', '1, "ö/"', '22, "ö/"'].map(
        (pair) => `json_encode([serialize(array_combine(['ä/', 'b'], [${pair}]))])`,
      ),
    ],
    ['a list with a gap', "['a', 'b', 'c']", "[0 => 'a', 2 => 'c']", "['a', 'b', 'c', 'd']", "['a', 'c', 'd']"],
    ['a new order and a new item', "['a', 'b']", "['b', 'a']", "['a', 'b', 'c']", "['b', 'c', 'a']"],
    [
      'widgets, whose numbers are their names',
      "[2 => 'a', 'multi' => 1]",
      "[2 => 'a', 3 => 'g', 'multi' => 1]",
      "[2 => 'l', 'multi' => 1]",
      "[2 => 'l', 3 => 'g', 'multi' => 1]",
    ],
  ])('%s', (_, ...sides) => {
    const [base, git, live, merged] = php(...sides);
    expect(mergeValue({ base, ours: live, theirs: git })).toEqual({ value: merged, conflicts: [] });
  });
});

test.each([
  ['one key changed both ways', "['a' => ['b' => 1]]", "['a' => ['b' => 2]]", "['a' => ['b' => 3]]", ['a', 'b']],
  ['a key removed and edited', "['a' => 1, 'b' => 1]", "['b' => 1]", "['a' => 2, 'b' => 1]", ['a']],
  ['one item replaced both ways', "['a', 'b']", "['g', 'b', 'x']", "['l', 'b']", []],
  ['two new orders', "['a', 'b', 'c']", "['b', 'a', 'c']", "['a', 'c', 'b']", []],
  [
    'references, which count positions',
    "['o' => $o = new P, 'p' => $o]",
    "['n' => 1, 'o' => $o, 'p' => $o]",
    "['o' => $o, 'p' => $o, 'q' => 1]",
    [],
  ],
])('%s: a conflict, which either side can win', (_, base, git, live, path) => {
  const sides = php(base, git, live);
  expect(mergeValue(versionsOf(sides))).toMatchObject({ value: sides[2], conflicts: [{ path }] });
  expect(mergeValue(versionsOf(sides), { winner: 'theirs' }).value).toEqual(sides[1]);
});

test('a key for testing, entered over a fake, does not replace the live one unasked', () => {
  const [base, git, live] = php("['key' => 'fake']", "['key' => 'test']", "['key' => 'live']");
  expect(mergeValue({ base, ours: live, theirs: git }, { isFake: (text) => String(text) === 'fake' })).toMatchObject({
    value: live,
    conflicts: [{ path: ['key'] }],
  });
});

test.each([
  [
    'short JSON',
    '{"key":"scrubbed-invalid","c":"red"}',
    '{"key":"scrubbed-invalid","c":"tan"}',
    '{"key":"real","c":"red"}',
    '{"key":"real","c":"tan"}',
    0,
  ],
  [
    'a list that grows',
    '[{"k":"(scrubbed)"}]',
    '[{"n":1},{"k":"(scrubbed)"}]',
    '[{"k":"real"}]',
    '[{"n":1},{"k":"real"}]',
    0,
  ],
  [
    'a list that shrinks',
    '["1@scrubbed.invalid","2@scrubbed.invalid"]',
    '["2@scrubbed.invalid"]',
    '["a","b"]',
    '["a","b"]',
    1,
  ],
  ['a new item of a JSON list', '[{"a":1}]', '[{"a":1},{"to":"p@scrubbed.invalid"}]', '[{"a":1}]', '[{"a":1},{}]', 0],
  [
    'a value that cannot be opened',
    ...['scrubbed-invalid', 'scrubbed-invalid', 'the real secret!', 'the real secret!'].map(
      (key, at) => `a:3:{i:0;s:16:"${key}";i:1;R:2;i:2;i:${at === 1 ? 1 : 0};}`,
    ),
    1,
  ],
])('a fake inside %s never reaches the live value', (_, base, git, live, merged, conflicts) => {
  const result = mergeValue(versionsOf([base, git, live].map((text) => Buffer.from(text))), {
    winner: 'theirs',
    isFake: (text) => containsFake('', text),
  });
  expect([String(result.value), result.conflicts.length]).toEqual([merged, conflicts]);
});

describe('the items of a list', () => {
  const merged = (...sides) => {
    const { value, conflicts } = mergeValue(versionsOf(sides.map((side) => Buffer.from(JSON.stringify(side)))), {
      itemKeys: ['id'],
    });
    return conflicts.length > 0 ? conflicts.map(({ path }) => path.join('.')) : JSON.parse(value);
  };
  const [a, b, top] = ['a', 'b', 'top'].map((id) => ({ id, colour: 'black', text: id }));
  const [red, reworded] = [
    { ...a, colour: 'red' },
    { ...a, text: 'new' },
  ];

  test.for([
    ['an edited one stays below a new one', [a, b], [red, b], [top, a, b], [top, red, b]],
    ['both sides edit one that has moved', [a, b], [red, b], [b, reworded], [b, { ...red, text: 'new' }]],
    [
      'one is edited inside a new order of its parent',
      [{ id: 's', in: [a, b] }],
      [{ id: 's', in: [red, b] }],
      [top, { id: 's', in: [b, a] }],
      [top, { id: 's', in: [b, red] }],
    ],
    ['one is removed, and another edited', [a, b], [red, b], [a], [red]],
    ['an edit is not given to the one that took its place', [a, b], [red, b], [top, b], ['0']],
    ['both sides reorder them', [a, b, top], [b, a, top], [a, top, b], ['']],
  ])('are known by their ids: %s', ([, base, theirs, ours, expected]) => {
    expect(merged(base, theirs, ours)).toEqual(expected);
  });

  test.for([
    [
      ['a', 'b'],
      ['A', 'b'],
      ['top', 'a', 'b'],
      ['top', 'A', 'b'],
    ],
    [
      ['a', 'b'],
      ['a', 'next', 'b'],
      ['A', 'b'],
      ['A', 'next', 'b'],
    ],
  ])('that have no ids keep their places when they are edited: %j, %j, %j', ([base, theirs, ours, expected]) => {
    expect(merged(base, theirs, ours)).toEqual(expected);
  });
});
