import { inspect } from 'node:util';

const MASK = '[secret]';
// Masking shorter values would shred ordinary words and numbers, and the gaps would give the value away.
const SHORTEST_MASKED = 4;
const spellings = new Set<string>();

/** Text that prints as `[secret]`, and that `redact` removes from whatever other programs say. */
export class Secret {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
    if (value.length < SHORTEST_MASKED) return;
    const jsonEscaped = JSON.stringify(value).slice(1, -1);
    const slashed = value.replace(/['"\\]/g, '\\$&');
    // Apache's error log doubles backslashes and spells bytes outside ASCII as \xNN.
    const logEscaped = Buffer.from(value.replaceAll('\\', '\\\\'))
      .toString('latin1')
      .replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
    for (const spelling of [value, jsonEscaped, slashed, logEscaped]) spellings.add(spelling);
  }

  reveal(): string {
    return this.#value;
  }

  toString(): string {
    return MASK;
  }

  toJSON(): string {
    return MASK;
  }

  [inspect.custom](): string {
    return MASK;
  }
}

/** Text from the config: a `Secret` where it came from `${NAME}` or sits under a key for a password. */
export type Text = string | Secret;

export function reveal(text: Text): string {
  return text instanceof Secret ? text.reveal() : text;
}

/** JSON with its secrets in the clear, for a container's settings or a keyed digest. */
export function revealAsJson(value: unknown): string {
  // The replacer's own argument has been through toJSON, and so is masked already.
  return JSON.stringify(value, function (this: Record<string, unknown>, key, masked: unknown) {
    const original = this[key];
    return original instanceof Secret ? original.reveal() : masked;
  });
}

/** Masks every secret that this process has seen. */
export function redact(text: string): string {
  const longestFirst = [...spellings].sort((a, b) => b.length - a.length);
  return longestFirst.reduce((masked, spelling) => masked.replaceAll(spelling, MASK), text);
}
