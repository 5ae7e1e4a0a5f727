import type { CellEditor, Dump } from '../../formats/sql/dump.js';
import { rewriteDump } from '../../formats/sql/rewrite.js';
import { readRows } from '../../formats/sql/rows.js';
import { detectTablePrefix } from '../inspect-prefix.js';
import { moveSite } from '../replace/move-site.js';
import type { Replacer } from '../replace/replacer.js';
import { phpCharset } from './constants.js';
import { coreColumns } from './core-columns.js';
import { dumpEditor } from './dump-editor.js';
import { DumpRows } from './dump-rows.js';
import { changedFields } from './field-plan.js';
import type { Fields } from './fields.js';
import { planFields } from './plan.js';

export interface RewriteOptions {
  readonly tablePrefix: string | undefined;
  /** The URL that the dump uses, and the environment's. */
  readonly fromUrl: string;
  readonly toUrl: string;
}

export interface DumpRewrite {
  readonly changed: readonly string[];
  readonly warnings: readonly string[];
  /** Its findings are complete once `chunks` has ended. */
  readonly mover: Replacer | undefined;
  readonly chunks: AsyncIterable<Buffer>;
}

/**
 * What a deploy does to a dump: moves its links, then sets the fields. The dump is read for its tables, for the rows
 * that the fields need, and for the result, so any fault in it or in the fields is thrown before the first byte.
 */
export async function planRewrite(dump: Dump, fields: Fields, options: RewriteOptions): Promise<DumpRewrite> {
  const { tablePrefix, subsites } = await survey(dump, options.tablePrefix);
  const { fromUrl, toUrl } = options;
  const newMover = (): Replacer | undefined =>
    fromUrl === toUrl ? undefined : moveSite({ from: [fromUrl], to: toUrl, linksOnly: true, network: subsites });

  const constants = fields.constants ?? {};
  const rows = new DumpRows((tables) => edited(dump, newMover(), tables), tablePrefix, phpCharset(constants));
  const plan = await planFields(rows, fields, { tablePrefix, constants });
  const unapplied = rows.firstUnapplied
    ? [`The dump changes rows with statements such as UPDATE, first on ${rows.firstUnapplied}. They may undo a field.`]
    : [];

  const mover = newMover();
  return {
    changed: changedFields(plan.edits),
    warnings: [...plan.warnings, ...unapplied],
    mover,
    chunks: rewriteDump(edited(dump, mover), dumpEditor(rows, plan.edits)),
  };
}

/** `subsites` are the hosts of a network's sites, and undefined for a single site. */
async function survey(
  dump: Dump,
  configuredPrefix: string | undefined,
): Promise<{ tablePrefix: string; subsites: string[] | undefined }> {
  const names = new Set<string>();
  const hostsByTable = new Map<string, string[]>();
  const tables = (name: string): boolean => {
    names.add(name);
    return name.endsWith('blogs');
  };
  for await (const { table, columns, rows } of readRows(dump, { tables })) {
    const hosts = hostsByTable.get(table.name) ?? [];
    const named = columns.length > 0 ? columns : coreColumns('', 'blogs', rows[0]?.length ?? 0);
    const domain = named.indexOf('domain');
    hosts.push(...rows.flatMap((row) => row[domain]?.toString().replace(/:\d+$/, '') ?? []));
    if (hosts.length > 0) hostsByTable.set(table.name, hosts);
  }
  const tablePrefix = detectTablePrefix([...names], configuredPrefix);
  return { tablePrefix, subsites: hostsByTable.get(`${tablePrefix}blogs`) };
}

function edited(dump: Dump, editor: CellEditor | undefined, tables?: (name: string) => boolean): Dump {
  if (editor === undefined) return dump;
  const limited: CellEditor = { needles: editor.needles, edit: (value, cell) => editor.edit(value, cell), tables };
  return [{ name: dump[0]?.name ?? 'the dump', open: () => rewriteDump(dump, limited) }];
}
