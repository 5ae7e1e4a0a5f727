import { createHash } from 'node:crypto';
import { fromServer } from '../../changeset/canonical.js';
import type { Row } from '../../changeset/changeset.js';
import type { MergedRow } from '../../changeset/merge/types.js';
import { isEqual } from '../../changeset/rows.js';
import { storedColumns } from '../../formats/dump-folder/print-row.js';
import type { Table } from '../../formats/sql/table.js';

/** What side effects have done to a row since it was last edited. containers/runtime/lib/notes/ writes these. */
export interface Note {
  readonly id: string;
  /** A row that a side effect added is `adopted` once an edit changes it. Side effects leave a row `removed`, and edits `deleted`. */
  readonly state: 'added' | 'adopted' | 'deleted' | 'changed' | 'removed';
  /** The request that added the row. */
  readonly request: string;
  /** The last edited values of the columns that side effects changed. For a removed row, that is all of them. */
  readonly earlier: Row;
  /** The values of side effects that an edit has replaced. */
  readonly seen: Row;
}

export interface TableNotes {
  readonly rows: Map<string, Note>;
  /** The columns that side effects added. It has the empty name if one made the table. */
  readonly columns: Set<string>;
}

/** The side effects on one environment: the writes of page views, visitors and plugins as they boot. All else is an edit. */
export class Notes {
  constructor(private readonly tables: ReadonlyMap<string, TableNotes> = new Map()) {}

  inTable(name: string): TableNotes | undefined {
    return this.tables.get(name);
  }

  of(table: Table | undefined, row: Row): Note | undefined {
    return table && this.tables.get(table.name)?.rows.get(noteId(table, row));
  }

  /** The row that the editor started from, where git's base lacks what a side effect had made of it. */
  seenByEditor(table: Table | undefined, { base, theirs }: MergedRow): Row | undefined {
    const note = theirs && this.of(table, theirs);
    const seen = note ? [...notedValues(note.seen, table)] : [];
    return theirs && seen.length > 0 ? new Map([...(base ?? theirs), ...seen]) : undefined;
  }

  /** Whether the live side of a conflict is the work of side effects alone. */
  explains(table: Table | undefined, { base, ours, conflict }: MergedRow): boolean {
    const row = ours ?? base;
    const note = row && this.of(table, row);
    if (!note || !conflict) return false;
    if (!ours) return note.state === 'removed';
    const earlier = notedValues(note.earlier, table);
    const wasAsInBase = (column: string): boolean =>
      earlier.has(column) && isEqual(earlier.get(column), base?.get(column));
    return (
      note.state === 'added' ||
      (conflict.values.length > 0 && conflict.values.every(({ column }) => wasAsInBase(column)))
    );
  }
}

/** A note's values as a changeset has them. The server pads a decimal with zeros. */
export function notedValues(values: Row, table: Table | undefined): Row {
  const columns = table?.columns.filter(({ name }) => values.has(name)) ?? [];
  return new Map(columns.map((column) => [column.name, fromServer(column, values.get(column.name) ?? null)]));
}

/** The digest that the triggers make of a row's primary key, or of the whole row where there is none. */
function noteId({ columns, primaryKey }: Table, row: Row): string {
  const key = storedColumns(columns).filter(({ name }) => primaryKey.length === 0 || primaryKey.includes(name));
  const values = key.map(({ name }) => row.get(name)?.toString('hex').toUpperCase() ?? '-');
  return createHash('sha256').update(values.join()).digest('hex');
}
