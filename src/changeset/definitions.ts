import { printCreateTable } from '../formats/dump-folder/create-table.js';
import { quoteName } from '../formats/sql/strings.js';
import type { Table } from '../formats/sql/table.js';
import { fromUtf8 } from '../formats/structured/splice.js';
import type { DefinitionChange } from './changeset.js';

interface Part {
  readonly column: string | undefined;
  readonly sql: string;
}

// A primary key means the same on its column's line as on its own.
const QUOTED_OR_PRIMARY_KEY = /(`[^`]*`|'(?:[^'\\]|\\.)*')| PRIMARY KEY\b/g;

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
  const parts = new Map<string, Part>();
  const addKey = (sql: string): void => void parts.set(`key ${sql}`, { column: undefined, sql });
  body.forEach((line, at) => {
    const column = table.columns[at]?.name;
    const sql = line.trim().replace(/,$/, '');
    if (at === body.length - 1) parts.set('options', { column, sql: line.slice(1, -1).trim() });
    else if (column === undefined) addKey(sql);
    else {
      const bare = sql.replace(QUOTED_OR_PRIMARY_KEY, '$1');
      parts.set(`column ${column.toLowerCase()}`, { column, sql: bare });
      if (bare !== sql) addKey(`PRIMARY KEY (${quoteName(column)})`);
    }
  });
  return parts;
}
