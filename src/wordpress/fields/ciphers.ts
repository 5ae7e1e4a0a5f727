import { createCipheriv, randomBytes } from 'node:crypto';
import { xsalsa20poly1305 } from '@noble/ciphers/salsa.js';

/** How a plugin hides a password in its option. */
export interface Cipher {
  seal(text: string): string;
  /** `undefined` if this cipher, with this key, did not make `stored`. */
  open(stored: string): string | undefined;
}

export const SECRETBOX_KEY_BYTES = 32;
const NONCE_BYTES = 24;
const AES_KEY_BYTES = 32;
const IV_BYTES = 16;

export const PLAIN: Cipher = { seal: (text) => text, open: (stored) => stored };

export const BASE64: Cipher = {
  seal: (text) => Buffer.from(text).toString('base64'),
  open: (stored) => Buffer.from(stored, 'base64').toString(),
};

/** WP Mail SMTP and Easy WP SMTP: base64 of a nonce and libsodium's secretbox. */
export function secretbox(key: Buffer): Cipher {
  return {
    seal(text) {
      const nonce = randomBytes(NONCE_BYTES);
      return Buffer.concat([nonce, xsalsa20poly1305(key, nonce).encrypt(Buffer.from(text))]).toString('base64');
    },
    open(stored) {
      const bytes = Buffer.from(stored, 'base64');
      try {
        const box = xsalsa20poly1305(key, bytes.subarray(0, NONCE_BYTES));
        return Buffer.from(box.decrypt(bytes.subarray(NONCE_BYTES))).toString();
      } catch {
        return undefined;
      }
    },
  };
}

/** FluentSMTP: base64 of an IV and of the base64 of AES-256-CTR over the text and a salt, which shows a wrong key. */
export function saltedAes(passphrase: string, salt: string): Cipher {
  // PHP cuts the passphrase to the key's length, or pads it with zeros.
  const key = Buffer.concat([Buffer.from(passphrase)], AES_KEY_BYTES);
  // In counter mode, encrypting and decrypting are the same.
  const flip = (iv: Buffer, bytes: Buffer): Buffer => createCipheriv('aes-256-ctr', key, iv).update(bytes);
  return {
    seal(text) {
      if (text === '') return '';
      const iv = randomBytes(IV_BYTES);
      return Buffer.concat([iv, Buffer.from(flip(iv, Buffer.from(text + salt)).toString('base64'))]).toString('base64');
    },
    open(stored) {
      if (stored === '') return '';
      const bytes = Buffer.from(stored, 'base64');
      if (bytes.length <= IV_BYTES) return undefined;
      const encrypted = Buffer.from(bytes.subarray(IV_BYTES).toString('latin1'), 'base64');
      const salted = flip(bytes.subarray(0, IV_BYTES), encrypted).toString();
      return salted.endsWith(salt) ? salted.slice(0, salted.length - salt.length) : undefined;
    },
  };
}
