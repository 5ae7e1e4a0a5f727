import { isEqual } from '../../changeset/rows.js';
import type { RowEdit } from '../../changeset/deploy/types.js';
import type { CommitStatement } from '../../engine/release/gate.js';
import { quoteName } from '../../formats/sql/strings.js';
import { splitTableName } from '../../wordpress/merge/row-rules.js';
import { fromRecipes, type OwnRecipes } from '../../wordpress/recipes/all.js';
import { bytesLiteral } from '../fields/sql.js';

const POST = '{post}';

/** The statements that do what WordPress would after these edits: count comments and terms again, and clear caches. */
export function derivedDataStatements(
  edits: readonly RowEdit[],
  { tablePrefix, rules }: { readonly tablePrefix: string; readonly rules: OwnRecipes },
  tables: ReadonlySet<string>,
): CommitStatement[] {
  const caches = fromRecipes('caches', rules);
  const prefixes = new Set(edits.map(({ table }) => splitTableName(tablePrefix, table).prefix));
  return [...prefixes].flatMap((prefix) => {
    const names = ['posts', 'comments', 'term_taxonomy', 'term_relationships', 'options'];
    if (!names.every((name) => tables.has(prefix + name))) return [];
    const [posts = '', comments = '', taxonomy = '', links = '', options = ''] = names.map((name) =>
      quoteName(prefix + name),
    );
    const ids = (name: string, column: string, counts: (edit: RowEdit) => boolean = () => true): string[] => {
      const own = edits.filter((edit) => edit.table === prefix + name && counts(edit));
      const texts = own.flatMap(({ before, after }) => [before, after].map((row) => String(row?.get(column))));
      return [...new Set(texts)].filter((text) => /^\d+$/.test(text));
    };
    const isNew = ({ before }: RowEdit): boolean => !before;
    const hasNewStatus = ({ before, after }: RowEdit): boolean =>
      !isEqual(before?.get('post_status'), after?.get('post_status'));

    const changedPosts = [...ids('posts', 'ID'), ...ids('postmeta', 'post_id')];
    const parents = [...changedPosts, ...ids('posts', 'post_parent')];
    const hierarchies = edits.flatMap(({ table, before, after }) => {
      const name = table === `${prefix}term_taxonomy` ? (after ?? before)?.get('taxonomy')?.toString() : undefined;
      return name === undefined ? [] : `_utf8mb4 ${bytesLiteral(`${name}_children`)}`;
    });

    const countComments = `UPDATE ${posts} p SET comment_count = (SELECT COUNT(*) FROM ${comments} c
      WHERE c.comment_post_ID = p.ID AND c.comment_approved = '1' AND c.comment_type <> 'note')`;
    const count = `SET t.count = (SELECT COUNT(*) FROM ${links} r WHERE r.term_taxonomy_id = t.term_taxonomy_id
      AND (t.taxonomy = 'link_category' OR EXISTS (SELECT 1 FROM ${posts} p WHERE p.ID = r.object_id AND p.post_status IN ('publish', 'inherit'))))`;
    const ifAny = (list: readonly string[], sql: (list: string) => string): string[] =>
      list.length === 0 ? [] : [sql([...new Set(list)].join())];
    return [
      ...ifAny(
        [...ids('comments', 'comment_post_ID'), ...ids('posts', 'ID', isNew)],
        (list) => `${countComments} WHERE p.ID IN (${list})`,
      ),
      ...ifAny(
        [...ids('term_relationships', 'term_taxonomy_id'), ...ids('term_taxonomy', 'term_taxonomy_id', isNew)],
        (list) => `UPDATE ${taxonomy} t ${count} WHERE t.term_taxonomy_id IN (${list})`,
      ),
      ...ifAny(
        ids('posts', 'ID', hasNewStatus),
        (list) =>
          `UPDATE ${taxonomy} t JOIN (SELECT DISTINCT term_taxonomy_id FROM ${links} WHERE object_id IN (${list})) used USING (term_taxonomy_id) ${count}`,
      ),
      ...ifAny(
        caches.flatMap((name) =>
          name.includes(POST) ? parents.map((id) => `'${name.replace(POST, id)}'`) : `'${name}'`,
        ),
        (list) => `DELETE FROM ${options} WHERE option_name IN (${list})`,
      ),
      ...caches
        .filter((name) => name.includes(POST))
        .flatMap((name) =>
          ifAny(
            changedPosts,
            (list) =>
              `DELETE o FROM ${posts} p STRAIGHT_JOIN ${options} o ON o.option_name = CONCAT('${name.replace(POST, '')}', p.post_parent) WHERE p.ID IN (${list}) AND p.post_parent > 0`,
          ),
        ),
      // These options cache which terms lie below which.
      ...ifAny(hierarchies, (list) => `DELETE FROM ${options} WHERE option_name IN (${list})`),
    ].map((sql) => ({ sql }));
  });
}
