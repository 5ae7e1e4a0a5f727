import { serialize } from 'php-serialize';
import { describe, expect, test } from 'vitest';
import { Secret } from '../../../src/core/secret.js';
import { memorySite, messageOfRejection, php, refusal, unserialize } from '../../support/fields.js';

const PASSWORD = ` it's "q" $1 \\0 back\\\\slash 😀\\`;
const USER = 'DOMAIN\\shop';
const smtp = { host: 'smtp.example.com', port: 587, user: USER, password: new Secret(PASSWORD) };
const SALTS = { LOGGED_IN_KEY: 'k€y '.repeat(16), LOGGED_IN_SALT: 'a $alt' };
const KEY = Buffer.alloc(32, 1).toString('base64');
const SECRET_IN_A_BOX = 'AgICAgICAgICAgICAgICAgICAgICAgICMR5yFJM56RkIfw3MFBR9XY4AvY8bTg==';
const CORE = { admin_email: 'owner@example.com', blogname: 'Shop' };

// The mail server that each plugin would use, read by PHP's own sodium and OpenSSL.
const secretboxReader = (option, constant) => `
  $all = unserialize($options['${option}']);
  $key = $constants['${constant}'] ?? base64_decode($options['${option}_mail_key']);
  $box = base64_decode($all['smtp']['pass'], true);
  $password = sodium_crypto_secretbox_open(substr($box, 24), substr($box, 0, 24), $key);
  $isOn = $all['mail']['mailer'] === 'smtp' && $all['smtp']['auth'];
  return [$isOn, $all['smtp']['host'], $all['smtp']['port'], stripslashes($all['smtp']['user']), stripslashes($password)];`;
const READERS = {
  'wp-mail-smtp/wp_mail_smtp.php': secretboxReader('wp_mail_smtp', 'WPMS_CRYPTO_KEY'),
  'easy-wp-smtp/easy-wp-smtp.php': secretboxReader('easy_wp_smtp', 'EASY_WP_SMTP_CRYPTO_KEY'),
  'post-smtp/postman-smtp.php': `
    $all = unserialize($options['postman_options']);
    $isOn = $all['transport_type'] === 'smtp' && in_array($all['auth_type'], ['login', 'plain']) && $all['envelope_sender'];
    return [$isOn, $all['hostname'], $all['port'], $all['basic_auth_username'], base64_decode($all['basic_auth_password'])];`,
  'fluent-smtp/fluent-smtp.php': `
    $all = unserialize($options['fluentmail-settings']);
    $one = $all['connections'][$all['misc']['default_connection']]['provider_settings'];
    $open = function ($stored) use ($constants) {
      [$raw, $salt] = [base64_decode($stored, true), $constants['FLUENTMAIL_ENCRYPT_SALT'] ?? $constants['LOGGED_IN_SALT']];
      $key = $constants['FLUENTMAIL_ENCRYPT_KEY'] ?? $constants['LOGGED_IN_KEY'];
      $text = openssl_decrypt(substr($raw, 16), 'aes-256-ctr', $key, 0, substr($raw, 0, 16));
      return str_ends_with($text, $salt) ? substr($text, 0, -strlen($salt)) : false;
    };
    $isPlain = empty($all['use_encrypt']) || ($one['disable_encryption'] ?? '') === 'yes';
    $isOn = $one['provider'] === 'smtp' && $one['auth'] === 'yes' && $one['key_store'] === 'db'
      && (empty($all['test']) || $open($all['test']) === 'test');
    return [$isOn, $one['host'], $one['port'], $one['username'], $isPlain ? $one['password'] : $open($one['password'])];`,
};
const EXPECTED = [true, 'smtp.example.com', 587, USER, PASSWORD];

function readBack(site, plugin, constants = {}) {
  const options = Object.fromEntries(site.tables.wp_options.map((row) => [row.option_name, String(row.option_value)]));
  return php(`[$options, $constants] = $in; ${READERS[plugin]}`, [options, constants]);
}

const configured = () =>
  memorySite({
    wp_mail_smtp: { mail: { mailer: 'sendgrid' }, smtp: { auth: false, pass: SECRET_IN_A_BOX } },
    wp_mail_smtp_mail_key: KEY,
    easy_wp_smtp: { mail: { mailer: 'mail' }, smtp: { pass: PASSWORD } },
    postman_options: { transport_type: 'default', auth_type: 'oauth2', envelope_sender: 'a@example.com' },
    'fluentmail-settings': {
      connections: {
        first: { provider_settings: { provider: 'smtp', host: 'other.example.com' } },
        second: { provider_settings: { provider: 'ses', key_store: 'wp_config', password: 'bm90IG91cnM=' } },
      },
      misc: { default_connection: 'second' },
      use_encrypt: 'yes',
      test: 'ZnJvbSBhbm90aGVyIGVudmlyb25tZW50',
    },
  });

describe('smtp', () => {
  test.each(Object.keys(READERS))('%s, active with no settings yet, gets working ones', async (plugin) => {
    const site = memorySite({ ...CORE, active_plugins: ['akismet/akismet.php', plugin] });
    await site.apply({ smtp }, { constants: SALTS });
    expect(readBack(site, plugin, SALTS)).toEqual(EXPECTED);
    expect((await site.plan({ smtp }, { constants: SALTS })).edits).toEqual([]);
  });

  test.each([
    ['salts', SALTS],
    [
      'key constants',
      {
        WPMS_CRYPTO_KEY: 'w'.repeat(32),
        EASY_WP_SMTP_CRYPTO_KEY: 'é'.repeat(16),
        FLUENTMAIL_ENCRYPT_KEY: 'short',
        FLUENTMAIL_ENCRYPT_SALT: 'own',
        ...SALTS,
      },
    ],
    ['no salts', {}],
  ])('with %s, every plugin that the site has reads the exact password', async (_, constants) => {
    const site = configured();
    await site.apply({ smtp }, { constants });
    for (const plugin of Object.keys(READERS)) expect(readBack(site, plugin, constants)).toEqual(EXPECTED);
    expect(site.text('wp_mail_smtp_mail_key')).toBe(KEY);
    expect((await site.plan({ smtp }, { constants })).edits).toEqual([]);
  });

  test('FluentSMTP is encrypted where the salts are known, and says so where they are not', async () => {
    const site = configured();
    const others = 'smtp: FluentSMTP has 2 connections, and only the default one is set.';
    expect((await site.apply({ smtp }, { constants: SALTS })).warnings).toEqual([others]);
    expect(site.text('fluentmail-settings')).not.toContain('😀');
    expect((await site.plan({ smtp })).warnings).toEqual([
      others,
      "smtp: FluentSMTP's password is stored unencrypted, as the site's salts are not known here; " +
        'to encrypt it, set the constants FLUENTMAIL_ENCRYPT_KEY and FLUENTMAIL_ENCRYPT_SALT.',
    ]);
  });

  test('a ciphertext that libsodium made stays if it holds the password, and so does every other byte', async () => {
    const stored = (host) =>
      `a:3:{s:4:"smtp";a:4:{s:4:"host";s:${host.length}:"${host}";s:4:"port";s:3:"587";s:4:"auth";s:3:"yes";` +
      `s:4:"pass";s:64:"${SECRET_IN_A_BOX}";}i:7;d:1.0;s:4:"mail";a:1:{s:6:"mailer";s:4:"smtp";}}`;
    const site = memorySite({ wp_mail_smtp: stored('old'), wp_mail_smtp_mail_key: KEY });
    await site.apply({ smtp: { host: 'mail.example.com', port: 587, password: new Secret('secret') } });
    expect(site.text('wp_mail_smtp')).toBe(stored('mail.example.com'));
  });

  test('a plugin that is active for the whole network counts', async () => {
    const meta_value = serialize({ 'post-smtp/postman-smtp.php': 1700000000 });
    const site = memorySite(CORE, { wp_sitemeta: [{ site_id: '1', meta_key: 'active_sitewide_plugins', meta_value }] });
    await site.apply({ smtp: { host: 'relay', port: 465 } });
    expect(unserialize(site.bytes('postman_options'))).toEqual({
      hostname: 'relay',
      port: 465,
      transport_type: 'smtp',
      enc_type: 'ssl',
      auth_type: 'none',
      sender_email: 'owner@example.com',
      envelope_sender: 'owner@example.com',
      sender_name: 'Shop',
    });
  });

  test('a value that options spells out wins over the recipe', async () => {
    const site = memorySite({ wp_mail_smtp: { mail: { mailer: 'smtp' } } });
    const fields = { smtp, options: { wp_mail_smtp: { mail: { mailer: 'mail' } } } };
    await site.apply(fields);
    expect(unserialize(site.bytes('wp_mail_smtp')).mail).toEqual({ mailer: 'mail' });
    expect((await site.plan(fields)).edits).toEqual([]);
  });

  test.each([
    [{}, {}, 'the site has none of the mail plugins WP Mail SMTP, Easy WP SMTP, Post SMTP, FluentSMTP'],
    [{ wp_mail_smtp: [] }, { WPMS_CRYPTO_KEY: 'short' }, 'the key in the constant WPMS_CRYPTO_KEY has 5 bytes'],
    [{ wp_mail_smtp: 'a:1:{s:9:"smtp";N;}' }, {}, 'the option wp_mail_smtp is broken serialized data'],
    [
      { active_plugins: ['easy-wp-smtp/easy-wp-smtp.php'], swpsmtp_options: [] },
      {},
      'Easy WP SMTP still has its settings in the old option swpsmtp_options',
    ],
  ])('settings that could not work are refused: case %#', async (options, constants, problem) => {
    expect(await messageOfRejection(memorySite(options).plan({ smtp }, { constants }))).toBe(
      refusal(`smtp: ${problem}`),
    );
  });
});

describe('analytics', () => {
  const KIT = 'googlesitekit_analytics-4_settings';
  const MONSTER = 'monsterinsights_site_profile';

  test.each([
    [
      KIT,
      { measurementID: 'G-OLD', googleTagID: 'GT-OLD', useSnippet: true, propertyID: '1' },
      { measurementID: 'G-NEW', googleTagID: 'G-NEW', useSnippet: true, propertyID: '1' },
      { useSnippet: false },
    ],
    [
      KIT,
      { measurementID: '', googleTagID: '', useSnippet: false },
      { measurementID: 'G-NEW', googleTagID: '', useSnippet: true },
      { useSnippet: false },
    ],
    [MONSTER, { key: 'k', v4: 'G-OLD' }, { key: 'k', v4: 'G-NEW' }, { v4: '' }],
    [MONSTER, [], { manual_v4: 'G-NEW' }, { manual_v4: '' }],
    ['gap_options', { gap_id: 'G-OLD', gap_enable: '2' }, { gap_id: 'G-NEW', gap_enable: '2' }, { gap_id: '' }],
  ])('%s takes an id, and false turns it off: case %#', async (option, before, on, off) => {
    const site = memorySite({ [option]: before });
    await site.apply({ analytics: 'G-NEW' });
    expect(unserialize(site.bytes(option))).toEqual(on);
    expect((await site.plan({ analytics: 'G-NEW' })).edits).toEqual([]);
    await site.apply({ analytics: false });
    expect(unserialize(site.bytes(option))).toEqual({ ...on, ...off });
  });

  test("false also clears the network's id, on which the site would fall back", async () => {
    const row = { site_id: '1', meta_key: 'monsterinsights_network_profile', meta_value: serialize({ v4: 'G-NET' }) };
    await memorySite({}, { wp_sitemeta: [row] }).apply({ analytics: false });
    expect(unserialize(row.meta_value)).toEqual({ v4: '' });
  });

  test('a tracking method that cannot send a GA4 id is pointed out', async () => {
    const { warnings } = await memorySite({ gap_options: { gap_enable: 1 } }).plan({ analytics: 'G-NEW' });
    expect(warnings).toEqual([
      'analytics: GA Google Analytics is set to a tracking method that takes no GA4 id; choose its Google Tag method.',
    ]);
  });

  test('with no plugin, an id is refused and false is already true', async () => {
    expect((await memorySite().plan({ analytics: false })).edits).toEqual([]);
    expect(await messageOfRejection(memorySite().plan({ analytics: 'G-NEW' }))).toBe(
      refusal('analytics: the site has none of the analytics plugins Site Kit, MonsterInsights, GA Google Analytics'),
    );
  });
});
