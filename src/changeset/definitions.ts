import { printCreateTable } from '../formats/dump-folder/create-table.js';
import type { Table } from '../formats/sql/table.js';
import { fromUtf8 } from '../formats/structured/splice.js';
import type { DefinitionChange } from './changeset.js';

interface Part {
  readonly column: string | undefined;
  readonly sql: string;
}

/** The columns, keys and options that differ. Their order and the table's next id do not count. */
export function compareDefinitions(before: Table | undefined, after: Table | undefined): DefinitionChange[] {
  if (!before?.columns.length || !after?.columns.length) return [];
  const [old, current] = [partsOf(before), partsOf(after)];
  return [...new Set([...old.keys(), ...current.keys()])]
    .map((id) => ({
      column: (current.get(id) ?? old.get(id))?.column,
      before: old.get(id)?.sql,
      after: current.get(id)?.sql,
    }))
    .filter((change) => change.before !== change.after);
}

function partsOf(table: Table): Map<string, Part> {
  const lines = fromUtf8(printCreateTable(table, 'utf8mb4')).split('\n');
  const body = lines.slice(lines.findIndex((line) => line.endsWith('` (')) + 1);
  return new Map(
    body.map((line, at): [string, Part] => {
      const column = table.columns[at]?.name;
      if (at === body.length - 1) return ['options', { column, sql: line.slice(1, -1).trim() }];
      const sql = line.trim().replace(/,$/, '');
      return [column === undefined ? `key ${sql}` : `column ${column.toLowerCase()}`, { column, sql }];
    }),
  );
}
