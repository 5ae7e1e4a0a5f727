import { printCreateTable } from '../../formats/dump-folder/create-table.js';
import { quoteName } from '../../formats/sql/strings.js';
import { describeTable, findColumn, sameName, type Table } from '../../formats/sql/table.js';
import { fromUtf8 } from '../../formats/structured/splice.js';
import type { DefinitionChange } from '../changeset.js';
import { compareDefinitions } from '../definitions.js';
import type { DefinitionEdit } from './from-dumps.js';

/** What git's definition of a table asks of the live one. */
export interface Alteration {
  /** The table once `forward` has run. */
  readonly table: Table;
  /** The statement that alters the table, if any. The release that is still live can work with its result. */
  readonly forward: string | undefined;
  readonly backward: string | undefined;
  readonly removedColumns: readonly string[];
  /** Changes that could cut live values short, each worded to follow "git". */
  readonly risks: readonly string[];
}

// Within a line, each type holds all that those before it do.
const WIDENING = [
  ['tinyint', 'smallint', 'mediumint', 'int', 'bigint'],
  ['char', 'varchar', 'text', 'mediumtext', 'longtext'],
  ['tinytext', 'text'],
  ['tinyblob', 'blob', 'mediumblob', 'longblob'],
];
const KEY_NAME = /^(?:UNIQUE |FULLTEXT |SPATIAL )?KEY (`(?:[^`]|``)*`)/;

export function createStatement(table: Table): string {
  return fromUtf8(printCreateTable(table, 'utf8mb4')).replace(/^DROP TABLE IF EXISTS `(?:[^`]|``)*`;\n/, '');
}

export function alterationOf(
  { name, kind, definition }: DefinitionEdit,
  git: Table,
  live: Table | undefined,
): Alteration {
  const quoted = quoteName(name);
  if (!live)
    return {
      table: git,
      forward: createStatement(git),
      backward: `DROP TABLE IF EXISTS ${quoted};`,
      removedColumns: [],
      risks: [],
    };

  // Only what git changed counts: a plugin may have altered the live table in ways of its own.
  const isChangedInGit = (change: DefinitionChange): boolean =>
    kind === 'added'
      ? change.before === undefined && change.column !== undefined
      : definition.some((own) =>
          change.column === undefined
            ? own.before === change.before && own.after === change.after
            : sameName(own.column, change.column) && typeOf(own.before) !== typeOf(own.after),
        );
  const changes = compareDefinitions(live, git).filter(isChangedInGit);
  const clauses = changes.map((change) => clausesFor(change, git, live));
  const statement = (parts: string[]): string | undefined =>
    parts.length === 0
      ? undefined
      : `ALTER TABLE ${quoted} ${parts.sort((a, b) => Number(b.startsWith('DROP')) - Number(a.startsWith('DROP'))).join(', ')};`;

  const added = git.definition.columns.filter((_, at) =>
    changes.some(({ column, before }) => before === undefined && column === git.columns[at]?.name),
  );
  const table = describeTable(name, { ...live.definition, columns: [...live.definition.columns, ...added] });
  const lostKeys = changes.flatMap(({ column, before }) => (column === undefined && before ? before : []));
  const uniqueKeys = table.uniqueKeys.filter(
    (key) => lostKeys.length === 0 || git.uniqueKeys.some((each) => each.join() === key.join()),
  );
  return {
    table: { ...table, uniqueKeys },
    forward: statement(clauses.flatMap(({ forward }) => forward ?? [])),
    backward: statement(clauses.flatMap(({ backward }) => backward ?? [])),
    removedColumns: changes.flatMap(({ column, after }) => (column !== undefined && after === undefined ? column : [])),
    risks: [...new Set(clauses.flatMap(({ risk }) => risk ?? []))],
  };
}

function clausesFor(
  { column, before, after }: DefinitionChange,
  git: Table,
  live: Table,
): { forward?: string; backward?: string; risk?: string } {
  if (column !== undefined) {
    if (after === undefined) return {};
    if (before !== undefined) {
      const charsets = [live, git].map(({ columns }) => findColumn(columns, column)?.charset);
      const isSafe = holdsAllOf(after, before) && (charsets[0] === charsets[1] || charsets[1] === 'utf8mb4');
      return isSafe
        ? { forward: `MODIFY ${after}` }
        : { risk: `changes the type of ${git.name}.${column} to one that may not hold its live values` };
    }
    const previous = git.columns[git.columns.findIndex(({ name }) => name === column) - 1];
    const isThere = previous && live.columns.some(({ name }) => name === previous.name);
    const position = isThere ? ` AFTER ${quoteName(previous.name)}` : '';
    return { forward: `ADD COLUMN ${after}${position}`, backward: `DROP COLUMN ${quoteName(column)}` };
  }
  // The table's options, such as its engine, stay.
  if (before !== undefined && after !== undefined) return {};
  const sql = before ?? after ?? '';
  if (sql.startsWith('PRIMARY KEY')) return { risk: `changes the primary key of ${git.name}` };
  const name = KEY_NAME.exec(sql)?.[1];
  const [add, drop] = [`ADD ${sql}`, name && `DROP KEY ${name}`];
  return after === undefined ? { forward: drop, backward: drop && add } : { forward: add, backward: drop };
}

/** Servers spell collations in their own ways, so a change to nothing else is none. */
function typeOf(column: string | undefined): string | undefined {
  return column?.replace(/ (?:CHARACTER SET|COLLATE) \w+/g, '');
}

function holdsAllOf(wider: string, narrower: string): boolean {
  const [a, b] = [wider, narrower].map((sql) => {
    const [, type = '', size = '', rest = ''] =
      /^`(?:[^`]|``)*` (\w+)(?:\(((?:'(?:[^']|'')*'|[^)'])*)\))?(.*)$/s.exec(sql) ?? [];
    return { type, size, isUnsigned: rest.startsWith(' unsigned'), isRequired: rest.includes(' NOT NULL') };
  });
  if (!a || !b || a.isUnsigned !== b.isUnsigned || (a.isRequired && !b.isRequired)) return false;
  const isNotShorter = a.type !== 'varchar' || Number(a.size) >= Number(b.size);
  if (a.type !== b.type)
    return (
      isNotShorter && WIDENING.some((types) => types.includes(b.type) && types.indexOf(a.type) > types.indexOf(b.type))
    );
  if (a.size === b.size || a.type.endsWith('int')) return true;
  if (/^(?:enum|set)$/.test(a.type)) return a.size.startsWith(`${b.size},`);
  const [[digits = 0, scale = 0] = [], [oldDigits = 0, oldScale = 0] = []] = [a, b].map(({ size }) =>
    size.split(',').map(Number),
  );
  return a.type !== 'binary' && scale >= oldScale && digits - scale >= oldDigits - oldScale;
}
