import { isUtf8 } from 'node:buffer';
import { SECRET_SHAPE } from '../diff/secret-patterns.js';
import { isSealed, isSecretName, looksRandom, type Names, scrub, spell } from '../diff/secrets.js';
import {
  BESIDE_PERSON,
  CERTAIN_SECRET_NAME,
  CHOICE_NAME,
  LAYOUT_META,
  PERSON_COLUMN,
  PERSONAL_NAME,
  WORDING_NAME,
} from './guess-patterns.js';
import type { FakeKind } from '../recipes/recipe.js';

/** The kind of content that holds a value. The more visible it is, the more a wrong guess costs, so fewer are made. */
export type ContentKind = 'plugin' | 'settings' | 'appearance' | 'meta' | 'prose';

export interface ValueContext {
  readonly content: ContentKind;
  /** The names that lead to the value, outermost first. */
  readonly names: Names;
  /** Whether the value is inside a serialized or JSON value. */
  readonly isNested: boolean;
  /** Whether the value's table or array describes a person. */
  readonly isBesidePerson: boolean;
}

const SWITCH = /^(?:|0|1|yes|no|on|off|true|false)$/i;
// `logo@2x.png` is a file.
const ADDRESS = String.raw`[\w.+'-]{1,64}@(?![\d.]+x[.-])(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,24}`;
const EMAIL = new RegExp(`^${ADDRESS}$`, 'i');
const HOLDS_EMAIL = new RegExp(ADDRESS, 'i');
// Links, colours, dates, and the ids that Advanced Custom Fields and Ninja Forms give their fields.
const ORDINARY = /^(?:https?:\/\/|\/[\w-]+\/|#[\da-f]+$|rgba?\(|\d{4}-\d\d-\d\d|(?:field|group|layout)_)|_\d{13}$/i;
// Words, perhaps with a counter or a time after them: `scheme-default-3`.
const SLUG = /^[a-z]{1,15}(?:[_-][a-z]{1,15}){0,5}(?:[_-](?:\d{1,3}|\d{13}))?$/;
// Not secret inside a longer text: an embedded map's key, which every visitor gets, and a mail template's placeholders.
const NO_SECRET = /^(?:AIza|\{[\w{]|%\w+%|PASSWORD$)/;

export function isSwitch(text: string): boolean {
  return SWITCH.test(text);
}

export function isEmail(text: string): boolean {
  return text.length < 255 && EMAIL.test(text);
}

export function isPersonColumn(name: string): boolean {
  return PERSON_COLUMN.test(spell(name)) || PERSONAL_NAME.test(spell(name));
}

/** Guesses whether a text that no rule names must stay on production. If so, returns the kind of fake for it. */
export function guess(context: ValueContext, text: string): FakeKind | undefined {
  if (isSwitch(text)) return undefined;
  if (isNamedSecret(context, text) || holdsSecret(context.content, text)) return 'secret';
  return guessPersonal(context, text);
}

/** Whether an array's key is itself a secret or personal data. */
export function isPrivateKey({ content, names }: ValueContext, key: string): boolean {
  if (content === 'prose' || content === 'appearance') return false;
  return isEmail(key) || (looksRandom(key) && (isSealed(names) || /token/i.test(names.join())));
}

function guessPersonal({ content, names, isNested, isBesidePerson }: ValueContext, text: string): FakeKind | undefined {
  if (content === 'prose' || content === 'appearance' || (isNested && names.some((name) => LAYOUT_META.test(name))))
    return undefined;
  if (text.length < 2000 && text.split(/[,;]/).every((part) => isEmail(part.trim()))) return 'email';
  const name = ownName(names);
  if (isBesidePerson && (PERSON_COLUMN.test(name) || BESIDE_PERSON.test(name))) return 'text';
  if (PERSONAL_NAME.test(name) && text.length > 3) return 'text';
  return content === 'plugin' && text.includes('@') && !text.includes('<') && HOLDS_EMAIL.test(text)
    ? 'text'
    : undefined;
}

function isNamedSecret({ content, names }: ValueContext, text: string): boolean {
  const name = ownName(names);
  if (text.length < 4 || (ORDINARY.test(text) && !isPassword(name, text))) return false;
  if (CERTAIN_SECRET_NAME.test(name) && isSecretName(name) && !WORDING_NAME.test(name)) return true;
  // Recovery codes may be stored as raw bytes, under a name that is also an everyday word.
  if (name.endsWith('recovery') && (looksRandom(text) || !isUtf8(Buffer.from(text, 'latin1')))) return true;
  if (/\s/.test(text)) return false;
  if (CHOICE_NAME.test(name) && SLUG.test(text) && names.filter(isSecretName).every((each) => spell(each) === name))
    return false;
  // A theme's or a widget's own name may contain any word, so it is skipped.
  const isNamed = (content === 'appearance' ? names.slice(2) : names).some(isSecretName);
  if (content !== 'settings') return isNamed && looksRandom(text);
  return isNamed ? text.length >= 8 && !/^\d{10}$/.test(text) : name === 'key' && looksRandom(text);
}

/** Whether a value is a password. It can look like anything but a link to a page or the id of a form field. */
function isPassword(name: string, text: string): boolean {
  return /(?:^|_)(?:smtp|ftp|db|api|app)_pass(?:word)?$/.test(name) && !/^(?:https?:|field_[\da-f]{13}$)/.test(text);
}

function holdsSecret(content: ContentKind, text: string): boolean {
  if (text.length < 12) return false;
  const isMarkup = text.includes('<') && !/^[aO]:\d+:/.test(text);
  const found = content === 'prose' || isMarkup ? (text.match(SECRET_SHAPE) ?? []) : scrub(text).found;
  return found.some((secret) => secret === text || !NO_SECRET.test(secret));
}

function ownName(names: Names): string {
  return spell(names.findLast((name) => !/^(?:\d+|value)$/.test(name)) ?? '');
}
