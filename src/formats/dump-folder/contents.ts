import { join } from 'node:path';
import { describePlace, unsupported, type Place } from '../sql/errors.js';
import type { Insert } from '../sql/insert.js';
import type { Rows, Statement } from '../sql/piece.js';
import { insertSql, statementSql, toText } from '../sql/statement-text.js';
import type { Table } from '../sql/table.js';
import { isName, opening, skipKeys, splitAtCommas, type Tokens } from '../sql/tokens.js';
import { Appender } from './appender.js';
import { parseCode, type CodeObject } from './code.js';
import { LayoutFile, rowSettings, sessionSettings, terminate } from './layout-file.js';
import { FOLDERS } from './order.js';
import { rowPrinter } from './print-row.js';
import { MAX_FILE_BYTES } from './ranges.js';

export interface StoredTable {
  table: Table;
  /** Of its CREATE TABLE. */
  readonly charset: string;
  /** A line for each row, in the dump's order: the index of its style, a tab, its values in brackets. */
  readonly spool: Appender;
  readonly styles: { readonly charset: string; readonly settings: string }[];
  onDuplicate?: Insert['onDuplicate'];
  /** Where its first row stands. */
  origin?: Place;
}

const PLUMBING = /^(?:(?:UN)?LOCK TABLES?|START TRANSACTION|BEGIN(?: WORK)?$|COMMIT)/;
const PLUMBING_VARIABLE =
  /^(?:@(?:OLD|SAVED?|MYSQLDUMP)_\w+|(?:@@(?:SESSION\.)?)?(?:NAMES|CHARSET|CHARACTER(?:_SET_\w+)?|COLLATION_CONNECTION|TIME_ZONE|SQL_MODE|(?:UNIQUE|FOREIGN_KEY)_CHECKS|SQL_NOTES|NOTE_VERBOSITY|AUTOCOMMIT))$/;

/**
 * Sorts a dump's statements into tables, rows and stored code. One whose effect only a server can work out is kept
 * as written, to run last; it pins the names that it mentions, so that later statements about them follow it.
 */
export class Contents {
  readonly tables = new Map<string, StoredTable>();
  readonly code = new Map<string, CodeObject>();
  readonly #pinned = new Set<string>();
  #spools = 0;
  #lastSpool: Appender | undefined;
  #verbatim: LayoutFile | undefined;
  #verbatimFiles = 0;
  #firstVerbatim: Place | undefined;

  constructor(private readonly root: string) {}

  add(piece: Statement | Rows): void {
    if (piece.kind === 'rows') this.#addRows(piece);
    else if (!isPlumbing(piece.tokens) && piece.change?.kind !== 'none' && !this.#absorb(piece)) this.#pin(piece);
  }

  finish(): void {
    this.#lastSpool?.flush();
    this.#verbatim?.close();
  }

  notes(): string[] {
    if (this.#firstVerbatim === undefined) return [];
    const place = describePlace(this.#firstVerbatim);
    return [`Statements that only a server can work out are kept in ${FOLDERS.statements}/, the first from ${place}.`];
  }

  #pin(piece: Statement): void {
    if (piece.tokens[0]?.key === 'ROLLBACK') {
      throw unsupported(piece, 'ROLLBACK cannot be stored in a dump folder', 'Remove it and the statements it undoes.');
    }
    for (const token of piece.tokens) if (isName(token)) this.#pinned.add(token.text);
    this.#keep(terminate(toText(statementSql(piece)), piece.tokens), piece);
  }

  #absorb(piece: Statement): boolean {
    const { change, tokens } = piece;
    if (change && 'table' in change) {
      const { table } = change;
      const stored = this.tables.get(table.name);
      if (this.#pinned.has(table.name) || tokens.some(({ key }) => key === 'NEXTVAL')) return false;
      if (change.kind === 'create') this.#startTable(table, piece.session.charset);
      else if (stored && change.kind === 'truncate') this.#startTable(table, stored.charset);
      else if (stored && change.kind === 'alter' && change.isFoldable) stored.table = table;
      else return false;
      return true;
    }
    if (change?.kind === 'drop') return this.#drop(tokens[1]?.key === 'VIEW' ? 'VIEW' : 'TABLE', change.names);
    if (/^DROP (?:TRIGGER|PROCEDURE|FUNCTION|EVENT) /.test(opening(tokens))) {
      return this.#drop(tokens[1]?.key ?? '', [tokens.at(-1)?.text ?? '']);
    }
    return this.#addCode(piece);
  }

  #startTable(table: Table, charset: string): void {
    const spool = new Appender(join(this.root, '.spool', String(this.#spools++)));
    this.tables.set(table.name, { table, charset, spool, styles: [] });
  }

  #drop(kind: string, names: readonly string[]): boolean {
    if (names.some((name) => this.#pinned.has(name))) return false;
    for (const name of names) {
      this.code.delete(`${kind} ${name}`);
      if (kind !== 'TABLE') continue;
      this.tables.delete(name);
      for (const [key, object] of this.code) if (object.table === name) this.code.delete(key);
    }
    return true;
  }

  #addCode(piece: Statement): boolean {
    const object = parseCode(piece);
    if (object === undefined) return false;
    const needs = object.kind === 'VIEW' ? [...object.mentions] : [object.name, object.table ?? ''];
    if (needs.some((name) => this.#pinned.has(name))) return false;
    this.code.set(`${object.kind} ${object.name}`, object);
    return true;
  }

  #addRows(piece: Rows): void {
    const stored = this.tables.get(piece.insert.table.name);
    const count = piece.starts.length;
    const spooled = stored && this.#canSort(stored, piece) ? this.#spool(stored, piece) : 0;
    if (spooled === count) return;
    this.#pinned.add(piece.insert.table.name);
    if (!piece.isStatementPerRow) this.#keep(`${toText(insertSql(piece))};`, piece);
    else for (let row = spooled; row < count; row++) this.#keep(`${toText(insertSql(piece, row, row))};`, piece);
  }

  #canSort(stored: StoredTable, { insert, tail }: Rows): boolean {
    const { name } = stored.table;
    const firesTrigger = [...this.code.values()].some((object) => object.table === name);
    const isUniform = insert.onDuplicate === (stored.onDuplicate ??= insert.onDuplicate);
    return isUniform && !firesTrigger && tail === undefined && !this.#pinned.has(name);
  }

  /** Returns how many rows it took, from the first: only whole statements. */
  #spool(stored: StoredTable, piece: Rows): number {
    const print = rowPrinter(piece);
    const tuples: string[] = [];
    for (const start of piece.starts) {
      const tuple = print(start);
      if (tuple === undefined) break;
      tuples.push(tuple);
    }
    if (tuples.length < piece.starts.length && !piece.isStatementPerRow) return 0;

    const { charset, timeZone } = piece.session;
    const hasTimestamps = stored.table.columns.some(({ type }) => type === 'timestamp');
    const settings = rowSettings(charset, hasTimestamps ? timeZone : '+00:00');
    if (stored.styles.at(-1)?.settings !== settings) stored.styles.push({ charset, settings });
    stored.origin ??= { file: piece.file, line: piece.line };
    if (this.#lastSpool !== stored.spool) this.#lastSpool?.flush();
    this.#lastSpool = stored.spool;
    for (const tuple of tuples) stored.spool.write(`${stored.styles.length - 1}\t${tuple}\n`);
    return tuples.length;
  }

  #keep(sql: string, { file, line, session }: Statement | Rows): void {
    this.#firstVerbatim ??= { file, line };
    if (this.#verbatim === undefined || this.#verbatim.sizeBytes > MAX_FILE_BYTES) {
      this.#verbatim?.close();
      const name = `${String(++this.#verbatimFiles).padStart(4, '0')}.sql`;
      this.#verbatim = new LayoutFile(join(this.root, FOLDERS.statements, name));
    }
    this.#verbatim.add(sql, sessionSettings(session));
  }
}

/** Locks, transactions and session settings, which each file of the layout makes for itself. */
export function isPlumbing(tokens: Tokens): boolean {
  if (tokens[0]?.key !== 'SET') return PLUMBING.test(opening(tokens));
  const assignments = splitAtCommas(tokens.slice(1));
  return assignments.every((part) => PLUMBING_VARIABLE.test(part[skipKeys(part, 0, ['SESSION'])]?.key ?? ''));
}
