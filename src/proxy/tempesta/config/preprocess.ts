import type { Place, Problems, Source } from './problems.js';
import { MAX_TOKENS, REMOVED, type Token, tokenize } from './tokens.js';

/** The `*.conf` files at or under the path of an `!include`; `undefined` if they are not at hand. */
export type ReadInclude = (path: string) => readonly Source[] | undefined;

/** For a config and its includes together. */
export const MAX_CONFIG_SIZE = 1024 * 1024;
const MAX_INCLUDES = 256;

/** The tokens that the kernel gets once tempesta.sh has been through the file; none if there is too much. */
export function preprocess(text: string, problems: Problems, readInclude?: ReadInclude): Token[] {
  const main: Source = { text };
  let size = text.length;
  if (size > MAX_CONFIG_SIZE) return tooLarge({ source: { text: '' }, offset: 0 }, problems);
  if (!isText(main, problems)) return [];
  const excess = [...text.matchAll(/(?<![^\n])[ \t]*!include[ \t]/g)][MAX_INCLUDES];
  if (excess !== undefined) {
    problems.error(
      { source: main, offset: excess.index },
      `There are more includes than the limit of ${MAX_INCLUDES}.`,
    );
    return [];
  }

  const parts: { offset: number; tokens: Token[] }[] = [];
  const kept = clean(main, problems).replace(/(?<![^\n])(?:#|[ \t]*!include[ \t])[^\n]*/g, (line, offset: number) => {
    const place = { source: main, offset: offset + line.search(/\S/) };
    const sources = line.startsWith('#') || size > MAX_CONFIG_SIZE ? [] : include(line, place, problems, readInclude);
    for (const source of sources) {
      size += source.text.length + 1;
      if (size > MAX_CONFIG_SIZE || !isText(source, problems)) continue;
      parts.push({ offset, tokens: tokenize(source, clean(source, problems), problems) });
    }
    return remove(line);
  });
  if (size > MAX_CONFIG_SIZE) return tooLarge({ source: main, offset: 0 }, problems);

  const lastLine = text.lastIndexOf('\n') + 1;
  const lost = /^\s*([^\s#])/.exec(text.slice(lastLine));
  if (lost !== null) {
    const place = { source: main, offset: lastLine + lost[0].length - 1 };
    problems.error(place, 'tempesta.sh drops a last line that does not end with a line feed. Add one.');
  }
  const own = tokenize(main, kept, problems).map((token) => ({ offset: token.offset, tokens: [token] }));
  const tokens = [...own, ...parts].sort((a, b) => a.offset - b.offset).flatMap((part) => part.tokens);
  const surplus = tokens[MAX_TOKENS];
  if (surplus === undefined) return tokens;
  problems.error(surplus, `The config is longer than the limit of ${MAX_TOKENS} words and symbols.`);
  return [];
}

function tooLarge(place: Place, problems: Problems): Token[] {
  problems.error(place, 'The config, with what it includes, is larger than the limit of 1 MB.');
  return [];
}

function remove(text: string): string {
  return REMOVED.repeat(text.length);
}

/** Names the one cause of what would be an error on every line. */
function isText(source: Source, problems: Problems): boolean {
  const nul = source.text.indexOf('\0');
  const cr = source.text.includes('\n') ? -1 : source.text.indexOf('\r');
  if (nul >= 0) problems.error({ source, offset: nul }, 'This is a NUL byte. Save the file as UTF-8 text.');
  else if (cr >= 0) problems.error({ source, offset: cr }, 'Tempesta does not end a line at a CR alone. Save with LF.');
  return nul < 0 && cr < 0;
}

function clean(source: Source, problems: Problems): string {
  return source.text
    .replace(/(?<![^\n])\uFEFF/g, (mark, offset: number) => {
      const message =
        'Tempesta reads a byte-order mark as part of a directive and refuses it. Save as UTF-8 without one.';
      problems.error({ source, offset }, message);
      return remove(mark);
    })
    .replace(/\blogger_config=[^ ;\n]+/g, remove);
}

function include(line: string, place: Place, problems: Problems, read?: ReadInclude): readonly Source[] {
  // The script splits the line at spaces alone, and takes the second word as it is.
  const path = /!include +([^ ]+)/.exec(line)?.[1];
  if (path === undefined || /["';\t]/.test(path)) {
    problems.error(place, 'Write !include, a space and a path, with no quotes, tab or ";".');
  } else if (path.endsWith('\r')) {
    problems.error(
      place,
      'tempesta.sh takes the CR of a CRLF as part of the path, and includes nothing. Save with LF.',
    );
  } else {
    const sources = read?.(path);
    if (sources?.length === 0) problems.warning(place, 'This includes nothing: only files named *.conf count.');
    if (sources !== undefined) return sources;
    problems.warning(place, 'This include was not read, so it is not checked. tempesta.sh skips a missing path.');
  }
  problems.incomplete = true;
  return [];
}
