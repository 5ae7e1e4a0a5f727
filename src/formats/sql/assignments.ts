import type { Catalog } from './catalog.js';
import type { ParsedRow } from './cell.js';
import type { StatementSegment } from './segment.js';
import { findColumn, unknownTable } from './table.js';
import { isName, readName, skipKeys } from './tokens.js';
import type { Literal } from './values.js';

const MODIFIERS = ['LOW_PRIORITY', 'DELAYED', 'HIGH_PRIORITY', 'QUICK', 'IGNORE', 'INTO', 'FROM'];
const AFTER_VALUE = [',', 'WHERE', 'AND', 'OR', 'LIMIT', 'ORDER', 'ON'];

/**
 * Reads the `column = 'text'` pairs of a hand-written UPDATE, DELETE or INSERT ... SET on one table. Pairs after WHERE
 * count too: once a row's URL has changed, a condition on the old URL would no longer find it.
 */
export function readAssignments({ tokens, bytes, session }: StatementSegment, catalog: Catalog): ParsedRow | undefined {
  if (!['UPDATE', 'DELETE', 'INSERT', 'REPLACE'].includes(tokens[0]?.key ?? '')) return undefined;
  const target = readName(tokens, skipKeys(tokens, 1, MODIFIERS));
  if (target === undefined || !['SET', 'WHERE'].includes(tokens[target.next]?.key ?? '')) return undefined;
  if (tokens.some(({ key }) => key === 'SELECT')) return undefined;

  const table = catalog.get(target.name) ?? unknownTable(target.name);
  const written: string[] = [];
  const literals: Literal[] = [];
  for (let at = target.next; at < tokens.length; at++) {
    const [name, equals, value, next] = tokens.slice(at, at + 4);
    const isPlain = value?.kind === 'string' || /^\d+$/.test(value?.key ?? '');
    if (!isName(name) || equals?.key !== '=' || !value || !isPlain || (next && !AFTER_VALUE.includes(next.key)))
      continue;
    const { start, end } = value;
    const kind = value.kind === 'string' ? 'string' : 'bare';
    written.push(name.text);
    literals.push({ kind, start, end, bodyStart: start, bodyEnd: end, introducer: undefined });
  }
  const columns = written.map((text) => findColumn(table.columns, text));
  const names = written.map((text, index) => columns[index]?.name ?? text);
  return { table, names, columns, literals, bytes, syntax: session };
}
