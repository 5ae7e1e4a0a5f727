import type { Row, RowChange } from '../../changeset/changeset.js';
import { count, abbreviateList } from '../../core/words.js';
import { oneLine } from '../diff/shown.js';

/** The changes to one kind of thing. */
interface Group {
  readonly noun: string;
  readonly verb: string;
  /** Whether a headline gives their names, and not their number. */
  readonly isNamed: boolean;
  readonly names: string[];
  size: number;
}

export interface SummaryItem {
  readonly what: string;
  readonly change: string;
  readonly count: number;
  /** The names of the first few. */
  readonly names: readonly string[];
}

const KEPT_NAMES = 20;
const POST_TYPES: Readonly<Record<string, string>> = {
  attachment: 'media item',
  nav_menu_item: 'menu item',
  wp_navigation: 'menu',
  wp_block: 'pattern',
  wp_template: 'template',
  wp_template_part: 'template part',
  wp_global_styles: 'theme style',
  custom_css: 'stylesheet',
};
// By a table's name without its prefix: what a row is, and the column that names it.
const THINGS: Readonly<Record<string, readonly [string, string]>> = {
  options: ['setting', 'option_name'],
  users: ['user', 'user_login'],
  comments: ['comment', 'comment_ID'],
  terms: ['term', 'name'],
};
// Their rows change along with those of the things above, and make the headline only when nothing else does.
const DETAILS = /^(?:\w*meta|term_taxonomy|term_relationships)$/;

/** Says what changed in WordPress's terms. */
export class Summary {
  readonly #groups = new Map<string, Group>();
  readonly #details = new Map<string, Group>();

  constructor(private readonly tablePrefix: string) {}

  get items(): SummaryItem[] {
    return this.#all.map(({ noun, verb, size, names }) => ({ what: noun, change: verb, count: size, names }));
  }

  /** A short line, such as "2 pages edited, plugin akismet updated". */
  get headline(): string {
    const shown = this.#groups.size > 0 ? this.#groups : this.#details;
    const parts = [...shown.values()].map(({ noun, verb, size, names, isNamed }) =>
      isNamed && size <= 2
        ? `${noun}${size > 1 ? 's' : ''} ${names.join(' and ')} ${verb}`
        : `${count(size, noun)} ${verb}`,
    );
    return abbreviateList(parts, 4);
  }

  get lines(): string[] {
    return this.#all.map(({ noun, verb, size, names }) => {
      const more = size > names.length ? ` and ${size - names.length} more` : '';
      return `${count(size, noun)} ${verb}${names.length > 0 ? `: ${names.join(', ')}${more}` : ''}`;
    });
  }

  get #all(): Group[] {
    return [...this.#groups.values(), ...this.#details.values()];
  }

  table(name: string, verb: 'added' | 'altered' | 'removed'): void {
    note(this.#groups, 'table', verb, name, true);
  }

  /** Gives the name of the group that it counts in. `show` gives a column of a row that is not scrubbed yet. */
  row(
    table: string,
    { before, after }: Pick<RowChange, 'before' | 'after'>,
    show?: (column: string) => string,
  ): string {
    const row: Row = after ?? before ?? new Map();
    const text = (column: string): string => row.get(column)?.toString() ?? '';
    const shown = show ?? text;
    const verb =
      !before || before.get('post_status')?.toString() === 'auto-draft' ? 'added' : after ? 'edited' : 'removed';
    const name = table.startsWith(this.tablePrefix) ? table.slice(this.tablePrefix.length).replace(/^\d+_/, '') : '';
    const thing = Object.hasOwn(THINGS, name) ? THINGS[name] : undefined;
    if (name === 'posts') {
      const type = text('post_type');
      const noun =
        (Object.hasOwn(POST_TYPES, type) ? POST_TYPES[type] : undefined) ?? shortName(type).replaceAll('_', ' ');
      const did = text('post_status') === 'trash' && after ? 'trashed' : verb;
      return note(
        type === 'revision' ? this.#details : this.#groups,
        noun,
        did,
        `"${shown('post_title') || text('ID')}"`,
      );
    }
    if (name === 'usermeta' && text('meta_key').endsWith('capabilities')) {
      return note(this.#groups, 'user role', 'changed', `user ${text('user_id')}`);
    }
    if (thing) return note(this.#groups, thing[0], name === 'options' && after ? 'changed' : verb, shown(thing[1]));
    const groups = DETAILS.test(name) ? this.#details : this.#groups;
    return note(groups, `${shortName(table)} row`, verb, text('meta_key') || undefined);
  }

  /** `before` and `after` are the paths in `site/` without and with the changes. */
  files(changed: readonly string[], before: ReadonlySet<string>, after: ReadonlySet<string>): void {
    const packageOf = (path: string): string | undefined => /^wp-content\/(?:plugin|theme)s\/[^/]+/.exec(path)?.[0];
    const [old, current] = [before, after].map((paths) => new Set([...paths].map(packageOf)));
    for (const folder of new Set(changed.flatMap((path) => packageOf(path) ?? []))) {
      const [, kind = '', name = ''] = folder.split('/');
      const verb = !old?.has(folder) ? 'added' : current?.has(folder) ? 'updated' : 'removed';
      note(this.#groups, kind.slice(0, -1), verb, name, true);
    }
    for (const path of changed.filter((each) => packageOf(each) === undefined)) {
      const upload = /^wp-content\/uploads\/(.*)/s.exec(path)?.[1];
      const verb = !before.has(path) ? 'added' : after.has(path) ? 'edited' : 'removed';
      note(this.#groups, upload === undefined ? 'file' : 'upload', verb, upload ?? path);
    }
  }
}

export function groupName(noun: string, verb: string): string {
  return `${noun} ${verb}`;
}

function note(groups: Map<string, Group>, noun: string, verb: string, name?: string, isNamed = false): string {
  const key = groupName(noun, verb);
  const group = groups.get(key) ?? { noun, verb, isNamed, names: [], size: 0 };
  groups.set(key, group);
  if (group.size++ < KEPT_NAMES && name !== undefined) group.names.push(shortName(name));
  return key;
}

function shortName(text: string): string {
  const line = oneLine(text);
  return line.length > 80 ? `${line.slice(0, 77)}...` : line;
}
