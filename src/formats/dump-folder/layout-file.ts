import { LAYOUT_FIRST_LINE, LAYOUT_LAST_LINE } from '../sql/footer.js';
import type { SqlSession } from '../sql/session.js';
import { nameEncoding, quote, quoteName } from '../sql/strings.js';
import type { Tokens } from '../sql/tokens.js';
import { Appender } from './appender.js';

// All SQL in this folder is held in strings with one character for each byte.

/** Writes one file of a dump folder, with all the SET statements that it needs. An empty file is not created. */
export class LayoutFile {
  readonly #out: Appender;
  #settings: string | undefined;

  constructor(
    path: string,
    private readonly isTransaction = false,
  ) {
    this.#out = new Appender(path);
  }

  get sizeBytes(): number {
    return this.#out.sizeBytes;
  }

  add(sql: string, settings: string): void {
    if (this.#settings === undefined) {
      this.#out.write(header(settings, this.isTransaction));
    } else if (settings !== this.#settings) this.#out.write(settings);
    this.#settings = settings;
    this.#out.write(`${sql}\n`);
  }

  close(): void {
    if (this.#settings === undefined) return;
    // Files added by hand load next, and should not inherit a trigger's quoting rules or an old table's latin1.
    if (this.#settings !== STANDARD_SETTINGS) this.#out.write(STANDARD_SETTINGS);
    this.#out.write(footer(this.isTransaction));
    this.#out.flush();
  }
}

export const STANDARD_SETTINGS = rowSettings('utf8mb4', '+00:00');

/** The text of a dump folder's file that holds `lines`, with the standard settings. */
export function layoutText(lines: readonly string[], isTransaction: boolean): string {
  return header(STANDARD_SETTINGS, isTransaction) + lines.map((line) => `${line}\n`).join('') + footer(isTransaction);
}

/** The lines between a file's standard header and footer, or `undefined` if it starts or ends in any other way. */
export function layoutLines(text: string, isTransaction: boolean): string[] | undefined {
  const [start, end] = [header(STANDARD_SETTINGS, isTransaction), footer(isTransaction)];
  if (!text.startsWith(start) || !text.endsWith(`\n${end}`)) return undefined;
  return text.slice(start.length, -end.length).split('\n').slice(0, -1);
}

function header(settings: string, isTransaction: boolean): string {
  return `${LAYOUT_FIRST_LINE}\n${settings}${isTransaction ? 'START TRANSACTION;\n' : ''}`;
}

function footer(isTransaction: boolean): string {
  return `${isTransaction ? 'COMMIT;\n' : ''}${LAYOUT_LAST_LINE}\n`;
}

export function rowSettings(charset: string, timeZone: string): string {
  return settings(isUtf8Charset(charset) ? 'utf8mb4' : charset, timeZone, 'NO_AUTO_VALUE_ON_ZERO', false);
}

/** The SET statements that reproduce a session, for a statement that is kept as it was written. */
export function sessionSettings({ charset, collation, timeZone, sqlMode, checksForeignKeys }: SqlSession): string {
  const fits =
    collation !== undefined &&
    collation.replace('utf8mb3', 'utf8').startsWith(`${charset.replace('utf8mb3', 'utf8')}_`);
  return settings(fits ? `${charset} COLLATE ${word(collation)}` : charset, timeZone, sqlMode ?? '', checksForeignKeys);
}

export function isUtf8Charset(charset: string | undefined): boolean {
  return charset?.startsWith('utf8') ?? false;
}

export function printName(name: string, charset: string): string {
  return Buffer.from(quoteName(name), nameEncoding(charset)).toString('latin1');
}

export function printString(text: string): string {
  return quote(Buffer.from(text, 'latin1')).toString('latin1');
}

/** Adds a delimiter to a statement, in such a way that the mysql client finds the same end. */
export function terminate(sql: string, tokens: Tokens): string {
  const text = sql.replace(/[ \t\r\n]+$/, '');
  if (tokens.some(({ key }) => key === ';')) return withDelimiter(text);
  const mayEndInComment = /#|--/.test(text.slice(text.lastIndexOf('\n') + 1));
  return mayEndInComment ? `${text}\n;` : `${text};`;
}

function withDelimiter(sql: string): string {
  let delimiter = ';;';
  while (sql.includes(delimiter)) delimiter += ';';
  return `DELIMITER ${delimiter}\n${sql}\n${delimiter}\nDELIMITER ;`;
}

function settings(names: string, timeZone: string, sqlMode: string, checksForeignKeys: boolean): string {
  const [charset = '', ...collation] = names.split(' ');
  const values = `time_zone = ${printString(timeZone)}, sql_mode = ${printString(sqlMode)}`;
  return `SET NAMES ${[word(charset), ...collation].join(' ')};\nSET ${values}, foreign_key_checks = ${Number(checksForeignKeys)};\n`;
}

function word(text: string): string {
  return /^\w+$/.test(text) ? text : printString(text);
}
