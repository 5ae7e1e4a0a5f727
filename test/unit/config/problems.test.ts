import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../../src/core/errors.js';
import { failure, HEAD, load, withFields } from './support.js';

const FIELDS = 'environments.production.fields';
const ROUTE = 'environments.qa.route';
const NAME_RULE =
  'must be at most 30 lower-case letters, digits and inner hyphens: it becomes part of Docker and DNS names.';
const HOST_RULE = 'must have a host name made of letters, digits, hyphens and dots.';
const PATH_RULE = 'health.path must start with one / and be percent-encoded, such as /shop/?page=1.';
const TOO_DEEP = 'this is nested deeper than the limit of 64 levels.';

const withUrl = (url) => `name: a\nurl: ${url}`;
const withRoute = (route) => `${HEAD}environments:\n  qa:\n    route: ${route}`;

test.each([
  ['# nothing', '1:1: the config is empty: it needs name and url.'],
  ['name: shop', '1:1: url is missing.'],
  ...['My_Shop', 'shop-', 'a'.repeat(31)].map((name) => [`name: ${name}\nurl: http://a`, `1:7: name ${NAME_RULE}`]),
  [withUrl('example.com'), '2:6: url must start with http:// or https://, as in https://example.com.'],
  [withUrl('https://example.com/blog'), '2:6: url cannot have a path: the proxy gives each site a whole host.'],
  [withUrl('https://a.com/?'), '2:6: url cannot have a query or a fragment: WordPress adds its paths to the end.'],
  [withUrl('https://a:hunter2@a.com'), '2:6: url cannot hold a user or a password: they would be in every link.'],
  [withUrl('"https://a\\n.com"'), '2:6: url is not a valid address, such as https://example.com.'],
  [withUrl('https://a;b{c}.com'), `2:6: url ${HOST_RULE}`],
  [`${HEAD}server: ssh://a:hunter2@b`, '3:9: server cannot hold a password: use an SSH key.'],
  [`${HEAD}server: -oProxyCommand=a`, '3:9: server must be an address such as ssh://deploy@example.com.'],
  [`${HEAD}server: \${HOST}`, '3:9: server cannot use ${NAME}: secrets are read only under fields.'],
  [`${HEAD}table_prefix: a-b`, '3:15: table_prefix must be at most 40 letters, digits and underscores, such as wp_.'],
  [`${HEAD}proxy: { kind: ngnix }`, '3:16: proxy.kind must be one of haproxy, nginx, tempesta. Did you mean nginx?'],
  [
    `${HEAD}proxy: { knid: nginx }`,
    '3:10: proxy has an unknown key knid. Did you mean kind? Its keys are kind, template, trusted, external.',
  ],
  [`${HEAD}proxy: nginx`, '3:8: proxy must be a mapping with the keys kind, template, trusted, external.'],
  [
    `${HEAD}proxy: { template: ../a }`,
    "3:20: proxy.template must be a relative path inside the site's repository, with / between its parts.",
  ],
  ...['"/ HTTP/1.1\\r\\nX: y"', 'shop', '//a.com', '/é', '/%zz'].map((path) => [
    `${HEAD}health: { path: ${path} }`,
    `3:17: ${PATH_RULE}`,
  ]),
  [`${HEAD}drain: { timeout: 30s }`, '3:19: drain.timeout must be a number of seconds from 0 to 86400.'],

  [
    withRoute('cooky'),
    `5:12: ${ROUTE} must be { host: staging.example.com }, { ip: 203.0.113.7 } or cookie. Did you mean cookie?`,
  ],
  [withRoute('{ host: a.b, ip: 192.0.2.1 }'), `5:5: ${ROUTE} needs either host or ip, and not both.`],
  [withRoute('{ ip: 192.0.2 }'), `5:18: ${ROUTE}.ip must be an IP address, such as 203.0.113.7.`],
  [
    withRoute('{ host: "a.b:81" }'),
    `5:20: ${ROUTE}.host must be a bare host name: the scheme and the port are those of url.`,
  ],
  ...['"a b"', '"a\\n  b"', '"a#b"', '"*.a"', '-i', '"$host"', 'a..b'].map((host) => [
    withRoute(`{ host: ${host} }`),
    `5:20: ${ROUTE}.host ${HOST_RULE}`,
  ]),
  [
    withRoute('{ host: EXAMPLE.com. }'),
    `5:5: ${ROUTE} has the host example.com, which production has too. Each needs its own.`,
  ],
  [
    `${withRoute('&r { host: a.b }')}\n  b: { route: *r }`,
    '6:8: environments.b.route has the host a.b, which qa has too. Each needs its own.',
  ],
  [
    `${HEAD}environments: { production: { route: cookie } }`,
    '3:31: environments.production.route is not allowed: production answers at url.',
  ],
  [
    `${HEAD}environments: { prod: }`,
    '3:17: environments.prod.route is missing: all but production need { host: staging.example.com }, { ip: 203.0.113.7 } or cookie. Did you mean production?',
  ],
  [`${HEAD}environments: { QA: { route: cookie } }`, `3:17: environments.QA ${NAME_RULE}`],

  [withFields('admin: { user: a }'), `6:7: ${FIELDS}.admin needs either password or hash, and not both.`],
  [withFields('admin: { user: a, password: true }'), `6:35: ${FIELDS}.admin.password must be text. Put it in quotes.`],
  [
    withFields('smtp:', '  password: #hunter2'),
    `7:9: ${FIELDS}.smtp.password has no value. One that starts with # or &, or is null, needs quotes.`,
  ],
  [
    withFields('smtp: { port: 65536 }'),
    `6:21: ${FIELDS}.smtp.port must be a whole number from 1 to 65535, or \${NAME}.`,
  ],
  [
    withFields('smtp: { encryption: tsl }'),
    `6:27: ${FIELDS}.smtp.encryption must be one of none, ssl, tls. Did you mean tls?`,
  ],
  [
    withFields('analytics: off'),
    `6:18: ${FIELDS}.analytics must be a measurement id such as G-ABC123, or false to turn tracking off.`,
  ],
  [
    withFields('options: { a: ["${B:-c}"] }'),
    `6:22: ${FIELDS}.options.a[0] has a \${ that does not start a \${NAME} of letters, digits and underscores. For a literal \${, write $\${.`,
  ],
  [
    withFields('rows: [{ table: a, where: {}, set: { b: 1 } }]'),
    `6:26: ${FIELDS}.rows[0].where needs at least one column.`,
  ],
  [
    withFields('constants: { WP_HOME: a }'),
    `6:20: ${FIELDS}.constants.WP_HOME is set by each deploy, and cannot be changed here.`,
  ],
  [
    withFields('constants: { "A\'B": a }'),
    `6:20: ${FIELDS}.constants."A'B" is not a name for a PHP constant: use letters, digits and underscores, and no digit first.`,
  ],
  ...['off', '0755'].map((value) => [
    withFields(`constants: { A: ${value} }`),
    `6:23: ${FIELDS}.constants.A is ambiguous. Write true, false or a plain decimal number, or put text in quotes.`,
  ]),

  ...['drain:\u00a0{}', '\u00a0 drain:', 'drain\u00a0:'].map((line) => [
    HEAD + line,
    '3:1: there is a no-break space here, as in text copied from a web page. Use a plain space.',
  ]),
  [`${HEAD}\`\`\``, '3:1: this is a Markdown fence. Remove it.'],
  [`${HEAD}name: again`, '3:1: name is set twice in this mapping.'],
  [`${HEAD}proxy:\n\tkind: nginx`, '4:1: YAML does not allow tabs for indentation. Use spaces.'],
  [`${HEAD}---\na: b`, '3:1: a second YAML document starts here. Remove the "---".'],
  [`${HEAD}server: "a\ndrain:`, '3:9: the opening " is never closed.'],
  [withFields('options: { __proto__: { a: 1 } }'), '6:18: __proto__ cannot be a key.'],
  [withFields('smtp: { password: ${X} }'), '6:25: inside { } or [ ], a value with ${NAME} needs quotes: "${NAME}".'],
  [
    withFields('smtp:', '  password: “${X}”'),
    '7:19: these are curly quotes. Use straight ones, or put straight ones around them.',
  ],
  [
    withFields('smtp: { password: ab,cd }'),
    '6:28: expected "key: value". A colon needs a space after it; a comma in a value, quotes.',
  ],
])('%j is refused', async (yaml, message) => {
  const error = await failure(load(yaml));
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toBe(`staging.yml:${message}`);
});

test('all problems are named at once, in the order of the file', async () => {
  const error = await failure(load('environments:\n  production: { route: cookie }\nname: A\nname: b'));
  expect(error.message.split('\n')).toEqual([
    'staging.yml:1:1: url is missing.',
    'staging.yml:2:17: environments.production.route is not allowed: production answers at url.',
    `staging.yml:3:7: name ${NAME_RULE}`,
    'staging.yml:4:1: name is set twice in this mapping.',
  ]);
});

const laughs = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`).join()}]`);

test.each([
  ['a huge file', `${HEAD}#${'x'.repeat(1 << 20)}`, 'it is larger than the limit of 1 MB.'],
  ['deep brackets', `a: ${'['.repeat(100_000)}`, TOO_DEEP],
  ['deep lists', `${'- '.repeat(100_000)}a`, TOO_DEEP],
  ['deep indentation', Array.from({ length: 1200 }, (_, n) => `${' '.repeat(n)}a:\n`).join(''), TOO_DEEP],
  ['an alias inside its own anchor', 'a: &a { b: *a }', TOO_DEEP],
  ['aliases that multiply', ['a0: &a0 x', ...laughs].join('\n'), 'passes the limit of 100,000 values or 16 MB.'],
])('%s is refused by its limit', async (_, yaml, message) => {
  await expect(load(yaml)).rejects.toThrow(message);
});

test('no error shows a piece of a password, whatever YAML makes of it', async () => {
  const piece = fc.constantFrom('QZX', 'QZX', ...'!&*@%|>?-:,#"\'\\{}[] `$'.split(''), ': ');
  const password = fc.array(piece, { minLength: 1, maxLength: 7 }).map((pieces) => pieces.join(''));
  let errors = 0;
  const property = fc.asyncProperty(password, fc.boolean(), async (text, isFlow) => {
    const yaml = isFlow ? withFields(`smtp: { password: ${text} }`) : withFields('smtp:', `  password: ${text}`);
    const said = await load(yaml).then(
      (config) => config.warnings,
      (error) => {
        expect(error).toBeInstanceOf(UsageError);
        errors++;
        return [error.message, error.hint, error.output, error.cause];
      },
    );
    expect(said.join()).not.toContain('QZX');
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  expect(errors).toBeGreaterThan(100);
});

test("an environment's key at the top says where it belongs", async () => {
  expect((await failure(load(`${HEAD}fields: {}`))).message).toContain(
    'key fields. It belongs under environments.NAME.',
  );
});
