import { isUtf8 as isValidUtf8, isAscii } from 'node:buffer';
import { readRow, type RowsSegment } from '../sql/segment.js';
import { quote } from '../sql/strings.js';
import type { Column } from '../sql/table.js';
import { valueOf, type Literal } from '../sql/values.js';
import { isUtf8Charset } from './layout-file.js';

const INTEGER = /^(?:0|-?[1-9]\d*)$/;
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
/** An expression that matches this depends on the statements around it, or would not fit on one line. */
const NOT_MOVABLE = /[@\r\n]|\b(?:SELECT|LAST_INSERT_ID|NEXTVAL)\b/i;

/** The columns that a dump folder stores values for: all but the generated ones. */
export function storedColumns(columns: readonly Column[]): Column[] {
  return columns.filter((column) => !column.isGenerated);
}

/**
 * Returns a function that prints a segment's rows in canonical form, whichever tool wrote them. The function returns
 * `undefined` for a row that cannot be moved within the dump, such as one whose id the server picks.
 */
export function rowPrinter(segment: RowsSegment): (start: number) => string | undefined {
  const { insert, session } = segment;
  if (insert.columns.includes(undefined)) return () => undefined;
  const keepsZero = session.sqlMode?.includes('NO_AUTO_VALUE_ON_ZERO') ?? false;
  const slots = storedColumns(insert.table.columns).map((column) => ({
    column,
    index: insert.columns.indexOf(column),
    isKey: insert.table.primaryKey.includes(column.name),
  }));

  return (start) => {
    const literals = readRow(segment, start);
    let tuple = '';
    for (const { column, index, isKey } of slots) {
      const literal = literals[index];
      const text = literal ? printValue(segment, literal, column) : 'DEFAULT';
      if (text === undefined || (isKey && text === 'DEFAULT')) return undefined;
      if (column.isAutoIncrement && (!INTEGER.test(text) || (text === '0' && !keepsZero))) return undefined;
      tuple += tuple === '' ? text : `,${text}`;
    }
    return `(${tuple})`;
  };
}

function printValue({ bytes, session }: RowsSegment, literal: Literal, column: Column): string | undefined {
  if (literal.kind === 'bare') {
    const text = bytes.toString('latin1', literal.start, literal.end);
    // The expression's strings would be read differently under the dump folder's settings.
    return /['"]/.test(text) && (!session.backslashEscapes || session.ansiQuotes) ? undefined : printBare(text, column);
  }
  const value = valueOf(bytes, literal, session) ?? Buffer.alloc(0);
  if (column.holds === 'binary') return printHex(value);
  if (column.holds === 'bits') return printBits(BigInt(`0x0${value.toString('hex')}`));
  if (column.holds === 'text') return printText(value, literal, column, session.charset);
  if (literal.kind !== 'string') return printHex(value);
  const text = value.toString('latin1');
  return (column.holds === 'integer' ? /^-?\d+$/ : NUMBER).test(text) ? printBare(text, column) : printQuoted(value);
}

function printBare(text: string, { holds, type }: Column): string | undefined {
  if (INTEGER.test(text)) {
    if (holds === 'bits' && !text.startsWith('-')) return printBits(BigInt(text));
    // To an ENUM or a date a number means something other than its digits.
    return holds === 'text' && (/char$|text$/.test(type) || (type === 'year' && text.length === 4))
      ? `'${text}'`
      : text;
  }
  if (holds === 'integer' && /^-?\d+$/.test(text)) return BigInt(text).toString();
  if (/^(?:NULL|DEFAULT)$/i.test(text)) return text.toUpperCase();
  return text === '' || NOT_MOVABLE.test(text) ? undefined : text;
}

/** The server converts a quoted string to the column's character set, but stores hex as it is. */
function printText(value: Buffer, { kind, introducer }: Literal, column: Column, charset: string): string {
  const source = introducer ?? (kind === 'string' ? charset : 'binary');
  if (source === charset && kind === 'string') return printQuoted(value);
  const meant = source === 'binary' ? column.charset : source;
  const isWide = /^(?:ucs2|utf16|utf32)/.test(meant ?? '');
  const isSame = isUtf8Charset(meant) && isUtf8Charset(charset) ? isValidUtf8(value) : meant === charset;
  // INET6 and UUID columns read binary strings differently from text.
  const isTextual = source !== 'binary' || /char$|text$/.test(column.type);
  if (value.length === 0 || (isTextual && !isWide && (isSame || isAscii(value)))) return printQuoted(value);
  return source === 'binary' ? printHex(value) : `_${source} ${printHex(value)}`;
}

export function printQuoted(value: Buffer): string {
  return quote(value).toString('latin1');
}

export function printHex(value: Buffer): string {
  return value.length === 0 ? "''" : `0x${value.toString('hex').toUpperCase()}`;
}

export function printBits(value: bigint): string {
  return `b'${value.toString(2)}'`;
}
