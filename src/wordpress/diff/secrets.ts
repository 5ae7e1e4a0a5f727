import type { Row } from '../../changeset/changeset.js';
import { matchAt } from '../../formats/structured/splice.js';
import { HARMLESS_NAME, FULLY_MASKED_NAMES, SECRET_NAMES, SECRET_SHAPE, SECRET_WORD } from './secret-patterns.js';

export const MASK = '[secret]';

/** All that a value is called, from the outside in: its column, its option or meta key, and the keys on its path. */
export type Names = readonly string[];

const VALUE_NAME = /(?:^|_)val(?:ue)?$/i;
const LABEL_NAME = /(?:^|_)(?:name|key)$|^(?:id|option|setting)$/i;
const LONGEST_NAME = 255;
const SWITCH = /^(?:|0|1|yes|no|on|off|true|false)$/;
const URL_PASSWORD = /(:\\?\/\\?\/[^\s/:@"'<>]{0,200}:)([^\s/@"'<>]{1,200})(?=@)/g;
// A name and its value in text that does not decode: a query string, a shortcode, code, broken serialized data.
const NAME_HINT = /(?:pass|pwd|secret|salt|token|licen[cs]e|key|credential)[\w-]{0,40}/gi;
const ASSIGNMENTS = [
  /(\\{0,8}";s:\d{1,9}:\\{0,8}")([^]{1,10000}?)(?=\\{0,8}"[;}]|$)/y,
  /((?:\\{0,8}["'])? {0,4}(?:=>|[:=]|(?<=["']),) {0,4}\\{0,8}(?=")")((?:[^"\\]|\\(?!\\*"[,}\] ])[^]){1,10000})/y,
  /((?:\\{0,8}["'])? {0,4}(?:=>|[:=]|(?<=["']),) {0,4}\\{0,8}')([^']{1,10000})/y,
  /(=|(?<=password|[_-]key|[_-]token|[_-]secret): {0,4})([^\s"'&<>[\]\\]{1,10000})/iy,
];

export function namesOfColumn(column: string, ...rows: readonly (Row | undefined)[]): Names {
  const labels = rows.flatMap((row) => labelsOf(column, row?.keys() ?? [], (name) => row?.get(name)));
  return [column, ...labels];
}

/** `meta_value` is whatever the `meta_key` beside it says, and plugins' tables and arrays have such pairs too. */
export function labelsOf(
  key: string,
  siblings: Iterable<string>,
  valueOf: (sibling: string) => Buffer | null | undefined,
): string[] {
  if (!VALUE_NAME.test(key)) return [];
  const labels = [...siblings].filter((sibling) => LABEL_NAME.test(sibling));
  return labels.flatMap((sibling) => valueOf(sibling)?.toString('utf8', 0, LONGEST_NAME) ?? []);
}

export function isSealed(names: Names): boolean {
  return names.some((name) => FULLY_MASKED_NAMES.includes(spell(name)));
}

/** Whether the whole of `text` is a secret. An empty text or a switch such as `yes` never is. */
export function isSecret(names: Names, text: string): boolean {
  if (SWITCH.test(text)) return false;
  if (isSealed(names) || names.some(isSecretName)) return true;
  if (!/^(?:key|code|hash)$/.test(spell(names.at(-1) ?? ''))) return false;
  return looksLikeToken(text) || names.slice(1).some((name) => /licen[cs]e|api|auth|secret|token/.test(spell(name)));
}

/** A key of an array can be a token too. */
export function showKey(names: Names, key: string): string {
  return looksLikeToken(key) && names.some(isSecretName) ? MASK : scrub(key).text;
}

/** Masks the secrets inside a text, and lists them. */
export function scrub(original: string): { text: string; found: string[] } {
  const found: string[] = [];
  const hide = (secret: string): string => {
    found.push(secret);
    return MASK;
  };
  const text = scrubAssignments(original, hide)
    .replace(SECRET_SHAPE, hide)
    .replace(URL_PASSWORD, (_, start: string, password: string) => start + hide(password));
  return { text, found };
}

function scrubAssignments(text: string, hide: (secret: string) => string): string {
  let [result, done] = ['', 0];
  for (const { 0: hint, index } of text.matchAll(NAME_HINT)) {
    if (index < done) continue;
    const end = index + hint.length;
    const [, separator = '', value] = assignmentAt(text, end) ?? [];
    if (value === undefined) continue;
    const start = /[\w-]*$/.exec(text.slice(Math.max(0, index - 40), index))?.[0] ?? '';
    if (!isSecret([start + hint], value)) continue;
    result += text.slice(done, end) + separator + hide(value);
    done = end + separator.length + value.length;
  }
  return result + text.slice(done);
}

function assignmentAt(text: string, at: number): RegExpExecArray | undefined {
  for (const pattern of ASSIGNMENTS) {
    const match = matchAt(pattern, text, at);
    if (match) return match;
  }
  return undefined;
}

export function isSecretName(name: string): boolean {
  const spelled = spell(name);
  return SECRET_NAMES.includes(spelled) || (SECRET_WORD.test(spelled) && !HARMLESS_NAME.test(spelled));
}

export function looksRandom(text: string): boolean {
  return /^[\w+/=.:-]{16,4000}$/.test(text) && /\d/.test(text) && /[a-z]/i.test(text);
}

// Advanced Custom Fields calls the ids of its fields keys.
function looksLikeToken(text: string): boolean {
  return looksRandom(text) && !/^(?:field|group|layout)_/.test(text);
}

export function spell(name: string): string {
  return name
    .slice(0, LONGEST_NAME)
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '_')
    .replace(/^_|_$/g, '');
}
