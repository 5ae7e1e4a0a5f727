import type { ByteString, Splice } from '../structured/splice.js';

/** One SQL file: on disk, in git or on stdin. */
export interface DumpFile {
  /** How errors name it. */
  readonly name: string;
  /** Bytes as stored, where known. */
  readonly sizeBytes?: number;
  /** The bytes as stored, so possibly gzip or UTF-16. Each call starts again from the first byte. */
  open(): AsyncIterable<Buffer>;
}

/** Files in the order in which they load. */
export type Dump = readonly DumpFile[];

/** Where a value stands. Columns are unknown when neither the INSERT nor an earlier CREATE TABLE names them. */
export interface Cell {
  readonly table: string;
  readonly column: string | undefined;
  readonly columnIndex: number;
  readonly columnCount: number;
  /** Another value of the same row, unescaped, by column name or position. */
  sibling(column: string | number): Buffer | null | undefined;
  /** The row's key for a message, such as `option_name=widget_text` or `meta_id=7`. */
  describeRow(): string;
}

/** Changes the text values of a dump's rows as they stream past. */
export interface CellEditor {
  /**
   * A value can need an edit only if it holds one of these, in any ASCII case, so the rest need not be unescaped.
   * Leave it out to see every value.
   */
  readonly needles?: readonly Buffer[];
  /** The tables in which a value without a needle can need an edit too. */
  readonly ignoresNeedles?: (table: string) => boolean;
  /** Takes the unescaped bytes, and returns new ones, or `undefined` to leave the value as it is. */
  edit(value: Buffer, cell: Cell): Buffer | undefined;
  /** The same edit, as the places that change. With it, a string's other escapes stay as they are written. */
  readonly splices?: (value: ByteString, cell: Cell) => readonly Splice[];
  /** The tables to look at. Leave it out for all of them. */
  readonly tables?: (name: string) => boolean;
  /**
   * Sets values of any type, also numbers, NULLs and binary ones, which `edit` never sees. It is asked about every
   * value, whatever the needles, and `edit` is asked only where it returns `undefined`.
   */
  overwrite?(value: Buffer | null, cell: Cell): Buffer | null | undefined;
  /** Asked once, after the last row. The rows go in at the dump's end, where keys and AUTO_INCREMENT are in place. */
  addRows?(): readonly NewRow[];
}

export interface NewRow {
  readonly table: string;
  /** By column name. The other columns take their defaults. */
  readonly values: Readonly<Record<string, Buffer | null>>;
}
