import { UsageError } from '../core/errors.js';

// A script in JavaScript has no compiler to stop it, and an ignored `dryRun: true` would deploy.

interface Rule {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

const STRING: Rule = { expected: 'a string', accepts: (value) => typeof value === 'string' };
const BOOLEAN: Rule = { expected: 'true or false', accepts: (value) => typeof value === 'boolean' };
const INTEGER: Rule = { expected: 'a whole number', accepts: Number.isInteger };
const OBJECT: Rule = { expected: 'an object', accepts: (value) => typeof value === 'object' && value !== null };

const RULES = {
  reporter: OBJECT,
  signal: { expected: 'an AbortSignal', accepts: (value) => value instanceof AbortSignal },
  confirm: { expected: 'true, false or a function', accepts: (value) => /^(boolean|function)$/.test(typeof value) },
  db: oneOf('merge', 'replace', 'keep'),
  onConflict: oneOf('stop', 'git', 'live'),
  commit: BOOLEAN,
  discard: BOOLEAN,
  force: BOOLEAN,
  forwardOnly: BOOLEAN,
  pull: BOOLEAN,
  push: BOOLEAN,
  sideEffects: BOOLEAN,
  skipHooks: BOOLEAN,
  output: STRING,
  ref: STRING,
  schema: STRING,
  release: INTEGER,
  to: INTEGER,
} satisfies Record<string, Rule>;

export type OptionName = keyof typeof RULES;

/** Refuses a value of the wrong type, and any option but `own` and those that every method takes. */
export function checkOptions(options: object, own: readonly OptionName[]): void {
  check('The options', options, OBJECT);
  const known: readonly OptionName[] = [...own, 'reporter', 'signal', 'confirm'];
  for (const [key, value] of Object.entries(options)) {
    const name = known.find((each) => each === key);
    if (name === undefined) throw badUsage(`There is no option "${key}" here. The options are ${known.join(', ')}.`);
    if (value !== undefined) check(`The option "${name}"`, value, RULES[name]);
  }
}

/** Each key is an argument's name. */
export function checkStrings(values: Readonly<Record<string, unknown>>): void {
  for (const [name, value] of Object.entries(values)) check(`The ${name}`, value, STRING);
}

export function checkStringList(name: string, values: unknown): void {
  const accepts = (list: unknown): boolean => Array.isArray(list) && list.every((each) => typeof each === 'string');
  check(`The ${name}`, values, { expected: 'an array of strings', accepts });
}

function oneOf(...choices: unknown[]): Rule {
  return { expected: `one of ${choices.join(', ')}`, accepts: (value) => choices.includes(value) };
}

function check(subject: string, value: unknown, rule: Rule): void {
  if (rule.accepts(value)) return;
  const given = typeof value === 'string' ? `"${value}"` : `a value of type ${value === null ? 'null' : typeof value}`;
  throw badUsage(`${subject} must be ${rule.expected}, not ${given}.`);
}

function badUsage(message: string): UsageError {
  return new UsageError('bad-usage', message, { hint: 'docs/library.md lists the methods and their options.' });
}
