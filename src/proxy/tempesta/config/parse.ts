import { DIRECTIVES } from './directives.js';
import { type Problems, quote } from './problems.js';
import type { Token } from './tokens.js';

export interface Directive {
  readonly name: Token;
  readonly values: readonly Token[];
  readonly attributes: readonly { readonly key: Token; readonly value: Token }[];
  readonly block: readonly Entry[] | undefined;
  /** Its syntax was already reported, so its arguments are not to be trusted. */
  readonly broken: boolean;
}

export interface Condition {
  readonly field: Token;
  readonly name: Token | undefined;
  readonly operator: Token;
  readonly operand: Token;
}

export interface Rule {
  readonly start: Token;
  readonly condition: Condition | undefined;
  readonly action: Token;
  readonly value: Token | undefined;
}

export type Entry = Directive | Rule;

// Tempesta's own blocks go three deep.
const MAX_DEPTH = 16;

/** Goes on after a mistake, from the next `;` or brace. */
export function parse(tokens: readonly Token[], problems: Problems): Entry[] {
  const root: Entry[] = [];
  const open: { brace: Token; entries: Entry[] }[] = [];
  let words: Token[] = [];
  const finish = (block?: Entry[]): void => {
    const entry = readEntry(words, block, problems);
    if (entry !== undefined) (open.at(-1)?.entries ?? root).push(entry);
    words = [];
  };
  const finishUnended = (): void => {
    const last = words.at(-1);
    if (last !== undefined) problems.error(last, 'A ";" is missing after this.');
    finish();
  };

  for (const [index, token] of tokens.entries()) {
    if (is(token, ';')) {
      if (words.length === 0) problems.error(token, 'Remove this ";". Tempesta refuses a stray one, even after "}".');
      finish();
    } else if (is(token, '{')) {
      if (open.length === MAX_DEPTH) {
        problems.error(token, `Blocks are nested deeper than the limit of ${MAX_DEPTH}.`);
        return [];
      }
      if (words.length === 0) problems.error(token, 'This block has no directive before it.');
      const entries: Entry[] = [];
      finish(entries);
      open.push({ brace: token, entries });
    } else if (is(token, '}')) {
      finishUnended();
      if (open.pop() === undefined) problems.error(token, 'This "}" closes nothing.');
    } else {
      if (beginsAnother(words, token, tokens[index + 1])) finishUnended();
      words.push(token);
    }
  }
  finishUnended();
  for (const { brace } of open) problems.error(brace, 'This "{" is never closed.');
  return root;
}

export function directivesIn(entries: readonly Entry[] | undefined, name?: string): Directive[] {
  return (entries ?? []).filter((entry) => 'name' in entry).filter((it) => name === undefined || it.name.text === name);
}

export function attributeOf({ attributes }: Directive, name: string): Token | undefined {
  return attributes.find(({ key }) => key.text.toLowerCase() === name)?.value;
}

function is(token: Token | undefined, ...symbols: string[]): boolean {
  return token?.kind === 'symbol' && symbols.includes(token.text);
}

/** Spots a forgotten `;`, which would otherwise hide the next entry and set off errors all down the file. */
function beginsAnother(words: readonly Token[], token: Token, next: Token | undefined): boolean {
  if (!token.startsLine || words.length < 2 || words.at(-1)?.kind === 'symbol' || is(next, '=')) return false;
  if (is(words.at(-2), '->')) return !is(token, '=');
  // `server` and `cookie` are names of headers too.
  if (/^(?:req|resp|cache_resp)_hdr_/.test(words[0]?.text ?? '') && !token.text.includes('_')) return false;
  return token.kind === 'word' && DIRECTIVES.has(token.text) && !is(next, '==', '!=', '~');
}

function readEntry(words: readonly Token[], block: Entry[] | undefined, problems: Problems): Entry | undefined {
  const [name, ...rest] = words;
  if (name === undefined) return undefined;
  if (name.text === 'location' && rest[0] !== undefined && is(rest[0], '~')) {
    rest[0] = { ...rest[0], kind: 'word', text: 'regex' };
  } else if (block === undefined && words.slice(0, 3).some((word) => is(word, '->', '==', '!=', '~'))) {
    if (name.text === 'cookie' || !DIRECTIVES.has(name.text)) return readRule(name, words, problems);
  }
  if (name.text === '!include') {
    problems.error(name, '!include needs a line of its own and a path, and works only in the main file.');
  } else if (!/^[a-z][\w-]*$/i.test(name.text)) {
    problems.error(name, `Expected the name of a directive, but found ${quote(name.text)}.`);
  } else return readDirective(name, rest, block, problems);
  return undefined;
}

function readDirective(
  name: Token,
  words: readonly Token[],
  block: Entry[] | undefined,
  problems: Problems,
): Directive {
  const values: Token[] = [];
  const attributes: { key: Token; value: Token }[] = [];
  const directive = { name, values, attributes, block, broken: false };
  const broken = (token: Token, message: string): Directive => {
    problems.error(token, message);
    return { ...directive, broken: true };
  };
  let next = 0;
  for (const [index, word] of words.entries()) {
    if (index < next) continue;
    if (word.kind === 'symbol') return broken(word, `Unexpected "${word.text}". Quote a value that holds it.`);
    if (is(words[index + 1], '=')) {
      const value = words[index + 2];
      if (!/^[a-z][\w-]*$/i.test(word.text)) return broken(word, 'Quote a value that holds "=".');
      if (value === undefined || value.kind === 'symbol' || value.text === '') {
        return broken(word, 'This attribute needs a value after its "=".');
      }
      attributes.push({ key: word, value });
      next = index + 3;
    } else values.push(word);
    if (values.length > 16) return broken(word, 'Tempesta takes at most 16 values in one directive.');
    if (attributes.length > 16) return broken(word, 'Tempesta takes at most 16 attributes in one directive.');
  }
  return directive;
}

function readRule(start: Token, words: readonly Token[], problems: Problems): Rule | undefined {
  let at = 0;
  const literal = (): Token | undefined => (words[at]?.kind === 'symbol' ? undefined : words[at++]);
  const symbol = (...texts: string[]): Token | undefined => (is(words[at], ...texts) ? words[at++] : undefined);
  const rule = (): Rule | string => {
    let condition: Condition | undefined;
    if (!is(start, '->')) {
      const field = literal();
      if (field === undefined) return 'a field, such as host or uri';
      const [name, operator] = [literal(), symbol('==', '!=', '~')];
      if (operator === undefined) return '"==", "!=" or "~"';
      const operand = literal();
      if (operand === undefined) return 'a value to compare with';
      condition = { field, name, operator, operand };
    }
    if (symbol('->') === undefined) return '"->" and an action';
    const action = literal();
    if (action === undefined) return 'an action';
    const [equals, value] = is(words[at], '=') ? [symbol('='), literal()] : [];
    if (equals !== undefined && value === undefined) return 'a value after "="';
    return at < words.length
      ? '";" here. Quote a value that holds "=" or a space'
      : { start, condition, action, value };
  };
  const result = rule();
  if (typeof result !== 'string') return result;
  problems.error(words[at] ?? words.at(-1) ?? start, `This rule needs ${result}.`);
  return undefined;
}
