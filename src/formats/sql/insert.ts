import type { Catalog } from './catalog.js';
import type { SqlSession } from './session.js';
import { findColumn, unknownTable, type Column, type Table } from './table.js';
import { readName, skipKeys, tokenize, type Token } from './tokens.js';

/** The part of an INSERT or REPLACE that comes before its rows. */
export interface Insert {
  /** The bytes from the first keyword up to the first row's bracket. */
  readonly head: Buffer;
  readonly onDuplicate: 'fail' | 'ignore' | 'replace';
  readonly table: Table;
  /** The name of each value in a row. Empty when neither the statement nor a CREATE TABLE gives them. */
  readonly names: readonly string[];
  /** The column of each value in a row, where the dump defines it. */
  readonly columns: readonly (Column | undefined)[];
}

const MODIFIERS = ['LOW_PRIORITY', 'DELAYED', 'HIGH_PRIORITY', 'IGNORE', 'INTO'];

/** Parses the head of `INSERT ... VALUES (`. Returns `undefined` for another form, or an incomplete head. */
export function parseInsert(bytes: Buffer, session: SqlSession, catalog: Catalog): Insert | undefined {
  const tokens: Token[] = [];
  for (const token of tokenize(bytes, 0, session)) {
    if (token.key === '(' && /^VALUES?$/.test(tokens.at(-1)?.key ?? '')) {
      return describe(Buffer.from(bytes.subarray(0, token.start)), tokens.slice(0, -1), catalog);
    }
    if (token.kind === 'string' || ['SELECT', 'SET', ';'].includes(token.key)) break;
    tokens.push(token);
  }
  return undefined;
}

function describe(head: Buffer, tokens: readonly Token[], catalog: Catalog): Insert | undefined {
  const nameAt = skipKeys(tokens, 1, MODIFIERS);
  const target = readName(tokens, nameAt);
  if (target === undefined) return undefined;
  const list = tokens.slice(target.next);
  if (list.length > 0 && list[0]?.key !== '(') return undefined;

  const table = catalog.get(target.name) ?? unknownTable(target.name);
  const listed = list.filter(({ kind }) => kind !== 'symbol').map(({ text }) => text);
  const visible = table.columns.filter((column) => !column.isInvisible);
  const columns = listed.length > 0 ? listed.map((text) => findColumn(table.columns, text)) : visible;
  const isIgnore = tokens.slice(0, nameAt).some(({ key }) => key === 'IGNORE');
  return {
    head,
    onDuplicate: tokens[0]?.key === 'REPLACE' ? 'replace' : isIgnore ? 'ignore' : 'fail',
    table,
    names: columns.map((column, index) => column?.name ?? listed[index] ?? ''),
    columns,
  };
}
