import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createReplacer } from '../../../src/wordpress/replace/replacer.js';
import { editWith, NEW, OLD, replace, utf8 } from './support/values.js';

const LOCAL = 'http://localhost:8080';

describe('a URL', () => {
  test.each([
    ['https://example.com', LOCAL],
    ['http://example.com/a?b#c', `${LOCAL}/a?b#c`],
    ['src="//example.com/a.png"', 'src="//localhost:8080/a.png"'],
    ['HTTPS://Example.COM/Path', `${LOCAL}/Path`],
    ['See https://example.com.', `See ${LOCAL}.`],
    [
      'See https://example.com... or (https://example.com), https://example.com: yes',
      `See ${LOCAL}... or (${LOCAL}), ${LOCAL}: yes`,
    ],
    ['https://example.com./a', `${LOCAL}/a`],
    ['https://example.com:443/a http://example.com:80/b', `${LOCAL}/a ${LOCAL}/b`],
    ['https://me:pw@example.com/a', 'http://me:pw@localhost:8080/a'],
    ['https://example.com/a.png 1x,https://example.com/b.png 2x', `${LOCAL}/a.png 1x,${LOCAL}/b.png 2x`],
    [utf8('访问https://example.com了解“https://example.com”'), utf8(`访问${LOCAL}了解“${LOCAL}”`)],
    [String.raw`x = "https:\/\/example.com\/a"`, String.raw`x = "http:\/\/localhost:8080\/a"`],
    [String.raw`x = "https:\\\/\\\/example.com\\\/a"`, String.raw`x = "http:\\\/\\\/localhost:8080\\\/a"`],
    [String.raw`x = "\n\/\/example.com"`, String.raw`x = "\n\/\/localhost:8080"`],
    [String.raw`x = "https:\u002F\u002Fexample.com"`, String.raw`x = "http:\u002F\u002Flocalhost:8080"`],
    ['https%3A%2F%2Fexample.com%2Fa', 'http%3A%2F%2Flocalhost%3A8080%2Fa'],
    ['https%3a%2f%2fexample.com%2fa', 'http%3a%2f%2flocalhost%3a8080%2fa'],
    ['https%253A%252F%252Fexample.com', 'http%253A%252F%252Flocalhost%253A8080'],
    ['https%3A//example.com/a', 'http%3A//localhost%3A8080/a'],
    ['%22https%3A%5C%2F%5C%2Fexample.com%22', '%22http%3A%5C%2F%5C%2Flocalhost%3A8080%22'],
    ['u=%2F%2Fexample.com', 'u=%2F%2Flocalhost%3A8080'],
    ['https:&#x2F;&#x2F;example.com', 'http:&#x2F;&#x2F;localhost:8080'],
    [
      '\xff\xfe https://example.com \xc3\x83\xc2\xb6 \xf0\x9f\x98\x80',
      `\xff\xfe ${LOCAL} \xc3\x83\xc2\xb6 \xf0\x9f\x98\x80`,
    ],
  ])('moves in %j', (text, expected) => expect(replace(text, OLD, LOCAL)).toBe(expected));

  test.each([
    'example.com',
    'info@example.com',
    'https://example.com.au',
    'https://example.community',
    'https://example.com-shop.net',
    'https://notexample.com',
    'https://www.example.com',
    'https://example.com:8080/a',
    'https://example.com:80/a',
    'https%3A%2F%2Fexample.com%3A8080',
    'https://example.com@evil.test/',
    'https://example.com:pw@evil.test/',
    'https://example.com:443@evil.test/',
    'ftp://example.com',
    'https://other.test//example.com',
    'file:///example.com',
    utf8('https://example.comé'),
  ])('is not found in %j', (text) => expect(replace(text)).toBe(text));
});

describe('a host', () => {
  test.each([
    ['Visit example.com.', 'Visit new.test.'],
    ['http://example.com https://EXAMPLE.com/a //example.com', 'http://new.test https://new.test/a //new.test'],
    ['ftp://me@example.com', 'ftp://me@new.test'],
    ['domain=.example.com', 'domain=.new.test'],
    ['go%20example.com https%3A%2F%2Fexample.com', 'go%20new.test https%3A%2F%2Fnew.test'],
  ])('moves in %j', (text, expected) => expect(replace(text, 'example.com', 'new.test')).toBe(expected));

  test.each([
    'notexample.com',
    'my-example.com',
    'shop.example.com',
    'https%3A%2F%2Fshop.example.com',
    'example.com.au',
    'example.community',
    'example.com:8080',
    'info@example.com',
    'mailto:info%40example.com',
    'info&#64;example.com',
    'example.com@gmail.test',
    utf8('ñexample.com'),
  ])('is not found in %j', (text) => expect(replace(text, 'example.com', 'new.test')).toBe(text));
});

test.each([
  [
    'example.com/blog',
    'new.test',
    'example.com/blog example.com/blog/a example.com/blog?p=1 example.com/blog.',
    'new.test new.test/a new.test?p=1 new.test.',
  ],
  [`${OLD}/blog/`, `${NEW}/`, `${OLD}/blog/a`, `${NEW}/a`],
  [
    `${OLD}/blog`,
    `${NEW}/a/b`,
    'https%3a%2f%2fexample.com%2fblog%2fx',
    'https%3a%2f%2fstaging.example.org%2fa%2fb%2fx',
  ],
  [OLD, `${NEW}/a`, String.raw`x("https:\/\/example.com")`, String.raw`x("https:\/\/staging.example.org\/a")`],
  ['example.com', 'new.test/a', 'https%3A%2F%2Fexample.com', 'https%3A%2F%2Fnew.test%2Fa'],
  [`${OLD}/café`, NEW, utf8(`${OLD}/café/a ${OLD}/caf%C3%A9/b ${OLD}/caf%c3%a9`), `${NEW}/a ${NEW}/b ${NEW}`],
  [`${OLD}:8080`, NEW, `${OLD}:8080/a ${OLD}:80801 ${OLD}/b`, `${NEW}/a ${OLD}:80801 ${OLD}/b`],
  ['localhost:8080', 'example.com', 'http://localhost:8080/a localhost:3306', 'http://example.com/a localhost:3306'],
  ['http://10.0.0.1', NEW, 'http://10.0.0.1/a http://10.0.0.12', `${NEW}/a http://10.0.0.12`],
  ['http://[::1]:8080', NEW, 'http://[::1]:8080/a', `${NEW}/a`],
  ['http://example.com', OLD, 'http://example.com/a //example.com', `${OLD}/a //example.com`],
  ['example.com', NEW, 'http://example.com example.com', `${NEW} staging.example.org`],
  [OLD, 'new.test', 'http://example.com/a', 'http://new.test/a'],
  [OLD, '', `<a href="${OLD}/a">`, '<a href="/a">'],
  [`${OLD}/`, '/', `<a href="${OLD}/a">`, '<a href="/a">'],
  ['https://bücher.test', NEW, utf8('https://bücher.test/a https://xn--bcher-kva.test/b'), `${NEW}/a ${NEW}/b`],
  [
    'Old Shop',
    'New & Co',
    'Old Shop, old shop, Old%20Shop, Old+Shop',
    'New & Co, old shop, New%20%26%20Co, New+%26+Co',
  ],
  [
    '/srv/old',
    '/var/www',
    String.raw`/srv/old x("\/srv\/old") %2fsrv%2fold`,
    String.raw`/var/www x("\/var\/www") %2fvar%2fwww`,
  ],
  ['info@example.com', 'hi@new.test', 'info@example.com info%40example.com', 'hi@new.test hi%40new.test'],
  ['Ёж', 'Кот', utf8(String.raw`Ёж x("\u0401\u0436")`), utf8(String.raw`Кот x("\u041a\u043e\u0442")`)],
  ['price', '$& $1', 'price', '$& $1'],
])('replacing %j with %j turns %j into %j', (from, to, text, expected) =>
  expect(replace(text, from, to)).toBe(expected),
);

test.each(['/blogroll', '/blog-two', '/blog.html', '/blog_2', '/blog%20two', '/blog%C3%A9', '/Blog', '/', '/a/blog'])(
  'the path /blog does not match %s',
  (path) => expect(replace(OLD + path, `${OLD}/blog`)).toBe(OLD + path),
);

describe('when the new text contains the old, a second run changes nothing', () => {
  test.each([
    ['example.com', 'staging.example.com', 'https://example.com/a', 'https://staging.example.com/a'],
    ['example.com', 'example.com.au', 'example.com', 'example.com.au'],
    ['example.com', 'example.com:8080', 'example.com/a', 'example.com:8080/a'],
    ['example.com', 'cdn.test/example.com', '//example.com/a', '//cdn.test/example.com/a'],
    [OLD, `${OLD}/shop`, `${OLD}/shopping ${OLD}`, `${OLD}/shop/shopping ${OLD}/shop`],
    [`${OLD}/shop`, `${OLD}/shop/en`, `${OLD}/shop/a`, `${OLD}/shop/en/a`],
    ['Shop', 'The Shop Shop', 'My Shop', 'My The Shop Shop'],
  ])('from %j to %j', (from, to, text, expected) => {
    expect(replace(text, from, to)).toBe(expected);
    expect(replace(expected, from, to)).toBe(expected);
  });

  test('for any plain text', () => {
    const word = (minLength, maxLength) => fc.string({ unit: fc.constantFrom('a', 'b', ' '), minLength, maxLength });
    const property = fc.property(word(1, 3), word(0, 2), word(0, 2), word(0, 14), (from, before, after, text) => {
      const once = replace(text, from, before + from + after);
      expect(replace(once, from, before + from + after)).toBe(once);
    });
    fc.assert(property, { seed: 7, numRuns: 1500 });
  });
});

test('several pairs are replaced in one pass, the longest address first', () => {
  const pairs = [
    { from: 'https://a.test', to: 'https://b.test' },
    { from: 'https://b.test', to: 'https://a.test' },
    { from: 'https://a.test/docs', to: 'https://docs.test' },
  ];
  expect(editWith(createReplacer({ pairs }), 'https://a.test/x https://b.test https://a.test/docs/y')).toBe(
    'https://b.test/x https://a.test https://docs.test/y',
  );
});

test('links to the old host with www are pointed out', () => {
  const replacer = createReplacer({ pairs: [{ from: OLD, to: NEW }] });
  editWith(replacer, 'https://www.example.com.au');
  expect(replacer.findings.warnings()).toEqual([]);
  editWith(replacer, 'https://www.example.com/a');
  expect(replacer.findings.warnings()).toEqual([
    'Links to www.example.com stay, as it is another host. Replace it too if it is this site.',
  ]);
});
