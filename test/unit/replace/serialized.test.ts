import { describe, expect, test } from 'vitest';
import { createReplacer } from '../../../src/wordpress/replace/replacer.js';
import { askPhp } from './support/php.js';
import { editWith, NEW, OLD, replace, s, utf8 } from './support/values.js';

const list = (...items) => `a:${items.length}:{${items.map((item, index) => `i:${index};${item}`).join('')}}`;
const custom = (name, payload) => `C:${name.length}:"${name}":${payload.length}:{${payload}}`;
const phpJson = (value) => JSON.stringify(value).replaceAll('/', '\\/');

test.each([
  ['JSON-escaped in a string', (url) => s(phpJson({ u: url }))],
  ['serialized inside serialized', (url) => list(s(list(s(url))))],
  ['serialized twice by WordPress', (url) => s(s(list(s(url))))],
  ['serialized inside JSON', (url) => phpJson({ a: list(s(`${url}/a`)) })],
  ['JSON inside JSON', (url) => phpJson([phpJson([phpJson({ url })])])],
  ['serialized inside a block’s attributes', (url) => `<!-- wp:acme/x ${JSON.stringify({ a: list(s(url)) })} /-->`],
  ['private and protected properties', (url) => `O:1:"P":2:{s:4:"\0P\0u";${s(url)}s:4:"\0*\0v";${s(url)}}`],
  ['beside references', (url) => list(s(url), 'R:2;', 'O:8:"stdClass":0:{}', 'r:3;')],
  ['beside an enum', (url) => list('E:3:"S:A";', s(url))],
  [
    'beside numbers in any spelling',
    (url) => list('d:1;', 'd:1.0E+25;', 'd:NAN;', 'i:+07;', 'i:9223372036854775807;', s(url)),
  ],
  ['beside text that looks like an end', (url) => list(s(`";}${url}";i:1;`))],
  ['beside bytes that are not UTF-8', (url) => list(s(`\xff\xfe ${url} \xe9`))],
  ['a C: payload that is serialized', (url) => custom('ArrayObject', `x:i:0;${list(s(url))};m:a:0:{}`)],
  ['a C: payload of another format', (url) => list(custom('Link', `1|${url}`), custom('Doc', phpJson({ url })))],
  ['with whitespace round it', (url) => ` \n${list(s(url))}\r\n`],
  ['with text after it', (url) => `${list(s(url))} and ${url}`],
  ['in a session', (url) => `last|${s(url)}cart|${list(s(url))}`],
  ['URL-encoded', (url) => encodeURIComponent(list(s(`${url}/a`)))],
  ['an S: string', (url) => `S:${url.length + 2}:"\\00${url}\\ff";`],
  ['an array key', (url) => `a:1:{${s(`${url}/a`)}i:1;}`],
  ['a JSON key', (url) => phpJson({ [url]: 1 })],
  ['JSON in its own style', (url) => `{ "a" : 1.0, "b":"\\u00E9\\ud83d\\ude00\\n ${url}\\u002Fa",\n"c":"\\/" }`],
])('a URL moves, with every length and escape kept right: %s', (_, value) => {
  expect(replace(value(OLD))).toBe(value(NEW));
});

test('a key stays where moving it would give two equal keys', () => {
  const [http, other] = ['http://example.com', 'i:0;'];
  expect(replace(`a:2:{${s(OLD)}${other}${s(NEW)}${other}}`)).toBe(`a:2:{${s(OLD)}${other}${s(NEW)}${other}}`);
  expect(replace(`{"${http}":1,"${OLD}":2}`)).toBe(`{"${NEW}":1,"${OLD}":2}`);
});

test('plain text is replaced in values only, never in keys, class names or syntax', () => {
  const value = (word) => `O:4:"true":2:{s:4:"true";${s(`{"true":true,"a":"${word}"}`)}s:1:"e";E:6:"true:A";}`;
  expect(replace(value('true'), 'true', 'no')).toBe(value('no'));
  const payload = (word) => custom('ArrayObject', `x:i:0;${list(s(word))};m:a:0:{}`);
  expect(replace(payload('x'), 'x', 'yy')).toBe(payload('yy'));
});

test.each([
  ['{"a":"Acme"}', utf8('{"a":"é\\"/<"}')],
  ['{"a":"Acme","b":"\\u00fc\\/"}', '{"a":"\\u00e9\\"\\/<","b":"\\u00fc\\/"}'],
  ['{"a":"Acme \\u0022\\u003C/","b":"\\/"}', utf8('{"a":"é\\u0022/\\u003C \\u0022\\u003C/","b":"\\/"}')],
])('new text in %s is escaped as its neighbours are', (json, expected) => {
  expect(replace(json, 'Acme', 'é"/<')).toBe(expected);
});

describe('a value that was already broken', () => {
  const stale = (text) => `s:5:"${text}";`;
  const mendable = [
    [stale(OLD), s(NEW)],
    [list(stale(OLD), stale('x'), 'b:1;'), list(s(NEW), s('x'), 'b:1;')],
    [list(stale(`a{content:"x";} ${OLD}`)), list(s(`a{content:"x";} ${NEW}`))],
    [list(stale(list(stale(OLD), s('y'))), 'N;'), list(s(list(s(NEW), s('y'))), 'N;')],
    [list(s(list(stale(OLD)))), list(s(list(s(NEW))))],
    [`O:8:"stdClass":1:{s:1:"u";s:999:"${OLD}";}`, `O:8:"stdClass":1:{s:1:"u";${s(NEW)}}`],
  ];

  test.each(mendable)('is reported and left alone: %s', (value) => {
    const replacer = createReplacer({ pairs: [{ from: OLD, to: NEW }] });
    expect(editWith(replacer, value)).toBe(value);
    expect(replacer.findings.warnings()).toEqual(['Left a broken serialized value as it was: wp_postmeta, meta_id=7.']);
  });

  test('is mended on request, into what PHP reads', () => {
    const repaired = mendable.map(([value]) => replace(value, OLD, NEW, { repair: true }));
    expect(repaired).toEqual(mendable.map(([, expected]) => expected));
    expect(askPhp(repaired.map((text) => ({ text })))).toEqual(repaired);
  });

  test.each([`a:2:{i:0;${s(OLD)}i:1;s:9:"cut`, `a:3:{i:0;${s(OLD)}}`, `a:1:{i:0;s:19:\\"${OLD}\\";}`])(
    'stays reported when it cannot be mended: %s',
    (value) => {
      const replacer = createReplacer({ pairs: [{ from: OLD, to: NEW }], repair: true });
      expect(editWith(replacer, value)).toBe(value);
      expect(replacer.findings.broken.count).toBe(1);
    },
  );

  test('does not hold back the sound value round it', () => {
    expect(replace(list(s(stale(OLD)), s(OLD)))).toBe(list(s(stale(OLD)), s(NEW)));
  });

  test('is counted, but no longer listed, after the first hundred', () => {
    const replacer = createReplacer({ pairs: [{ from: OLD, to: NEW }] });
    for (let row = 0; row < 250; row++) editWith(replacer, stale(OLD));
    expect(replacer.findings.broken.first).toHaveLength(100);
    expect(replacer.findings.warnings().at(-1)).toBe('Left 150 more broken serialized values as they were.');
  });
});

describe('nesting', () => {
  const arrays = (depth, url) => `${'a:1:{i:0;'.repeat(depth)}${s(url)}${'}'.repeat(depth)}`;
  const lists = (depth, url) => `${'['.repeat(depth)}"${url}"${']'.repeat(depth)}`;
  const layers = (count, url) => (count === 0 ? url : s(layers(count - 1, url)));

  test.each([
    [arrays, 1000, 'more than 1000 levels of nested arrays or objects'],
    [lists, 1000, 'more than 1000 levels of nested arrays or objects'],
    [layers, 32, 'more than 32 layers of serialized or JSON text'],
  ])('works up to its limit, and past it is refused with the row (%#)', (nest, limit, excess) => {
    expect(replace(nest(limit, OLD))).toBe(nest(limit, NEW));
    expect(() => replace(nest(limit + 1, OLD))).toThrow(`A value in wp_postmeta (meta_id=7) has ${excess}.`);
  });

  test('counts levels across layers, so that no value overflows the stack', () => {
    const value = Array.from({ length: 30 }).reduce((inner) => arrays(900, inner), OLD);
    expect(() => replace(value)).toThrow('more than 1000 levels');
  });

  test('a huge count or length allocates nothing', () => {
    for (const value of [`a:99999999999:{i:0;${s(OLD)}}`, `S:99999999999:"${OLD}";`])
      expect(replace(value)).toBe(value);
  });
});
