import { StagingError } from '../../core/errors.js';
import { EXPORT_AGAIN, truncated } from './errors.js';
import type { Tokens } from './tokens.js';

const LAYOUT_FORMAT = 1;
/** The first line of each file in a dump folder. Every later format must keep these words. */
export const LAYOUT_FIRST_LINE = `-- staging dump, format ${LAYOUT_FORMAT}`;
/** The last line of each dump folder file, which shows that it is complete. Hand-written SQL may follow it. */
export const LAYOUT_LAST_LINE = '-- end of staging dump file';

type Writer = 'mysqldump' | 'phpMyAdmin' | 'Adminer' | 'layout' | 'unnamed';

const HEADERS: readonly (readonly [RegExp, Writer])[] = [
  [/^-- (?:MySQL|MariaDB) dump \d/, 'mysqldump'],
  [/^-- phpMyAdmin SQL Dump/, 'phpMyAdmin'],
  [/^-- Adminer [4-9]\.\d/, 'Adminer'],
];
const SAVED_SETTING = /^@OLD_(?:CHARACTER_SET_CLIENT|SQL_MODE)$/;

/** Detects a dump that was cut between two statements: its header names a tool whose footer never comes. */
export class TruncationDetector {
  #awaited: Writer | undefined;
  #hasEnded = false;
  #isInTransaction = false;

  constructor(private readonly file: string) {}

  get isAwaiting(): boolean {
    return this.#awaited !== undefined;
  }

  /** Whether the parser is among a dump folder's rows. Only those files start a transaction. */
  get isInRowFile(): boolean {
    return this.#isInLayout && this.#isInTransaction;
  }

  get #isInLayout(): boolean {
    return this.#awaited === 'layout';
  }

  /** Whether the tool's footer has passed, so that what follows was added by hand. */
  get hasEnded(): boolean {
    return this.#hasEnded && this.#awaited === undefined;
  }

  seeComment(text: string, line: number): void {
    const format = /^-- staging dump, format (\d+)/.exec(text)?.[1];
    if (format !== undefined && Number(format) > LAYOUT_FORMAT) throw this.#tooNew(Number(format));
    const writer = format === undefined ? HEADERS.find(([header]) => header.test(text))?.[1] : 'layout';
    if (this.#isInLayout) {
      if (writer === 'layout') throw this.#missing(line - 1);
      if (text.trimEnd() === LAYOUT_LAST_LINE) this.#end();
    } else if (writer !== undefined) this.#awaited = writer;
    else if (text.startsWith('-- Dump completed')) this.#end();
    else if (this.#awaited === 'Adminer' && /^-- \d{4}-\d\d-\d\d \d\d:/.test(text)) this.#end();
  }

  seeStatement(tokens: Tokens): void {
    if (tokens[0]?.key === 'START' || tokens[0]?.key === 'COMMIT') this.#isInTransaction = tokens[0].key === 'START';
    if (this.#isInLayout) return;
    if (tokens[0]?.key === 'COMMIT' && this.#awaited === 'phpMyAdmin') this.#end();
    const at = tokens[0]?.key === 'SET' ? tokens.findIndex(({ key }) => SAVED_SETTING.test(key)) : -1;
    if (at < 0) return;
    if (tokens[at + 1]?.key === '=') this.#awaited ??= 'unnamed';
    else this.#end();
  }

  finish(lastLine: number): void {
    if (this.#awaited !== undefined) throw this.#missing(lastLine);
  }

  #end(): void {
    this.#awaited = undefined;
    this.#hasEnded = true;
  }

  #missing(line: number): StagingError {
    if (this.#isInLayout) {
      const hint = 'Restore the file from git. If only that line was deleted, put it back.';
      return truncated(this.file, `it ends at line ${line} without "${LAYOUT_LAST_LINE}"`, hint);
    }
    const lines = this.#awaited === 'unnamed' ? 'restore the settings it saved' : `${this.#awaited ?? ''} writes last`;
    const hint = `${EXPORT_AGAIN} If you shortened it on purpose, end it with the line "-- Dump completed".`;
    return truncated(this.file, `it ends at line ${line} without the lines that ${lines}`, hint);
  }

  #tooNew(format: number): StagingError {
    const message = `${this.file} is in dump format ${format}, and this version of staging reads up to ${LAYOUT_FORMAT}.`;
    return new StagingError('dump-format-too-new', message, { hint: 'Upgrade staging.' });
  }
}
