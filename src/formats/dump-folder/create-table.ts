import { withoutCounter } from '../sql/alter-table.js';
import { nameEncoding } from '../sql/strings.js';
import { charsetOf, hasWord, settingOf, type Column, type Table } from '../sql/table.js';
import { closingBracket, isName, outsideBrackets, type Token, type Tokens } from '../sql/tokens.js';
import { printName, printString } from './layout-file.js';

/** The collation that a server means when it prints none. Newer servers have other defaults. */
const IMPLIED_COLLATIONS = new Map([
  ['ascii', 'ascii_general_ci'],
  ['latin1', 'latin1_swedish_ci'],
  ['utf8mb3', 'utf8mb3_general_ci'],
  ['utf8mb4', 'utf8mb4_general_ci'],
]);
/** The default display widths, signed and unsigned. MariaDB prints them, and MySQL 8 does not. */
const IMPLIED_WIDTHS = new Map([
  ['tinyint', ['4', '3']],
  ['smallint', ['6', '5']],
  ['mediumint', ['9', '8']],
  ['int', ['11', '10']],
  ['bigint', ['20', '20']],
  ['year', ['4', '4']],
]);
const KEYWORDS = new Set(
  'NOT NULL DEFAULT AUTO_INCREMENT COMMENT ON UPDATE PRIMARY UNIQUE KEY FULLTEXT SPATIAL USING BTREE'.split(' '),
);
const KEY_ORDER = ['PRIMARY', 'UNIQUE', 'KEY', 'INDEX', 'SPATIAL', 'FULLTEXT', 'FOREIGN'];

/** Prints a table's definition in one canonical form, whichever server and tool wrote it. */
export function printCreateTable({ name, columns, definition }: Table, charset: string): string {
  const collation = collationOf(definition.options);
  const rank = (key: Tokens): number => {
    const at = KEY_ORDER.findIndex((word) => key[0]?.key === word || key[2]?.key === word);
    return at < 0 ? KEY_ORDER.length : at;
  };
  const lines = [
    ...columns.map((column, at) => normalizeColumn(definition.columns[at] ?? [], column, collation)),
    ...definition.keys.toSorted((a, b) => rank(a) - rank(b)).map(normalizeKey),
  ].map((tokens) => `  ${printTokens(tokens, charset)}`);
  const options = printTokens(normalizeOptions(definition.options), charset);
  const quoted = printName(name, charset);
  return `DROP TABLE IF EXISTS ${quoted};\nCREATE TABLE ${quoted} (\n${lines.join(',\n')}\n)${options && ` ${options}`};`;
}

function normalizeColumn(tokens: Tokens, column: Column, tableCollation: string | undefined): Tokens {
  const [name, type] = tokens;
  if (name === undefined || type === undefined) return tokens;
  const sizeEnd = tokens[2]?.key === '(' ? closingBracket(tokens, 2) + 1 : 2;
  const size = tokens.slice(2, sizeEnd);
  const attributes = tokens.slice(sizeEnd);
  const impliedWidth = IMPLIED_WIDTHS.get(column.type)?.[Number(hasWord(attributes, 'UNSIGNED'))];
  return [
    { ...name, kind: 'name' },
    { ...type, text: column.type },
    ...(impliedWidth !== undefined && size[1]?.text === impliedWidth ? [] : size),
    ...normalizeAttributes(attributes, column, tableCollation),
  ];
}

function normalizeAttributes(tokens: Tokens, column: Column, tableCollation: string | undefined): Tokens {
  const collation = collationOf(tokens);
  const isCollated = collation !== undefined && collation.startsWith(`${modernName(charsetOf(tokens) ?? '')}_`);
  let collate = collation === tableCollation ? [] : [newWord('COLLATE'), newWord(collation ?? '')];
  return rewrite(tokens, (token, next, previous) => {
    const { key } = token;
    if (isCollated && ['CHARACTER', 'CHARSET', 'COLLATE'].includes(key)) {
      const replacement = collate;
      collate = [];
      return [key === 'CHARACTER' ? 3 : 2, replacement];
    }
    if (key === 'DEFAULT' && next[0]?.key === 'NULL') return [2, []];
    if (key === 'NULL' && previous?.key !== 'NOT' && column.type !== 'timestamp') return [1, []];
    if (key === 'UNSIGNED' || key === 'ZEROFILL') return [1, [newWord(key.toLowerCase())]];
    if (key === 'CURRENT_TIMESTAMP') return next[1]?.key === ')' ? [3, [newWord(key)]] : [1, [{ ...token, text: key }]];
    const isNumeric = column.holds === 'integer' || column.holds === 'number';
    const isNumber = isNumeric && previous?.key === 'DEFAULT' && /^-?\d+(?:\.\d+)?$/.test(token.text);
    return isNumber ? [1, [newWord(token.text)]] : undefined;
  });
}

function normalizeKey(tokens: Tokens): Tokens {
  const open = tokens.findIndex(({ key }) => key === '(');
  if (!KEY_ORDER.includes(tokens[0]?.key ?? '') || open < 0) return tokens;
  const quoteWord = (token: Token, at: number): Token => {
    const isColumn = at > open && at < closingBracket(tokens, open) && /^[(,]$/.test(tokens[at - 1]?.key ?? '');
    const isKeyName = at === open - 1 && !KEYWORDS.has(token.key) && !/^(?:INDEX|HASH)$/.test(token.key);
    const isPlain = isName(token) && !/^\d+$/.test(token.text) && tokens[open + 1]?.key !== '(';
    return isPlain && (isColumn || isKeyName) ? { ...token, kind: 'name' } : token;
  };
  const spaced = tokens.map((token, at) => (at === open ? { ...token, start: -1 } : quoteWord(token, at)));
  return rewrite(spaced, (token) => (token.key === 'INDEX' ? [1, [newWord('KEY')]] : undefined));
}

function normalizeOptions(options: Tokens): Tokens {
  const engine = settingOf(options, 'ENGINE');
  const charset = charsetOf(options);
  const collation = collationOf(options);
  const rest = rewrite(withoutCounter(options), ({ key, version }, next) => {
    if (key === 'DEFAULT' && /^(?:CHARSET|CHARACTER|COLLATE)$/.test(next[0]?.key ?? '')) return [1, []];
    if (!/^(?:ENGINE|CHARSET|CHARACTER|COLLATE)$/.test(key) || (key === 'ENGINE' && version)) return undefined;
    const words = key === 'CHARACTER' ? 2 : 1;
    return [words + (next[words - 1]?.key === '=' ? 2 : 1), []];
  });
  const known = [
    engine && `ENGINE=${engine}`,
    charset && `DEFAULT CHARSET=${modernName(charset)}`,
    collation && `COLLATE=${collation}`,
  ];
  return [...known.flatMap((text) => (text ? [newWord(text)] : [])), ...rest];
}

/** Lets `rule` replace runs of tokens outside brackets. It returns the run's length and its replacement. */
function rewrite(
  tokens: Tokens,
  rule: (token: Token, next: Tokens, previous: Token | undefined) => readonly [number, Tokens] | undefined,
): Tokens {
  const outer = new Set(outsideBrackets(tokens));
  const result: Token[] = [];
  for (let at = 0, token = tokens[0]; token !== undefined; token = tokens[at]) {
    const isOuter = outer.has(token);
    const kept = isOuter && token.kind === 'word' && KEYWORDS.has(token.key) ? { ...token, text: token.key } : token;
    const [length, replacement] = (isOuter && rule(token, tokens.slice(at + 1, at + 3), tokens[at - 1])) || [1, [kept]];
    result.push(...replacement);
    at += length;
  }
  return result;
}

function collationOf(tokens: Tokens): string | undefined {
  const named = settingOf(tokens, 'COLLATE')?.toLowerCase();
  if (named !== undefined) return modernName(named);
  // The attribute BINARY picks the character set's binary collation.
  return hasWord(tokens, 'BINARY') ? undefined : IMPLIED_COLLATIONS.get(modernName(charsetOf(tokens) ?? ''));
}

function modernName(name: string): string {
  return name.replace(/^utf8(?=_|$)/, 'utf8mb3');
}

/** Prints tokens on one line, with one space wherever the source had any, except around commas and inside brackets. */
function printTokens(tokens: Tokens, charset: string): string {
  let text = '';
  let previous: Token | undefined;
  for (const token of tokens) {
    if (token.version !== previous?.version) {
      if (previous?.version) text += ' */';
      text += token.version ? ` ${token.version} ` : ' ';
    } else if (previous && isSpaced(previous, token)) text += ' ';
    text += printToken(token, charset);
    previous = token;
  }
  return (previous?.version ? `${text} */` : text).trimStart();
}

/** A new word token, which is printed with a space on each side. */
function newWord(text: string): Token {
  return { kind: 'word', text, key: text.toUpperCase(), start: -1, end: -2, version: undefined };
}

function isSpaced(previous: Token, token: Token): boolean {
  return previous.end !== token.start && !['(', ','].includes(previous.key) && ![')', ','].includes(token.key);
}

function printToken({ kind, text }: Token, charset: string): string {
  if (kind === 'name') return printName(text, charset);
  return kind === 'string' ? printString(text) : Buffer.from(text, nameEncoding(charset)).toString('latin1');
}
