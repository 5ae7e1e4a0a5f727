import { describe, expect, test } from 'vitest';
import { Secret } from '../../../src/core/secret.js';
import { hashKind, hashPassword, passwordMatches } from '../../../src/wordpress/passwords.js';
import { memorySite, messageOfRejection, php, refusal } from '../../support/fields.js';

const PHPASS = '$P$BsaltsaltnH1n4.V11.zjFlE3mwm.O1';
const WP_BCRYPT = '$wp$2y$10$abcdefghijklmnopqrstuumEoo.ju1cwQjKzeYRkDL5edk3VdeiFy';
const AWKWARD = ` it's "q" $1 \\ back\\\\slash é 😀\t`;

const made = php(
  `$typed = trim(addslashes($in));
   $bcrypt = fn($text) => password_hash($text, PASSWORD_BCRYPT, ['cost' => 4]);
   return [
     'md5' => md5($typed),
     '$2y$' => $bcrypt($typed),
     '$2a$' => crypt($typed, '$2a$04$abcdefghijklmnopqrstuu'),
     '$2b$' => crypt($typed, '$2b$04$abcdefghijklmnopqrstuu'),
     '$wp$' => '$wp' . $bcrypt(base64_encode(hash_hmac('sha384', $typed, 'wp-sha384', true))),
     'unslashed' => $bcrypt(trim($in)),
     'truncated' => $bcrypt(str_repeat('x', 72)),
   ];`,
  AWKWARD,
);

describe('hashes', () => {
  test.each(['md5', '$2y$', '$2a$', '$2b$', '$wp$'])(
    'a %s hash that PHP made matches its password alone',
    async (kind) => {
      expect(await passwordMatches(AWKWARD, made[kind])).toBe(true);
      expect(await passwordMatches(`x${AWKWARD}`, made[kind])).toBe(false);
    },
  );

  test('a phpass hash that WordPress accepts matches its password alone', async () => {
    expect(await passwordMatches('password', PHPASS)).toBe(true);
    expect(await passwordMatches('Password', PHPASS)).toBe(false);
  });

  test('a hash of the password without slashes does not match, as the login form would refuse it', async () => {
    expect(await passwordMatches(AWKWARD, made.unslashed)).toBe(false);
  });

  test('PHP verifies a new hash against what the login form hands to WordPress', async () => {
    const hash = await hashPassword(AWKWARD);
    expect(hash).toMatch(/^\$2y\$10\$/);
    const judge = '[$typed, $hash] = $in; $typed = trim(addslashes($typed));';
    expect(php(`${judge} return [password_verify($typed, $hash), crypt($typed, $hash)];`, [AWKWARD, hash])).toEqual([
      true,
      hash,
    ]);
  });

  test("every byte of a password counts, also past bcrypt's 72", async () => {
    const long = 'x'.repeat(72);
    const hash = await hashPassword(`${long}a`);
    expect(hashKind(hash)).toBe('phpass');
    expect(await passwordMatches(`${long}a`, hash)).toBe(true);
    expect(await passwordMatches(`${long}b`, hash)).toBe(false);
    expect(await passwordMatches(`${long}a`, made.truncated)).toBe(false);
  });

  test.each([`$2y$31$${'a'.repeat(53)}`, `$P$S${'a'.repeat(30)}`, '', '*'])(
    'the stored hash %j is answered at once',
    async (hash) => expect(await passwordMatches('password', hash)).toBe(false),
  );
});

describe('the admin field', () => {
  const siteWith = (user_pass, db_version = '60421') =>
    memorySite({ db_version }, { wp_users: [{ user_login: 'Admin', user_pass }] });
  const hashOf = (site) => site.tables.wp_users[0].user_pass.toString();
  const password = (text) => ({ admin: { user: 'admin', password: new Secret(text) } });
  const hash = (text) => ({ admin: { user: 'admin', hash: new Secret(text) } });
  const constants = { AUTH_SALT: new Secret('a salt') };

  test('a hash that already matches is left alone', async () => {
    expect((await siteWith(made['$wp$']).plan(password(AWKWARD))).edits).toEqual([]);
  });

  test("the live schema's hash is carried over, even if the dump's matches too", async () => {
    const site = siteWith(made['$2y$']);
    await site.apply(password(AWKWARD), { previous: { source: siteWith(made['$wp$']), tablePrefix: 'wp_' } });
    expect(hashOf(site)).toBe(made['$wp$']);
  });

  test.each([
    ['db_version', '53496', undefined],
    ["the release's version", '60421', '6.1.9'],
  ])(
    'a matching $wp$ hash is replaced when %s shows a WordPress that cannot read it',
    async (_, db, wordpressVersion) => {
      const site = siteWith(made['$wp$'], db);
      await site.apply(password(AWKWARD), { wordpressVersion });
      expect(hashKind(hashOf(site))).toBe('bcrypt');
    },
  );

  test.each(['6.8', '6.8.1', '6.10', '7.0'])('WordPress %s takes a given $wp$ hash', async (wordpressVersion) => {
    const site = siteWith(PHPASS, '53496');
    await site.apply(hash(`${WP_BCRYPT}\n`), { wordpressVersion });
    expect(hashOf(site)).toBe(WP_BCRYPT);
  });

  test('a given hash that WordPress has rehashed stays until another is given', async () => {
    const { adminFingerprint } = await siteWith('').apply(hash(PHPASS), { constants });
    const options = { constants, lastAdminFingerprint: adminFingerprint };
    const live = siteWith(WP_BCRYPT);
    expect((await live.plan(hash(PHPASS), options)).edits).toEqual([]);
    expect((await live.plan(hash(PHPASS), { constants })).edits).toHaveLength(1);
    expect((await live.plan(hash(made['$2y$']), options)).edits).toHaveLength(1);

    const fresh = siteWith(made['$wp$']);
    await fresh.apply(hash(PHPASS), { ...options, previous: { source: live, tablePrefix: 'wp_' } });
    expect(hashOf(fresh)).toBe(WP_BCRYPT);
  });

  test("a dump's own hash is never taken for a rehash of the given one", async () => {
    const { adminFingerprint } = await siteWith('').apply(hash(PHPASS), { constants });
    const fresh = siteWith(made['$wp$']);
    const previous = { source: memorySite(), tablePrefix: 'wp_' };
    await fresh.apply(hash(PHPASS), { constants, lastAdminFingerprint: adminFingerprint, previous });
    expect(hashOf(fresh)).toBe(PHPASS);
  });

  test.each([
    [hash('$2y$10$cut-short'), 'the hash is not one that WordPress reads'],
    [hash(WP_BCRYPT), "a $wp$ hash needs WordPress 6.8, and this site's is older"],
    [password('  '), 'WordPress takes this password for an empty one'],
    [password('two\nlines'), 'the password has a line break, which the login form cannot send'],
    [password('x'.repeat(4097)), 'the password is longer than the 4096 bytes that WordPress accepts'],
  ])('what would lock the admin out is refused: case %#', async (fields, problem) => {
    expect(await messageOfRejection(siteWith(PHPASS, '53496').plan(fields))).toBe(refusal(`admin: ${problem}`));
  });
});
