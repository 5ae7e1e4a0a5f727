import type { Connection } from 'mysql2/promise';
import type { Row, Value } from '../../changeset/changeset.js';
import type { RowEdit } from '../../changeset/deploy/types.js';
import { parseValue } from '../../changeset/merge/value-node.js';
import { groupBy } from '../../core/lists.js';
import { quoteName } from '../../formats/sql/strings.js';
import { fromUtf8 } from '../../formats/structured/splice.js';
import { splitTableName } from '../../wordpress/merge/row-rules.js';
import type { SiteChanges } from '../../wordpress/tasks.js';
import { asUtf8, type Bytes, select } from '../fields/sql.js';

interface ChangedRelease {
  readonly edits: readonly RowEdit[];
  readonly files: readonly string[];
  readonly tablePrefix: string;
  readonly url: string;
  readonly isNetwork: boolean;
}

// By table: the column that names the post, or the term, which a row is part of.
const POST_COLUMNS = { posts: 'ID', postmeta: 'post_id', term_relationships: 'object_id', comments: 'comment_post_ID' };
const TERM_COLUMNS = { terms: 'term_id', termmeta: 'term_id', term_taxonomy: 'term_id' };

/** Says in WordPress's terms what a release is about to change: on the main site, and on each subsite that it edits. */
export async function readSiteChanges(root: Connection, release: ChangedRelease): Promise<SiteChanges[]> {
  const { edits, tablePrefix, isNetwork } = release;
  const read = (columns: readonly string[], from: string): Promise<Bytes[][]> =>
    select(root, 'look up what changes', `SELECT ${columns.map(asUtf8).join()} FROM ${from}`);
  const addresses = new Map([[tablePrefix, `${new URL(release.url).host}/`]]);
  for (const [id, address] of isNetwork
    ? await read(['blog_id', 'CONCAT(domain, path)'], quoteName(`${tablePrefix}blogs`))
    : [])
    addresses.set(`${tablePrefix}${String(id)}_`, String(address));
  const [[sitewide] = []] = isNetwork
    ? await read(['meta_value'], `${quoteName(`${tablePrefix}sitemeta`)} WHERE meta_key = 'active_sitewide_plugins'`)
    : [];

  const byPrefix = groupBy(edits, ({ table }) => splitTableName(tablePrefix, table).prefix || tablePrefix);
  const sites: SiteChanges[] = [];
  for (const [prefix, address] of addresses) {
    const own = byPrefix.get(prefix) ?? [];
    if (own.length === 0 && prefix !== tablePrefix) continue;
    const [[active] = []] = await read(
      ['option_value'],
      `${quoteName(`${prefix}options`)} WHERE option_name = 'active_plugins'`,
    );
    const edited = own.find(({ after }) => after?.get('option_name')?.toString() === 'active_plugins')?.after;
    const pluginsIn = (value: Value | undefined): string[] => [...textsIn(sitewide, 'name'), ...textsIn(value, 'text')];
    const plugins = pluginsIn(edited?.get('option_value') ?? active);
    sites.push({
      address,
      ...(await readObjects(own, prefix, read)),
      option: rowsIn(own, `${prefix}options`).map((row) => String(row.get('option_name'))),
      table: [...new Set(own.map(({ table }) => splitTableName(tablePrefix, table).name))],
      file: release.files,
      pluginsBefore: pluginsIn(active),
      plugins,
    });
  }
  return sites;
}

async function readObjects(
  edits: readonly RowEdit[],
  prefix: string,
  read: (columns: readonly string[], from: string) => Promise<Bytes[][]>,
): Promise<Pick<SiteChanges, 'post' | 'term'>> {
  const idsIn = (columns: Readonly<Record<string, string>>): string =>
    [
      ...new Set(
        Object.entries(columns).flatMap(([table, column]) =>
          rowsIn(edits, prefix + table).map((row) => Number(String(row.get(column)))),
        ),
      ),
    ]
      .filter((id) => Number.isSafeInteger(id) && id > 0)
      .join() || '0';
  // A row that is about to be added is not in the database yet.
  const kindsIn = (table: string, columns: readonly string[]): (Value | undefined)[][] =>
    rowsIn(edits, prefix + table).map((row) => columns.map((column) => row.get(column)));
  const [postColumns, termColumns] = [
    ['ID', 'post_type'],
    ['term_id', 'taxonomy'],
  ] as const;
  const [posts, taxonomy] = [quoteName(`${prefix}posts`), quoteName(`${prefix}term_taxonomy`)];
  const [postIds, termIds, linked] = [
    idsIn(POST_COLUMNS),
    idsIn(TERM_COLUMNS),
    idsIn({ term_relationships: 'term_taxonomy_id' }),
  ];

  const found = postIds === '0' ? [] : await read([...postColumns, 'post_parent'], `${posts} WHERE ID IN (${postIds})`);
  const changed = [...found, ...kindsIn('posts', [...postColumns, 'post_parent'])].filter(
    ([, type]) => String(type) !== 'revision',
  );
  const parentIds = new Set(changed.map(([, , parent]) => Number(String(parent))).filter((id) => id > 0));
  const parents =
    parentIds.size === 0 ? [] : await read(postColumns, `${posts} WHERE ID IN (${[...parentIds].join()})`);
  const terms =
    termIds === '0' && linked === '0'
      ? []
      : await read(termColumns, `${taxonomy} WHERE term_id IN (${termIds}) OR term_taxonomy_id IN (${linked})`);

  const byId = (rows: readonly (Value | undefined)[][]): [number, string][] =>
    rows.map(([id, kind]) => [Number(String(id)), String(kind)]);
  const parentsLast = byId([...changed, ...parents]).sort(
    ([a], [b]) => Number(parentIds.has(a)) - Number(parentIds.has(b)),
  );
  return { post: new Map(parentsLast), term: new Map(byId([...terms, ...kindsIn('term_taxonomy', termColumns)])) };
}

function rowsIn(edits: readonly RowEdit[], table: string): Row[] {
  return edits.flatMap((edit) => (edit.table === table ? [edit.before ?? [], edit.after ?? []].flat() : []));
}

/** The keys or the values of a serialized array. */
function textsIn(value: Value | undefined, part: 'name' | 'text'): string[] {
  const entries = parseValue(value?.toString('latin1') ?? '').collection?.entries.values() ?? [];
  return [...entries].flatMap(({ name, text }) => (part === 'name' ? name : text === undefined ? [] : fromUtf8(text)));
}
