import { closingBracket, isName, outsideBrackets, readName, skipKeys, splitAtCommas, type Tokens } from './tokens.js';

export interface Column {
  readonly name: string;
  /** The type in lower case and without its size: `bigint`, `varchar`. */
  readonly type: string;
  readonly holds: 'integer' | 'number' | 'bits' | 'binary' | 'text';
  /** The column's character set or else its table's, if the dump gives one. */
  readonly charset: string | undefined;
  readonly isNullable: boolean;
  readonly isAutoIncrement: boolean;
  readonly isGenerated: boolean;
  /** Whether the column is INVISIBLE, so that an INSERT without a column list gives it no value. */
  readonly isInvisible: boolean;
}

export interface Table {
  readonly name: string;
  /** The table's columns. Empty if the dump has rows for the table but no CREATE TABLE. */
  readonly columns: readonly Column[];
  /** The primary key's column names. Empty if there is no primary key. */
  readonly primaryKey: readonly string[];
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly definition: Definition;
}

/** A CREATE TABLE statement, with later ALTER TABLE statements folded in. */
export interface Definition {
  readonly columns: readonly Tokens[];
  /** Keys and constraints. */
  readonly keys: readonly Tokens[];
  /** The table options, which follow the closing bracket. */
  readonly options: Tokens;
}

const KEY_WORDS = ['PRIMARY', 'UNIQUE', 'KEY', 'INDEX', 'FULLTEXT', 'SPATIAL', 'CONSTRAINT', 'FOREIGN', 'CHECK'];
const BINARY_TYPES = /blob$|binary$|^(?:geom|(?:multi)?(?:point|linestring|polygon)$|vector$)/;

/** Reads a CREATE TABLE that lists its columns, as opposed to one with LIKE or SELECT. */
export function parseCreateTable(tokens: Tokens): Table | undefined {
  const keyword = skipKeys(tokens, 1, ['OR', 'REPLACE']);
  if (tokens[0]?.key !== 'CREATE' || tokens[keyword]?.key !== 'TABLE') return undefined;
  const target = readName(tokens, skipKeys(tokens, keyword + 1, ['IF', 'NOT', 'EXISTS']));
  if (target === undefined || tokens[target.next]?.key !== '(') return undefined;
  const close = closingBracket(tokens, target.next);
  if (close < 0 || tokens[target.next + 1]?.key === 'LIKE' || tokens.some(({ key }) => key === 'SELECT'))
    return undefined;
  const parts = splitAtCommas(tokens.slice(target.next + 1, close));
  return describeTable(target.name, {
    columns: parts.filter((part) => !isKeyDefinition(part)),
    keys: parts.filter(isKeyDefinition),
    options: tokens.slice(close + 1),
  });
}

export function unknownTable(name: string): Table {
  return describeTable(name, { columns: [], keys: [], options: [] });
}

export function describeTable(name: string, definition: Definition): Table {
  const tableCharset = charsetOf(definition.options);
  const columns = definition.columns.map((tokens) => describeColumn(tokens, tableCharset));
  const keysOf = (word: string): string[][] => [
    ...definition.columns.filter((tokens) => hasWord(tokens, word)).map((tokens) => [tokens[0]?.text ?? '']),
    ...definition.keys.filter((tokens) => hasWord(tokens, word)).map((tokens) => keyColumns(tokens, columns)),
  ];
  const uniqueKeys = keysOf('UNIQUE').filter((key) => key.length > 0);
  return { name, columns, primaryKey: keysOf('PRIMARY')[0] ?? [], uniqueKeys, definition };
}

export function isKeyDefinition(tokens: Tokens): boolean {
  const [first, second] = tokens;
  return KEY_WORDS.includes(first?.key ?? '') || (first?.key === 'PERIOD' && second?.key === 'FOR');
}

/** Compares column names, which ignore case. */
export function sameName(a: string | undefined, b: string | undefined): boolean {
  return a?.toLowerCase() === b?.toLowerCase();
}

export function indexOfName(names: readonly string[], name: string): number {
  return names.findIndex((each) => sameName(each, name));
}

export function findColumn(columns: readonly Column[], name: string): Column | undefined {
  return columns.find((column) => sameName(column.name, name));
}

/** The keys that can tell every row from the others: the primary key, then the unique keys that allow no NULL. */
export function identifyingKeys({ columns, primaryKey, uniqueKeys }: Table): (readonly string[])[] {
  const isRequired = (name: string): boolean => findColumn(columns, name)?.isNullable === false;
  return [primaryKey, ...uniqueKeys.filter((key) => key.every(isRequired))].filter((key) => key.length > 0);
}

export function hasWord(tokens: Tokens, word: string): boolean {
  return outsideBrackets(tokens).some(({ key }) => key === word);
}

/** The value of `NAME [=] value` among a table's options or a column's attributes. */
export function settingOf(tokens: Tokens, ...names: string[]): string | undefined {
  const outer = outsideBrackets(tokens).filter(({ key }) => key !== '=');
  const at = outer.findLastIndex((_, index) => names.every((name, offset) => outer[index + offset]?.key === name));
  return at < 0 ? undefined : outer[at + names.length]?.text;
}

export function charsetOf(tokens: Tokens): string | undefined {
  const named = settingOf(tokens, 'CHARACTER', 'SET') ?? settingOf(tokens, 'CHARSET');
  return (named ?? settingOf(tokens, 'COLLATE')?.split('_')[0])?.toLowerCase();
}

function describeColumn(tokens: Tokens, tableCharset: string | undefined): Column {
  const type = tokens[1]?.text.toLowerCase() ?? '';
  const attributes = outsideBrackets(tokens.slice(2));
  const charset = charsetOf(attributes) ?? tableCharset;
  const isNotNull = attributes.some(({ key }, at) => key === 'NOT' && attributes[at + 1]?.key === 'NULL');
  return {
    name: tokens[0]?.text ?? '',
    type,
    holds: classify(type, charset),
    charset,
    isNullable: !isNotNull && !hasWord(attributes, 'PRIMARY'),
    isAutoIncrement: hasWord(attributes, 'AUTO_INCREMENT'),
    isGenerated: hasWord(attributes, 'AS'),
    isInvisible: hasWord(attributes, 'INVISIBLE'),
  };
}

function classify(type: string, charset: string | undefined): Column['holds'] {
  if (/^(?:(?:tiny|small|medium|big)?int|integer|bool|boolean|serial)$/.test(type)) return 'integer';
  if (/^(?:decimal|dec|numeric|fixed|float|double|real)$/.test(type)) return 'number';
  if (type === 'bit') return 'bits';
  return BINARY_TYPES.test(type) || (charset === 'binary' && /char$|text$/.test(type)) ? 'binary' : 'text';
}

/** The column names of a key. Empty for a key on an expression. */
export function keyColumns(tokens: Tokens, columns: readonly Column[]): string[] {
  const open = tokens.findIndex(({ key }) => key === '(');
  const firsts = splitAtCommas(tokens.slice(open + 1, closingBracket(tokens, open))).map((part) => part[0]);
  if (!firsts.every(isName)) return [];
  return firsts.map(({ text }) => findColumn(columns, text)?.name ?? text);
}
