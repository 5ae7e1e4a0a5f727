import { isAscii } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { decodeLatin1 } from '../formats/sql/latin1.js';
import type { Syntax } from '../formats/sql/scan.js';
import type { Column, Table } from '../formats/sql/table.js';
import { outsideBrackets } from '../formats/sql/tokens.js';
import { valueOf, type Literal } from '../formats/sql/values.js';
import { toUtf8, type ByteString } from '../formats/structured/splice.js';
import type { Value } from './changeset.js';

/** `undefined` is a value that only a server knows. */
export type Canonical = ByteString | null | undefined;

/** The statement that a literal stands in. */
interface Source {
  readonly bytes: Buffer;
  readonly session: Syntax & { readonly charset: string; readonly timeZone: string };
  readonly insert: { readonly table: Table };
}

const SINGLE_BYTE = /^(?:latin[25]|cp(?:866|125[0167])|koi8[ru]|greek|hebrew)$/;
const KEYWORDS = new Map([
  ['TRUE', '1'],
  ['FALSE', '0'],
]);

/** One spelling for each value that a column can hold, whichever tool and session wrote it. */
export function canonicalValue(
  { bytes, session, insert }: Source,
  literal: Literal,
  column: Column | undefined,
): Canonical {
  const value = valueOf(bytes, literal, session);
  if (value === null) return column?.isAutoIncrement ? undefined : null;
  const text = value.toString('latin1');
  if (literal.kind === 'bare') {
    if (text.charCodeAt(0) <= 0x39) return canonicalNumber(text, column);
    const word = text.toUpperCase();
    return word === 'DEFAULT' ? column && defaultOf(insert.table, column) : (KEYWORDS.get(word) ?? text);
  }
  const holds = column?.holds ?? 'text';
  if (holds === 'binary') return text;
  if (holds !== 'text') {
    const isDigits = holds !== 'bits' && literal.kind === 'string';
    return isDigits ? canonicalNumber(text, column) : BigInt(`0x0${value.toString('hex')}`).toString();
  }
  if (column?.type === 'timestamp') return inUtc(text, session.timeZone);
  // The server converts a quoted string to the column's character set, but stores hex as it is.
  const written = literal.introducer ?? (literal.kind === 'string' ? session.charset : 'binary');
  const charset = written === 'binary' ? column?.charset : written;
  return charset === undefined || charset.startsWith('utf8') || isAscii(value) ? text : transcode(text, charset);
}

/** What a row gets when its INSERT leaves the column out. */
export function defaultOf(table: Table, column: Column): Canonical {
  if (column.isAutoIncrement) return undefined;
  const tokens = outsideBrackets(table.definition.columns[table.columns.indexOf(column)] ?? []);
  const at = tokens.findIndex(({ key }) => key === 'DEFAULT');
  if (at < 0) return column.isNullable ? null : column.holds === 'text' || column.holds === 'binary' ? '' : '0';
  const [first, second] = tokens.slice(at + 1);
  if (first?.key === 'NULL') return null;
  const text = first?.key === '-' ? `-${second?.text ?? ''}` : (first?.text ?? '');
  return first?.kind === 'string' || /^-?\d/.test(text) ? canonicalNumber(text, column) : undefined;
}

export function canonicalNumber(text: string, column: Column | undefined): string {
  if (column?.holds !== 'integer' && column?.holds !== 'number') return text;
  if (/^(?:0|[1-9]\d*)$/.test(text) && column.holds === 'integer') return text;
  if (/^(?:float|double|real)$/.test(column.type) && /^[-+]?[\d.]+(?:e[-+]?\d+)?$/i.test(text)) {
    return String(Number(text));
  }
  const [, sign, whole, fraction = ''] = /^([-+]?)(\d{1,99})(?:\.(\d{0,99}))?$/.exec(text) ?? [];
  if (whole === undefined) return text;
  const digits = `${BigInt(whole)}.${fraction}`.replace(/\.?0*$/, '');
  return sign === '-' && digits !== '0' ? `-${digits}` : digits;
}

function inUtc(text: string, timeZone: string): string {
  if (timeZone === '+00:00' || !/^[-+]\d\d?:\d\d$/.test(timeZone)) return text;
  const time = new Date(`${text.slice(0, 19).replace(' ', 'T')}${timeZone.replace(/\b(?=\d:)/, '0')}`);
  return Number.isNaN(time.getTime()) ? text : time.toISOString().slice(0, 19).replace('T', ' ') + text.slice(19);
}

function transcode(text: ByteString, charset: string): ByteString {
  if (charset === 'latin1') return toUtf8(decodeLatin1(text));
  if (!SINGLE_BYTE.test(charset)) return text;
  const decoder = new TextDecoder(charset.replace('koi8', 'koi8-'));
  const decoded = decoder.decode(Buffer.from(text, 'latin1'));
  // Two bytes that the character set lacks must not become the same replacement mark.
  return decoded.includes('\ufffd') ? text : toUtf8(decoded);
}

/** A value that was read from a server, as a changeset has it. */
export function fromServer(column: Column, value: Value): Value {
  return value && isNumeric(column) ? Buffer.from(canonicalNumber(value.toString(), column)) : value;
}

export function isNumeric({ holds }: Column): boolean {
  return holds !== 'text' && holds !== 'binary';
}
