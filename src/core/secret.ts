import { inspect } from 'node:util';

const MASK = '[secret]';
// Masking shorter values would shred ordinary words and numbers, and the gaps would give the value away.
const SHORTEST_MASKED = 4;
const LOG_ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const spellings = new Set<string>();

/** Text that prints as `[secret]`, and that `redact` removes from whatever other programs say. */
export class Secret {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
    if (value.length < SHORTEST_MASKED) return;
    for (const spelling of spellingsOf(value)) spellings.add(spelling).add(asApacheLogs(spelling));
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

/** As it is, in JSON, and as PHP's json_encode, addslashes and var_export write it. */
function spellingsOf(value: string): string[] {
  const json = JSON.stringify(value).slice(1, -1);
  const phpJson = json.replaceAll('/', '\\/').replace(/[\x80-\uffff]/g, (unit) => `\\u${hex(unit, 4)}`);
  return [value, json, phpJson, value.replace(/['"\\]/g, '\\$&'), value.replace(/['\\]/g, '\\$&')];
}

function asApacheLogs(text: string): string {
  return Buffer.from(text)
    .toString('latin1')
    .replace(/[^ -~]|\\/g, (byte) => LOG_ESCAPES[byte] ?? `\\x${hex(byte, 2)}`);
}

function hex(character: string, digits: number): string {
  return character.charCodeAt(0).toString(16).padStart(digits, '0');
}
