import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkTempestaConfig } from '../../../src/proxy/tempesta/config/check.js';
import { SHOP, SITE } from './configs.js';

const chain = (rules: string): string => `${SITE}\nhttp_chain { ${rules} }`;
const routed = (config: string): string => `${config}\nhttp_chain { -> block; }`;
const vhost = (body: string): string => routed(`${SITE}\nvhost other { ${body} }`);
const times = (length: number, make: (index: number) => string): string =>
  Array.from({ length }, (_, index) => make(index)).join(' ');

/** The config has exactly one problem, at the `§`. */
function expectOnly(severity: string, marked: string, message: string): void {
  const above = marked.slice(0, marked.indexOf('§')).split('\n');
  const place = { line: above.length, column: [...(above.at(-1) ?? '')].length + 1 };
  const problems = checkTempestaConfig(`${marked.replace('§', '')}\n`);
  expect(problems).toMatchObject([{ severity, ...place }]);
  expect(problems[0]?.message).toContain(message);
}

test.each([
  SHOP,
  'listen\n  8080\n  proto = HTTP ;',
  'listen 80;#no space\ncache 0x1;',
  'listen 80; listen 10.0.0.1; listen [::1]:81;',
  'server 10.0.0.2:80;',
  'server 127.0.0.1:8080; vhost default { } http_chain { -> default; }',
  'server 10.0.0.2; vhost a { proxy_pass default; } http_chain { -> a; }',
  'srv_group a { server 10.0.0.2; health late; } health_check late { resp_crc32 0xff; timeout 1; }',
  'srv_group a { server 10.0.0.2; health auto; sched ratio predict average past=40 ahead=20; }',
  'srv_group a { server 10.0.0.2 weight=9; } sched ratio dynamic;',
  'resp_hdr_set X-Note "a; {b} #c = \\"d\\"\n e"; resp_hdr_set X-Other a\\;b;',
  'resp_hdr_set\n  server\n  "";',
  'cache_size 1G; client_mem 1M 2M; http_uri_brange 0x21-0x7e 128;',
  'sticky { cookie name=s enforce max_misses=3; cookie_options Path=/ Priority=High Secure; }',
  'location ~ "/^.api/" { cache_bypass * *; }',
  chain('-> mark = 1; method != POST -> site; uri == "/a\\*" -> cache_ttl = 60; -> block;'),
  chain('host=="a"->site;'),
  chain(`-> 308 = "${'$host'.repeat(7)}";`),
  `cache_resp_hdr_del ${times(16, (n) => `h${n}`)};`,
])('accepts %j', (config) => {
  expect(checkTempestaConfig(`${config}\n`)).toEqual([]);
});

describe.each<[string, [string, string][]]>([
  [
    'grammar',
    [
      ['listen §80\ncache 1;', 'A ";" is missing'],
      ['srv_group a { server §10.0.0.2 }', 'A ";" is missing'],
      ['frang_limits { }§;', 'Remove this ";"'],
      ['frang_limits §{', 'never closed'],
      ['cache 1; §}', 'closes nothing'],
      ['hdr_via §"a;', 'quote is never closed'],
      ['§{ }', 'no directive before it'],
      ['§1cache 1;', 'Expected the name of a directive'],
      ['§\u00a0cache 1;', '\\u{a0}'],
      ['resp_hdr_set Link §/a?b=c;', 'Quote a value'],
      ['resp_hdr_set A "😀"; cache §3;', 'from 0 to 2'],
      ['listen 80 §proto=;', 'needs a value'],
      ['§cache 1 { }', 'takes no block'],
      ['§frang_limits;', 'needs a block'],
      ['§-> block;', 'belongs in http_chain'],
      [`cache_resp_hdr_del ${times(16, (n) => `h${n}`)} §more;`, 'at most 16 values'],
      [chain('uri == §"/";'), 'needs "->" and an action'],
      [chain('§cache 1;'), 'holds only rules'],
    ],
  ],
  [
    'values',
    [
      ['listen §web;', 'needs a port'],
      ['listen §65536;', 'needs a port'],
      ['listen 80 proto=§h3;', 'proto needs one of'],
      ['listen 80 §prot=http;', 'Did you mean proto?'],
      ['server §db.example.com:80;', 'no host names'],
      ['server §10.0.0.2:80:81;', 'IPv4[:PORT]'],
      ['server 10.0.0.2 weight=§101;', 'from 1 to 100'],
      ['server 10.0.0.2 weight=1 §WEIGHT=2;', 'given twice'],
      ['server_forward_retries 1 §2;', 'at most 1 value'],
      ['server_retry_nonidempotent §on;', 'takes no value'],
      ['§srv_group { server 10.0.0.2; }', 'Add a name'],
      ['srv_group §a/b { server 10.0.0.2; }', 'cannot hold "/"'],
      ['sched ratio predict past=10 ahead=§6;', 'half of past'],
      ['cache_size §17M;', 'multiple of 2M'],
      ['client_mem §2M 1M;', 'above the hard limit'],
      ['cache_use_stale §3*;', 'from 400 to 599'],
      ['http_token_brange §0x21-0x7e;', 'none of'],
      ['frang_limits { http_body_len §100M; }', 'whole number'],
      ['frang_limits { http_methods get §fetch; }', 'not "fetch"'],
      ['access_log dmesg §off;', 'stand alone'],
      ['cache_purge; cache_purge_acl §10.0.0.0/0;', 'not /0'],
      ['cache_purge; cache_purge_acl 10.0.0.1 §10.0.0.1;', 'listed twice'],
      [chain('§path == "/" -> site;'), 'A condition needs'],
      [chain('hdr §" " == "a" -> site;'), 'needs a name'],
      [chain('hdr A == §" " -> site;'), 'cannot be empty'],
      [chain('cookie §"*a*" == "b" -> site;'), 'not both'],
      [chain('cookie a §~ "/b/" -> site;'), 'takes no regex'],
      [chain('mark == §0 -> site;'), 'from 1 to'],
      [chain('-> §304 = /a;'), 'A redirect needs'],
      [chain('-> 301 = §/$uri;'), 'only $host and $request_uri'],
      [chain(`-> 301 = §${'$host'.repeat(8)};`), 'at most 7 variables'],
    ],
  ],
  [
    'place and order',
    [
      ['cache 1; §cache 2;', 'only once'],
      ['srv_group a { server 10.0.0.2; §grace_shutdown_time 1; }', 'belongs at the top level'],
      [vhost('proxy_pass web; frang_limits { §http_hdr_len 9; }'), 'belongs in the top-level frang_limits'],
      [routed('vhost a { proxy_pass §b; } srv_group b { server 10.0.0.2; }'), 'declared too late'],
      [`http_chain { -> §site; } ${SITE}`, 'vhost "site" is declared too late'],
      ['http_chain a { -> §b; } http_chain b { -> block; }', 'http_chain "b" is declared too late'],
      ['http_chain { -> block; } §http_chain a { -> block; }', 'No chain may follow'],
      [chain('-> site; §uri == "/" -> block;'), 'No rule may follow'],
      ['tls_certificate a; tls_certificate_key b; §tls_certificate_key c;', 'tls_certificate before it'],
      ['server 10.0.0.2; vhost default { } §tls_tickets;', 'before vhost default'],
      ['server 10.0.0.2; vhost default { §tls_match_any_server_name; }', 'before vhost default'],
    ],
  ],
  [
    'references',
    [
      [vhost('proxy_pass §wbe;'), 'There is no srv_group "wbe". Did you mean web?'],
      [vhost('proxy_pass web backup=§web;'), 'another group'],
      [vhost('proxy_pass web; §location eq "/" { }'), 'location needs its own proxy_pass'],
      [routed('§vhost a { }'), 'vhost needs its own proxy_pass'],
      ['server 10.0.0.2; vhost default { proxy_pass §a; }', 'only to the group default'],
      [chain('-> §Site;'), 'exact case'],
      [chain('-> §default;'), 'There is no vhost "default"'],
      ['http_chain a { -> §a; }', 'cannot jump to itself'],
      [routed(`${SITE} http_chain site { -> §site; }`), 'hides the vhost'],
      [routed(`${SITE} vhost §SITE { proxy_pass web; }`), 'already a vhost'],
      ['server 10.0.0.2; srv_group §default { server 10.0.0.3; }', 'already a srv_group'],
      ['server 10.0.0.2; server §10.0.0.2:80;', 'already in the group'],
      ['listen 80; listen §0.0.0.0:80;', 'already listens'],
      ['listen 8080; server §127.0.0.1:8080;', 'cannot be a backend'],
      ['§srv_group a { }', 'has no server'],
      ['sched ratio dynamic; srv_group a { server 10.0.0.2 weight=§9; }', 'weight cannot be used'],
      ['server 10.0.0.2; health §home;', 'There is no health_check'],
      ['§health_check a { resp_code 200; }', 'needs a timeout'],
      ['listen 443 proto=§h2;', 'needs a tls_certificate'],
      ['§tls_certificate a;', 'needs a tls_certificate_key'],
      ['§cache_purge;', 'needs cache_purge_acl'],
      ['§cache_purge_acl 10.0.0.1;', 'needs cache_purge'],
      ['§cache_purge; cache_purge_acl 10.0.0.1; cache 0;', 'with cache 0'],
      ['req_hdr_set Host a; §req_hdr_set host b;', 'already set'],
      [`${times(64, (n) => `location eq /${n} { }`)} §location eq /a { }`, 'at most 64 locations'],
    ],
  ],
])('an error in %s', (_, cases) => {
  test.each(cases)('%#: %.80s', (config, message) => expectOnly('error', config, message));
});

test.each([
  [
    '§cahce 1;',
    'Unknown directive "cahce". Tempesta refuses the config unless your version has it. Did you mean cache?',
  ],
  ['§future a b=c { whatever 1; }', 'Unknown directive "future"'],
  ['§constructor 1;', 'Unknown directive'],
  ['§# nothing', 'no directives'],
  ['frang_limits { ip_block §on; }', 'After 0.8'],
  ['server §$STAGING_IP:$STAGING_PORT;', 'This is a template'],
  [SITE.replace('vhost', '§vhost'), 'no main http_chain'],
  [routed(`${SITE} §frang_limits { }`), 'do not reach the vhosts above'],
  [chain('uri == §"*a*" -> site;'), 'as a prefix'],
])('warns about %j', (config, message) => expectOnly('warning', config, message));

test('goes on after a mistake, and lists problems in the order of the file', () => {
  const problems = checkTempestaConfig('srv_group a { }\nlisten 80\ncache 9;\n');
  expect(problems.map(({ line, column }) => `${line}:${column}`)).toEqual(['1:1', '2:8', '3:7']);
});

test.each([
  'sticky { secret "hunter2" x; }',
  'tls_tickets secret=hunter2 x=1;',
  'req_hdr_set Authorization "Bearer hunter2" x;',
  'http_chain { cookie "route" == "hunter2" -> nowhere; }',
  'http_chain { hdr X-Key ~ "/hunter2/" -> nowhere; }',
])('keeps the secret out of what it says about %j', (config) => {
  const problems = checkTempestaConfig(`${config}\n`);
  expect(problems[0]?.excerpt).toContain('*******');
  expect(JSON.stringify(problems)).not.toContain('hunter2');
});

test('finds an error when any one ";", brace or quote is lost', () => {
  const unnoticed = [...SHOP.matchAll(/[;{}"]/g)].filter(({ index }) =>
    checkTempestaConfig(SHOP.slice(0, index) + SHOP.slice(index + 1)).every(({ severity }) => severity !== 'error'),
  );
  expect(unnoticed.map(({ index }) => SHOP.slice(index - 30, index + 1))).toEqual([]);
});

test('points inside the file however a config is damaged', () => {
  const edit = fc.tuple(fc.nat(SHOP.length), fc.nat(40), fc.string({ unit: fc.constantFrom(...'{};="\\#->!~ \na1') }));
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 5 }), (edits) => {
      const text = edits.reduce((all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut), SHOP);
      for (const { line, column } of checkTempestaConfig(text)) {
        expect(text.split('\n')[line - 1]?.[column - 1]).toMatch(/\S/);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});
