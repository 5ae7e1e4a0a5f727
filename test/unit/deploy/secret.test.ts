import { inspect } from 'node:util';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { safe } from '../../../src/cli/output/text.js';
import { redact, reveal, revealAsJson, Secret } from '../../../src/core/secret.js';

const AWKWARD = `it's "$5" \\ a/b 😀`;

test('a secret prints as a mask in every way, and only reveal gives it back', () => {
  const secret = new Secret(AWKWARD);

  expect([`${secret}`, JSON.stringify([secret]), inspect({ secret }, { showHidden: true })]).toEqual([
    '[secret]',
    '["[secret]"]',
    '{ secret: [secret] }',
  ]);
  expect([reveal(secret), reveal('plain')]).toEqual([AWKWARD, 'plain']);
  expect(JSON.parse(revealAsJson({ list: [secret, 1], inner: { secret } }))).toEqual({
    list: [AWKWARD, 1],
    inner: { secret: AWKWARD },
  });
});

test.for([
  '$secret',
  'addslashes($secret)',
  "trim(json_encode($secret, JSON_UNESCAPED_UNICODE | JSON_UNESCAPED_SLASHES), '\"')",
  "trim(json_encode($secret), '\"')",
  'substr(var_export($secret, true), 1, -1)',
])("a secret is masked as PHP's %s spells it", async (expression) => {
  const code = `$secret = stream_get_contents(STDIN); echo '<', ${expression}, '>';`;
  const { stdout } = await execa('php', ['-n', '-r', code], { input: new Secret(AWKWARD).reveal() });

  expect(redact(stdout)).toBe('<[secret]>');
});

test("a secret is masked as Apache's error log spells it", () => {
  new Secret('back\\slash é\nline two');

  expect(redact(String.raw`[php:notice] back\\slash \xc3\xa9\nline two, referer`)).toBe(
    '[php:notice] [secret], referer',
  );
});

test('a secret that holds another is masked whole, each time', () => {
  new Secret('horse');
  new Secret('correct horse staple');

  expect(redact('correct horse staple, horse, horse')).toBe('[secret], [secret], [secret]');
});

test('a value of under four characters is not looked for in other text', () => {
  expect(redact(`port 587 ${new Secret('587')}`)).toBe('port 587 [secret]');
});

test('text for the terminal loses its secrets and its control characters, but not its layout', () => {
  new Secret('hunter2');

  expect(safe('\x1b[2Jone\thunter2\r\ntwo\x07')).toBe('[2Jone\t[secret]\ntwo');
});
