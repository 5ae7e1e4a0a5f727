import { applySplices as applyToText } from '../structured/splice.js';
import { readAssignments } from './assignments.js';
import type { Catalog } from './catalog.js';
import { RowCell, type Row } from './cell.js';
import type { CellEditor } from './dump.js';
import { NeedleFinder, rawNeedles, type NeedleSet } from './needles.js';
import type { Piece, Rows, Statement } from './piece.js';
import { applySplices, shiftOffsets, type Splice } from './splice.js';
import { StringText } from './string-text.js';
import { quoteLike } from './strings.js';
import type { Column } from './table.js';
import { tokenize } from './tokens.js';
import { readLiterals, valueOf, type Literal } from './values.js';

const EMPTY_STRING = Buffer.from("''");

/** Makes an editor's changes in a piece. A piece with none comes back as the same object. */
export function pieceEditor(editor: CellEditor, catalog: Catalog): (piece: Piece) => Piece {
  const needles = editor.overwrite ? undefined : rawNeedles(editor.needles);
  return (piece) => {
    if (piece.kind === 'rows') return editRows(piece, editor, needles);
    return piece.kind === 'statement' ? editStatement(piece, editor, catalog) : piece;
  };
}

function editRows(piece: Rows, editor: CellEditor, needles: NeedleSet | undefined): Rows {
  const { bytes, insert, session: syntax, starts, ends } = piece;
  const { table } = insert;
  if (editor.tables?.(table.name) === false) return piece;
  const splices: Splice[] = [];
  const finder = needles && !editor.ignoresNeedles?.(table.name) ? new NeedleFinder(bytes, needles) : undefined;
  for (let index = 0; index < starts.length; index++) {
    const start = starts[index] ?? 0;
    if (finder && !piece.hasHex && !finder.isIn(start, ends[index] ?? 0)) continue;
    const literals = readLiterals(bytes, start, syntax);
    // Names that do not fit the row would point at the wrong values.
    const { names, columns } = literals.length === insert.names.length ? insert : { names: [], columns: [] };
    editRow({ table, names, columns, literals, bytes, syntax }, editor, splices, finder);
  }
  if (splices.length === 0) return piece;
  const shifted = { starts: shiftOffsets(starts, splices), ends: shiftOffsets(ends, splices) };
  return { ...piece, ...shifted, bytes: applySplices(bytes, splices) };
}

function editStatement(piece: Statement, editor: CellEditor, catalog: Catalog): Statement {
  const row = readAssignments(piece, catalog);
  const splices: Splice[] = [];
  if (row && editor.tables?.(row.table.name) !== false) editRow(row, editor, splices);
  if (splices.length === 0) return piece;
  const sql = applySplices(piece.sql, splices);
  return { ...piece, bytes: applySplices(piece.bytes, splices), sql, tokens: [...tokenize(sql, 0, piece.session)] };
}

function editRow(row: Row, editor: CellEditor, splices: Splice[], finder?: NeedleFinder): void {
  let index = -1;
  for (const literal of row.literals) {
    index++;
    const mayMatch = !finder || literal.kind === 'hex' || finder.isIn(literal.start, literal.end);
    const isEditable = mayMatch && isText(literal, row.columns[index]);
    if (!isEditable && !editor.overwrite) continue;
    if (editor.splices && !editor.overwrite && literal.kind === 'string') {
      const string = new StringText(row.bytes, literal, row.syntax);
      const edits = editor.splices(string.text, new RowCell(row, index));
      if (edits.length === 0) continue;
      if (string.isSafeToSplice(edits)) string.splice(edits, splices);
      else splices.push(respell(row, literal, Buffer.from(applyToText(string.text, edits), 'latin1')));
      continue;
    }
    const value = valueOf(row.bytes, literal, row.syntax);
    let edited = editor.overwrite?.(value, new RowCell(row, index));
    if (edited === undefined && isEditable && value) edited = editor.edit(value, new RowCell(row, index));
    if (edited === undefined || edited === value || (edited && value?.equals(edited))) continue;
    splices.push(respell(row, literal, edited));
  }
}

/** The column decides, because tools spell the same value differently. Without one, the spelling has to. */
function isText({ kind, introducer }: Literal, column: Column | undefined): boolean {
  if (kind === 'bare' || kind === 'bits') return false;
  if (column) return column.holds === 'text';
  return introducer === undefined ? kind === 'string' : introducer !== 'binary';
}

function respell({ bytes, syntax }: Row, literal: Literal, value: Buffer | null): Splice {
  const { kind, start, end, bodyStart, bodyEnd } = literal;
  if (value === null) return { start, end, bytes: Buffer.from('NULL') };
  const body = bytes.subarray(bodyStart, bodyEnd);
  if (kind === 'string') return { start: bodyStart, end: bodyEnd, bytes: quoteLike(value, body, syntax) };
  if (kind === 'hex' && value.length > 0) {
    const digits = value.toString('hex');
    const isLowerCase = /[a-f]/.test(body.toString('latin1'));
    return { start: bodyStart, end: bodyEnd, bytes: Buffer.from(isLowerCase ? digits : digits.toUpperCase()) };
  }
  return { start, end, bytes: quoteLike(value, EMPTY_STRING, syntax) };
}
