import { DIRECTIVES, valueAt } from './directives.js';
import { type Directive, directivesIn, parse } from './parse.js';
import { preprocess, type ReadInclude } from './preprocess.js';
import { Problems } from './problems.js';

/**
 * The names, sorted, of the directives that were added, removed or changed and that a reload would skip.
 * Both texts get their includes from `readInclude`, so an edit inside an included file does not show.
 */
export function restartOnlyChanges(oldText: string, newText: string, readInclude?: ReadInclude): string[] {
  const [before, after] = [oldText, newText].map((text) => {
    const ignored = new Problems();
    // The script never passes on a last line that has no line feed.
    return parse(preprocess(text.slice(0, text.lastIndexOf('\n') + 1), ignored, readInclude), ignored);
  });
  return [...DIRECTIVES]
    .filter(([, { restartOnly }]) => restartOnly)
    .map(([name]) => name)
    .filter((name) => meaningOf(directivesIn(before, name)) !== meaningOf(directivesIn(after, name)))
    .sort();
}

/** Order counts only among directives that have one name and one first value, where the last wins. */
function meaningOf(directives: readonly Directive[]): string {
  const subject = ({ name, values }: Directive): string => `${name.text} ${values[0]?.text.toLowerCase() ?? ''}`;
  return directives
    .toSorted((a, b) => subject(a).localeCompare(subject(b)))
    .map(({ name, values, attributes, block }) => {
      const spec = DIRECTIVES.get(name.text);
      // `\r\n` in a health check's request is a line break, which `rn` is not.
      const meanings = values.map(({ text, raw }, index) =>
        name.text === 'request' ? raw : ((spec && valueAt(spec, index))?.meaning?.(text) ?? text),
      );
      if (spec?.more !== undefined) meanings.sort();
      const pairs = attributes.map(({ key, value }) => `${key.text.toLowerCase()}=${value.text}`).sort();
      return `${JSON.stringify([name.text, meanings, pairs])}{${meaningOf(directivesIn(block))}}`;
    })
    .join();
}
