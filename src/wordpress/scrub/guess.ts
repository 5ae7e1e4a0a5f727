import { isSealed, isSecretName, looksRandom, type Names, scrub, spell } from '../diff/secrets.js';
import {
  BESIDE_PERSON,
  CERTAIN_SECRET_NAME,
  type FakeKind,
  LAYOUT_META,
  PERSON_COLUMN,
  PERSONAL_NAME,
  WORDING_NAME,
} from '../presets/personal.js';
import { SECRET_SHAPE } from '../presets/secrets.js';

/** Where a value stands. The more it shows on the site's pages, the more a wrong guess costs, and the fewer are made. */
export type Ground = 'plugin' | 'settings' | 'looks' | 'meta' | 'prose';

export interface Spot {
  readonly ground: Ground;
  /** From the outside in. */
  readonly names: Names;
  /** It lies inside a serialized or JSON value. */
  readonly isNested: boolean;
  /** Its table or its array describes a person. */
  readonly isBesidePerson: boolean;
}

const SWITCH = /^(?:|0|1|yes|no|on|off|true|false)$/i;
// `logo@2x.png` is a file.
const ADDRESS = String.raw`[\w.+'-]{1,64}@(?![\d.]+x[.-])(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,24}`;
const EMAIL = new RegExp(`^${ADDRESS}$`, 'i');
const HOLDS_EMAIL = new RegExp(ADDRESS, 'i');
// Links, colours, dates, and the ids that Advanced Custom Fields and Ninja Forms give their fields.
const ORDINARY = /^(?:https?:\/\/|\/[\w-]+\/|#[\da-f]+$|rgba?\(|\d{4}-\d\d-\d\d|(?:field|group|layout)_)|_\d{13}$/i;
// Inside a longer text: the key of an embedded map, which every visitor gets, and a mail template's placeholders.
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

/** What a text that no rule names seems to be, if that must stay on production. */
export function guess(spot: Spot, text: string): FakeKind | undefined {
  if (isSwitch(text)) return undefined;
  if (isNamedSecret(spot, text) || holdsSecret(spot.ground, text)) return 'secret';
  return guessPersonal(spot, text);
}

/** Whether an array's key is itself what must stay behind. */
export function isPrivateKey({ ground, names }: Spot, key: string): boolean {
  if (ground === 'prose' || ground === 'looks') return false;
  return isEmail(key) || (looksRandom(key) && (isSealed(names) || /token/i.test(names.join())));
}

function guessPersonal({ ground, names, isNested, isBesidePerson }: Spot, text: string): FakeKind | undefined {
  if (ground === 'prose' || ground === 'looks' || (isNested && names.some((name) => LAYOUT_META.test(name))))
    return undefined;
  if (text.length < 2000 && text.split(/[,;]/).every((part) => isEmail(part.trim()))) return 'email';
  const name = ownName(names);
  if (isBesidePerson && (PERSON_COLUMN.test(name) || BESIDE_PERSON.test(name))) return 'text';
  if (PERSONAL_NAME.test(name) && text.length > 3) return 'text';
  return ground === 'plugin' && text.includes('@') && !text.includes('<') && HOLDS_EMAIL.test(text)
    ? 'text'
    : undefined;
}

function isNamedSecret({ ground, names }: Spot, text: string): boolean {
  const name = ownName(names);
  if (text.length < 4 || (ORDINARY.test(text) && !isPassword(name, text))) return false;
  if (CERTAIN_SECRET_NAME.test(name) && isSecretName(name) && !WORDING_NAME.test(name)) return true;
  if (/\s/.test(text)) return false;
  // A theme's or a widget's own name may speak of anything.
  const isNamed = (ground === 'looks' ? names.slice(2) : names).some(isSecretName);
  if (ground !== 'settings') return isNamed && looksRandom(text);
  return isNamed ? text.length >= 8 && !/^\d{10}$/.test(text) : name === 'key' && looksRandom(text);
}

/** A password can look like anything. But a link to a page about one, or the id of a field for one, is none. */
function isPassword(name: string, text: string): boolean {
  return /(?:^|_)(?:smtp|ftp|db|api|app)_pass(?:word)?$/.test(name) && !/^(?:https?:|field_[\da-f]{13}$)/.test(text);
}

function holdsSecret(ground: Ground, text: string): boolean {
  if (text.length < 12) return false;
  const isMarkup = text.includes('<') && !/^[aO]:\d+:/.test(text);
  const found = ground === 'prose' || isMarkup ? (text.match(SECRET_SHAPE) ?? []) : scrub(text).found;
  return found.some((secret) => secret === text || !NO_SECRET.test(secret));
}

function ownName(names: Names): string {
  return spell(names.findLast((name) => !/^(?:\d+|value)$/.test(name)) ?? '');
}
