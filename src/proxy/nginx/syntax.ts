export interface Directive {
  /** Its name and arguments as written, with their quotes. */
  readonly words: readonly string[];
  readonly line: number;
  readonly block?: readonly Directive[];
}

const MAX_DEPTH = 20;
// As nginx reads them: a quote, a "#" and a "}" mean something only at the start of a word.
const TOKEN =
  /[ \t\r\n]+|#[^\n]*|[{};]|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|(?!["'])(?:\\.|\$\{|[^ \t\r\n;{\\])+|(?<stray>.)/gs;

/** Reads a piece of nginx config. Throws what `fault` makes if it would run on into the text around it. */
export function parseDirectives(text: string, fault: (line: number, message: string) => Error): Directive[] {
  const top: Directive[] = [];
  const open: Directive[][] = [];
  let words: string[] = [];
  let line = 1;
  let start = 1;
  for (const { 0: token, groups } of text.matchAll(TOKEN)) {
    const siblings = open.at(-1) ?? top;
    if (groups?.stray !== undefined) throw fault(line, `nothing closes the ${token}.`);
    if (token === '}') {
      if (words.length > 0 || !open.pop()) throw fault(line, 'unexpected "}".');
    } else if (token === ';' || token === '{') {
      if (words.length === 0) throw fault(line, `unexpected "${token}".`);
      const block = token === '{' ? [] : undefined;
      siblings.push({ words, line: start, block });
      if (block && open.push(block) > MAX_DEPTH) throw fault(line, `blocks are nested more than ${MAX_DEPTH} deep.`);
      words = [];
    } else if (!/^[ \t\r\n#]/.test(token)) {
      if (words.push(token) === 1) start = line;
    }
    line += token.split('\n').length - 1;
  }
  if (words.length > 0 || open.length > 0) throw fault(line, `a "${words.length > 0 ? ';' : '}'}" is missing.`);
  return top;
}

export function printDirectives(directives: readonly Directive[], indent = ''): string {
  return directives
    .map(({ words, block }) => {
      const head = indent + words.join(' ');
      return block ? `${head} {\n${printDirectives(block, `${indent}  `)}${indent}}\n` : `${head};\n`;
    })
    .join('');
}

export function unquoted({ words }: Directive): string[] {
  return words.map((word) => (/^["']/.test(word) ? word.slice(1, -1) : word));
}
