import { StagingError } from '../../core/errors.js';
import { Catalog } from './catalog.js';
import { decode } from './decode.js';
import type { CellEditor, Dump, DumpFile, NewRow } from './dump.js';
import { pieceEditor } from './edit.js';
import { EXPORT_AGAIN, truncated } from './errors.js';
import type { Piece } from './piece.js';
import { hasAt } from './scan.js';
import { SessionTracker, type Session } from './session.js';
import { Splitter } from './splitter.js';
import { nameEncoding, quoteLike, quoteName } from './strings.js';

export interface ReadOptions {
  readonly editor?: CellEditor;
  readonly signal?: AbortSignal;
  /** In bytes as stored. The total is 0 where it is unknown. */
  readonly onProgress?: (doneBytes: number, totalBytes: number) => void;
}

interface PieceOptions extends ReadOptions {
  /** For a caller that must know how an INSERT ends before it acts on its rows. It costs a copy of the bytes. */
  readonly keepsInsertsWhole?: boolean;
}

const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const LAYOUT_FILE = /(?:^|[\\/:])(?:1-schema|2-rows|3-counters|4-code|5-statements)[\\/][^\\/]+\.sql$/;

/** The whole dump as pieces, a few megabytes at a time, with the editor's changes made. It throws on a bad dump. */
export async function* readPieces(dump: Dump, options: PieceOptions = {}): AsyncGenerator<readonly Piece[]> {
  const { editor, signal, onProgress } = options;
  const session = new SessionTracker();
  const catalog = new Catalog();
  const edit = editor ? pieceEditor(editor, catalog) : (piece: Piece) => piece;
  const totalBytes = dump.reduce((sum, file) => sum + (file.sizeBytes ?? 0), 0);
  let doneBytes = 0;
  let closer = '';
  let hasStatements = false;

  async function* stored(file: DumpFile): AsyncGenerator<Buffer> {
    for await (const chunk of file.open()) {
      yield chunk;
      doneBytes += chunk.length;
      onProgress?.(doneBytes, totalBytes);
    }
  }
  const closeFile = (file: string): Piece[] =>
    closer === '' ? [] : [{ kind: 'gap', bytes: Buffer.from(closer), file, line: 1, session: session.current }];

  for (const file of dump) {
    const splitter = new Splitter(file.name, session, catalog, options.keepsInsertsWhole);
    yield closeFile(file.name);
    let isFirstChunk = true;
    for await (let chunk of decode(file.name, stored(file))) {
      signal?.throwIfAborted();
      // The stock client accepts the mark only at the very start of its input.
      if (isFirstChunk && file !== dump[0] && hasAt(chunk, 0, BYTE_ORDER_MARK)) chunk = chunk.subarray(3);
      isFirstChunk = false;
      yield splitter.push(chunk).map(edit);
    }
    yield splitter.end().map(edit);
    if (!splitter.hasStatements && LAYOUT_FILE.test(file.name)) {
      throw truncated(file.name, 'it holds no SQL statement', 'Restore the file from git, or delete it.');
    }
    closer = splitter.closer;
    hasStatements ||= splitter.hasStatements;
  }
  if (dump[0] && !hasStatements) throw empty(dump[0].name, doneBytes);

  const added = editor?.addRows?.() ?? [];
  if (added.length === 0) return;
  const name = 'the added rows';
  const splitter = new Splitter(name, session, catalog);
  yield [...closeFile(name), ...splitter.push(insertsFor(added, session.current)), ...splitter.end()];
}

/** Reads a dump to its end, only to throw if it is truncated, malformed or not a dump at all. */
export async function checkDump(dump: Dump, options: Omit<ReadOptions, 'editor'> = {}): Promise<void> {
  const pieces = readPieces(dump, options);
  while (!(await pieces.next()).done);
}

function empty(name: string, sizeBytes: number): StagingError {
  const message = sizeBytes === 0 ? `${name} is empty.` : `${name} is empty: it holds no SQL statement.`;
  return new StagingError('dump-empty', message, { hint: EXPORT_AGAIN });
}

/** By its end a dump has put back the client's own character set, which could be any, so each value names its own. */
function insertsFor(rows: readonly NewRow[], session: Session): Buffer {
  const literal = (value: Buffer | null): string =>
    value === null ? 'NULL' : `_utf8mb4${quoteLike(value, Buffer.from(`'"'`), session).toString('latin1')}`;
  const name = (text: string): string => Buffer.from(quoteName(text), nameEncoding(session.charset)).toString('latin1');
  const inserts = rows.map(({ table, values }) => {
    const names = Object.keys(values).map(name).join(', ');
    return `INSERT INTO ${name(table)} (${names}) VALUES (${Object.values(values).map(literal).join(',')});\n`;
  });
  return Buffer.from(`UNLOCK TABLES;\n${inserts.join('')}COMMIT;\n`, 'latin1');
}
