import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Secret } from '../../../src/core/secret.js';
import { mergeSessions } from '../../../src/wordpress/fields/sessions.js';
import { memorySite, messageOfRejection, php, refusal } from '../../support/fields.js';

describe('options', () => {
  test.each([
    [true, 'old', '1'],
    [false, 'old', ''],
    [null, 'old', ''],
    [1.5, 'old', '1.5'],
    [new Secret(`"$\\ 😀`), 'old', `"$\\ 😀`],
    ['a:0:{}', 'old', 's:6:"a:0:{}";'],
    ['a:b', 'old', 'a:b'],
    [['é', 2], 'old', 'a:2:{i:0;s:2:"é";i:1;i:2;}'],
    [['é', 2], '["x"]', '["é",2]'],
    [{ a: { b: 'c' } }, undefined, 'a:1:{s:1:"a";a:1:{s:1:"b";s:1:"c";}}'],
    [{}, undefined, 'a:0:{}'],
    [{ a: true }, '', 'a:1:{s:1:"a";b:1;}'],
    [{ a: { b: 'new' } }, '{ "a": {"b":"old"}, "n": 1.0 }', '{ "a": {"b":"new"}, "n": 1.0 }'],
    [{ a: { b: 'newer' } }, 'a:1:{s:1:"a";s:11:"{"b":"old"}";}', 'a:1:{s:1:"a";s:13:"{"b":"newer"}";}'],
  ])('%j over %j is stored as %j, once', async (value, before, after) => {
    const site = memorySite(before === undefined ? {} : { thing: before });
    await site.apply({ options: { thing: value } });
    expect(site.text('thing')).toBe(after);
    expect((await site.plan({ options: { thing: value } })).edits).toEqual([]);
  });

  test('a plan tells which field asked for each edit, and owns the places that need none', async () => {
    const plan = await memorySite({ thing: { a: 1, b: 2 } }).plan({ options: { thing: { a: 1, b: 3 } } });
    const cell = { table: 'wp_options', key: { option_name: 'thing' }, ignoreCase: true, column: 'option_value' };
    const [before, after] = [2, 3].map((b) => Buffer.from(`a:2:{s:1:"a";i:1;s:1:"b";i:${b};}`));
    expect(plan.edits).toEqual([{ ...cell, before, after, fields: ['options.thing'] }]);
    expect(plan.targets).toEqual(['a', 'b'].map((key) => ({ ...cell, path: [key], field: 'options.thing' })));
  });

  test.each(['testmod', 'testmodes', 'test_mode', 'TestMode', 'tesmtode', 'testnode'])(
    'the new key %s is refused beside testmode',
    async (key) => {
      const plan = memorySite({ stripe: { testmode: 'no' } }).plan({ options: { stripe: { [key]: 'yes' } } });
      expect(await messageOfRejection(plan)).toBe(
        refusal(`options.stripe: the option has no key ${key}, but it has testmode`),
      );
    },
  );

  test.each([
    [{ logging: 'yes' }, 'logging'],
    [{ server2: 'b' }, 'server2'],
    [{ testmodes: 'yes', testmode: 'no' }, 'testmodes'],
  ])('%j adds its new key, with a warning', async (value, key) => {
    const site = memorySite({ stripe: { testmode: 'no', server1: 'a' } });
    const { warnings } = await site.apply({ options: { stripe: value } });
    expect(warnings).toEqual([`options.stripe: the option has no key ${key}, so it is added.`]);
    expect(site.text('stripe')).toContain(`"${key}";`);
  });

  test('an option that the site lacks is created with a warning, the first time only', async () => {
    const site = memorySite({ blog_public: '1' });
    const fields = { options: { blog_pubic: 0, blog_public: 0 } };
    expect((await site.apply(fields)).warnings).toEqual([
      'options.blog_pubic: the site has no such option, so it is created.',
    ]);
    expect((await site.apply(fields)).warnings).toEqual([]);
  });

  test('any serialized value unserializes to what the same assignment gives in PHP', async () => {
    const text = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constantFrom('";}', 'i:1;', '\\', '\0', '{"a":1}'));
    const scalar = fc.oneof(text, fc.integer(), fc.boolean(), fc.constant(null), fc.constantFrom(0.1, -2.5));
    const key = fc.constantFrom('a', 'b', '0', '7', '-1', 'é😀', 'x"y', 'constructor');
    const kinds = ['value', 'float', 'bytes', 'enum', 'private', 'reference', 'serializable'];
    const { node } = fc.letrec((tie) => ({
      node: fc.record({ isObject: fc.boolean(), entries: fc.array(fc.tuple(key, tie('child')), { maxLength: 5 }) }),
      child: fc.oneof({ maxDepth: 3 }, fc.record({ kind: fc.constantFrom(...kinds), scalar }), tie('node')),
    }));
    const anyCase = fc.record({
      node,
      steps: fc.array(fc.nat(), { maxLength: 3 }),
      key,
      value: fc.oneof(scalar, fc.array(scalar, { maxLength: 3 })),
    });
    const cases = fc.sample(anyCase, { seed: 20240607, numRuns: 400 });
    const types = `
      enum Suit { case Hearts; }
      class Hidden { function __construct(private $p, protected $q = 1.0) {} }`;
    const built = php(
      `${types}
      $build = function ($node) use (&$build) {
        $all = [];
        foreach ($node['entries'] as [$key, $child]) {
          if (($child['kind'] ?? '') === 'reference' && $all) $all[$key] = &$all[array_key_first($all)];
          else $all[$key] = match ($child['kind'] ?? 'node') {
            'node' => $build($child), 'float' => 2.0, 'bytes' => "\\xff\\xfe", 'enum' => Suit::Hearts,
            'private' => new Hidden($child['scalar']), 'serializable' => new ArrayObject([1]), default => $child['scalar'],
          };
        }
        return $node['isObject'] ? (object) $all : $all;
      };
      $assign = function (&$at, $path, $value) use (&$assign) {
        if (!$path) $at = $value;
        elseif (is_array($at)) $assign($at[array_shift($path)], $path, $value);
        else $assign($at->{array_shift($path)}, $path, $value);
      };
      return array_map(function ($case) use ($build, $assign) {
        $stored = serialize($build($case['node']));
        [$at, $path] = [unserialize($stored), []];
        foreach ($case['steps'] as $step) {
          $inner = array_filter((array) $at, fn($item) => is_array($item) || $item instanceof stdClass);
          if ($inner) $at = $inner[$path[] = array_keys($inner)[$step % count($inner)]];
        }
        $path[] = $case['key'];
        $expected = unserialize($stored);
        $assign($expected, $path, $case['value']);
        return ['stored' => base64_encode($stored), 'path' => $path, 'expected' => base64_encode(serialize($expected))];
      }, $in);`,
      cases,
    );

    const results = [];
    for (const [index, { stored, path }] of built.entries()) {
      const site = memorySite({ thing: Buffer.from(stored, 'base64') });
      await site.apply({
        options: { thing: path.reduceRight((inner, key) => ({ [key]: inner }), cases[index].value) },
      });
      results.push(site.bytes('thing').toString('base64'));
    }
    const reread = `${types} return array_map(fn($one) => base64_encode(serialize(unserialize(base64_decode($one)))), $in);`;
    const readable = (base64) => Buffer.from(base64, 'base64').toString('latin1');
    expect(php(reread, results).map(readable)).toEqual(built.map(({ expected }) => readable(expected)));
  });
});

describe('rows', () => {
  const shop = () =>
    memorySite(
      { blogname: 'Shop' },
      {
        wp_users: [{ user_login: 'owner', user_pass: '' }],
        wp_hooks: [
          { id: '1', kind: 'order', url: 'https://erp', active: '1', settings: '{"retries":3}' },
          { id: '2', kind: 'order', url: 'https://crm', active: '1', settings: null },
        ],
      },
    );

  test.each(['hooks', 'wp_hooks'])('the table %s gets the columns of one row set', async (table) => {
    const site = shop();
    await site.apply({
      rows: [{ table, where: { id: 1 }, set: { url: null, active: false, settings: { retries: 0 } } }],
    });
    expect(site.tables.wp_hooks).toEqual([
      { id: '1', kind: 'order', url: null, active: Buffer.from('0'), settings: Buffer.from('{"retries":0}') },
      shop().tables.wp_hooks[1],
    ]);
  });

  test('two fields that find one row in different ways make one edit', async () => {
    const site = memorySite({}, { wp_hooks: [{ id: '1', kind: 'order', settings: '{"a":1,"b":1}' }] });
    const { edits } = await site.plan({
      rows: [
        { table: 'hooks', where: { id: 1 }, set: { settings: { a: 2 } } },
        { table: 'hooks', where: { kind: 'order' }, set: { settings: { b: 2 } } },
      ],
    });
    expect(edits.map(({ after, fields }) => [String(after), fields])).toEqual([
      ['{"a":2,"b":2}', ['rows[0]', 'rows[1]']],
    ]);
  });

  test('a field may not change the column by which another finds the row', async () => {
    const rows = [
      { table: 'hooks', where: { id: 1 }, set: { url: 'https://new' } },
      { table: 'hooks', where: { url: 'https://erp' }, set: { active: 0 } },
    ];
    expect(await messageOfRejection(shop().plan({ rows }))).toBe(
      refusal('rows[0]: a field finds this row by its url, so the next deploy would not find it'),
    );
  });

  test('every missing user and target is named at once, and no secret', async () => {
    const secret = new Secret('hunter2-hunter2');
    const fields = {
      admin: { user: 'admin', password: secret },
      options: { blogname: { tagline: secret } },
      rows: [
        { table: 'forms', where: { id: 1 }, set: { url: secret } },
        { table: 'hooks', where: { name: 'x' }, set: { link: secret } },
        { table: 'hooks', where: { id: 3 }, set: { url: secret } },
        { table: 'hooks', where: { kind: 'order' }, set: { url: secret } },
        { table: 'hooks', where: { id: 1 }, set: { id: 5, settings: { token: secret } } },
      ],
    };
    expect(await messageOfRejection(shop().plan(fields))).toBe(
      refusal(
        'admin: wp_users has no user admin',
        'options.blogname: the option is not an array or an object',
        'rows[0]: there is no table wp_forms or forms',
        'rows[1]: wp_hooks has no column name, link',
        'rows[2]: wp_hooks has no row with id=3',
        'rows[3]: wp_hooks has more than one row with kind=order',
        'rows[4]: wp_hooks.settings has no key token',
        'rows[4]: a field finds this row by its id, so the next deploy would not find it',
      ),
    );
  });
});

describe('sessions', () => {
  const sessions = (tokens) =>
    tokens === null ? null : Buffer.from(`a:${tokens.length}:{${[...tokens].map((t) => `s:1:"${t}";i:9;`).join('')}}`);

  test.each([
    ['a login on each side', 'a', 'ab', 'ac', 'acb'],
    ['a logout on the old side', 'ab', 'b', 'abc', 'bc'],
    ['a logout on the new side', 'a', 'ab', null, 'b'],
    ['a last logout on the old side', 'a', null, 'a', ''],
    ['a first login', null, 'a', null, 'a'],
  ])('%s survives the merge', (_, base, changed, target, merged) => {
    expect(String(mergeSessions(sessions(base), sessions(changed), sessions(target)))).toBe(String(sessions(merged)));
  });
});
