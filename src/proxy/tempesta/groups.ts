import { directivesIn, type Entry, parse } from './config/parse.js';
import { preprocess } from './config/preprocess.js';
import { Problems } from './config/problems.js';
import type { Token } from './config/tokens.js';

export interface Group {
  readonly name: string;
  /** Each as `address:port`. */
  readonly servers: readonly string[];
  /** The whole `srv_group`, on a line. */
  readonly text: string;
}

/** The server groups of a config, less those in included files. */
export function groupsIn(config: string): Group[] {
  const ignored = new Problems();
  return directivesIn(parse(preprocess(config, ignored), ignored), 'srv_group').map((group) => ({
    name: group.values[0]?.text ?? '',
    servers: directivesIn(group.block, 'server').map(({ values }) => values[0]?.text ?? ''),
    text: `${print(group)}\n`,
  }));
}

function print(entry: Entry): string {
  if ('action' in entry) return '';
  const word = ({ kind, raw }: Token): string => (kind === 'quoted' ? `"${raw}"` : raw);
  const pairs = entry.attributes.map(({ key, value }) => `${word(key)}=${word(value)}`);
  const head = [...[entry.name, ...entry.values].map(word), ...pairs].join(' ');
  return entry.block ? `${head} { ${entry.block.map(print).join(' ')} }` : `${head};`;
}
