import { quoteName } from '../../formats/sql/strings.js';
import { newOptionRow, type FieldEdit } from '../../wordpress/fields/field-plan.js';
import { literalFor, readColumn } from './columns.js';
import type { DatabaseRows } from './database-rows.js';
import { isSameValue, misfitError } from './fit.js';
import { bytesLiteral, ConcurrentWrite, execute, ServerError, type Bytes } from './sql.js';

/** Writes the edits, noting each in `written` with the value that its column then held. */
export async function writeEdits(rows: DatabaseRows, edits: readonly FieldEdit[], written: FieldEdit[]): Promise<void> {
  for (const edit of edits) {
    if (edit.before === undefined) await insert(rows, edit);
    else if (!(await swap(rows, edit, edit.before, edit.after)))
      throw new ConcurrentWrite(actionOf(edit), 'the row keeps changing');
    written.push(edit);
  }
  const stored = await lockValues(rows, edits);
  const altered = edits.filter((edit, index) => {
    const column = rows.column(edit.table, edit.column);
    const after = stored[index];
    if (after !== undefined) written[index] = { ...edit, after };
    // MySQL stores JSON in a form of its own, and refuses what is not JSON.
    return column.dataType !== 'json' && !isSameValue(column, after, edit.after);
  });
  if (altered.length > 0) {
    throw misfitError(altered.map((edit) => ({ edit, reason: 'would not give the value back as it was written' })));
  }
}

/** Puts back each value that is still the one that we wrote. */
export async function revertEdits(rows: DatabaseRows, written: readonly FieldEdit[]): Promise<void> {
  await lockValues(rows, written);
  for (const edit of written.toReversed()) {
    if (edit.before !== undefined) await swap(rows, edit, edit.after, edit.before);
    else
      await execute(
        rows.connection,
        actionOf(edit),
        `DELETE FROM ${quoteName(edit.table)} ${where(rows, edit, edit.after)}`,
      );
  }
}

async function lockValues(rows: DatabaseRows, edits: readonly FieldEdit[]): Promise<(Bytes | undefined)[]> {
  const answers = await rows.lock(edits.map((edit) => ({ ...edit, columns: [edit.column] })));
  return edits.map(({ column }, index) => {
    const answer = answers[index];
    return answer?.kind === 'rows' ? answer.rows[0]?.values.get(column) : undefined;
  });
}

async function insert(rows: DatabaseRows, edit: FieldEdit): Promise<void> {
  const row = [...newOptionRow(edit)];
  const names = row.map(([name]) => quoteName(name)).join(', ');
  const values = row.map(([name, value]) => literalFor(rows.column(edit.table, name), value)).join(', ');
  try {
    await execute(
      rows.connection,
      actionOf(edit),
      `INSERT INTO ${quoteName(edit.table)} (${names}) VALUES (${values})`,
    );
  } catch (error) {
    const isDuplicate = error instanceof ServerError && error.serverCode === 'ER_DUP_ENTRY';
    const [now] = isDuplicate ? await lockValues(rows, [edit]) : [];
    throw now === undefined ? error : new ConcurrentWrite(actionOf(edit), 'the option keeps changing');
  }
}

// The old value is compared although its row is locked, because a MyISAM table has no row locks.
async function swap(rows: DatabaseRows, edit: FieldEdit, from: Bytes, to: Bytes): Promise<boolean> {
  const column = rows.column(edit.table, edit.column);
  const pinned = rows.columns(edit.table).filter((other) => other.updatesItself && other !== column);
  const assignments = [
    `${quoteName(column.name)} = ${literalFor(column, to)}`,
    ...pinned.map(({ name }) => `${quoteName(name)} = ${quoteName(name)}`),
  ];
  const sql = `UPDATE ${quoteName(edit.table)} SET ${assignments.join(', ')} ${where(rows, edit, from)}`;
  return (await execute(rows.connection, actionOf(edit), sql)) === 1;
}

function where(rows: DatabaseRows, edit: FieldEdit, value: Bytes): string {
  const current = readColumn(rows.column(edit.table, edit.column));
  return `WHERE ${rows.condition(edit)} AND ${current} <=> ${bytesLiteral(value)} LIMIT 1`;
}

function actionOf({ fields, table, column }: FieldEdit): string {
  return `write ${fields.join(', ')} to ${table}.${column}`;
}
