import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { HEAD, load } from './config/support.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const DOCS = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const FENCE = /^ *```(\w*)\n(.*?)^ *```$/gms;
// Prose may name a command or a flag without its arguments.
const LEFT_OUT = ['missingArgument', 'optionMissingArgument', 'missingMandatoryOptionValue'];
const COMMANDS = commandsOf(createProgram());

describe.each(['README.md', 'CONTRIBUTING.md', ...DOCS])('%s', (page) => {
  const text = read(page);
  test('has commands that parse', () => expect(commandFaults(text)).toEqual([]));
  test('has config examples that load', async () => expect(await configFaults(text)).toEqual([]));
  test('has links that resolve', () => expect(linkFaults(text, page)).toEqual([]));
  test('has whole tables', () => expect(tableFaults(text)).toEqual([]));
});

test("the README's table lists every page", () => {
  const listed = rowsOf(read('README.md')).flatMap(([first]) => linksOf(first));
  expect(listed.toSorted()).toEqual(DOCS.toSorted());
});

describe('docs/commands.md', () => {
  const tables = tablesOf(read('docs/commands.md')).map(rowsOf);
  const rowsUnder = (head) => tables.filter(([first]) => first.join() === head).flatMap((rows) => rows.slice(2));
  const flagsIn = (cell) => spansOf(cell).map((span) => span.split(' ')[0]);
  const flagsOf = ({ options }) => options.flatMap(({ short, long }) => [short, long]).filter(Boolean);

  test('has every command with its arguments, and no other', () => {
    const documented = rowsUnder('Command,What it does').map(([cell]) => spansOf(cell)[0].replace(' -- ', ' '));
    expect(documented.toSorted()).toEqual(COMMANDS.map(usageOf).toSorted());
  });

  test("has every command's flags, and no other", () => {
    const documented = rowsUnder('Flag,Of,Meaning').flatMap(([flags, names]) =>
      spansOf(names).flatMap((name) => flagsIn(flags).map((flag) => `${name} ${flag}`)),
    );
    const real = COMMANDS.flatMap(({ name, command }) => flagsOf(command).map((flag) => `${name} ${flag}`));
    expect(documented.toSorted()).toEqual(real.toSorted());
  });

  test('has every global flag, and no other', () => {
    const documented = rowsUnder('Flag,Meaning').flatMap(([flags]) => flagsIn(flags));
    expect(documented.toSorted()).toEqual([...flagsOf(createProgram()), '-h', '--help'].toSorted());
  });
});

describe('the checks find', () => {
  const block = (language, body) => `\`\`\`${language}\n${body}\n\`\`\`\n`;

  test.each([
    ['an unknown command', 'Run `staging\ndeplyo`.', "unknown command 'deplyo'"],
    ['a flag of another command', 'Run `rollback --force`.', "unknown option '--force'"],
    ['a wrong choice', block('console', '$ staging deploy --db wipe'), "argument 'wipe' is invalid"],
    ['a missing argument', block('sh', 'staging restore production # FILE'), "missing required argument 'FILE'"],
    ['a fault in a pipe', block('sh', 'cat a | staging db replace a b c d > e'), 'too many arguments'],
    ['a fault on a second line', block('sh', 'cd a && staging deploy \\\n  --fast'), "unknown option '--fast'"],
  ])('%s', (_, text, fault) => expect(commandFaults(text)).toEqual([expect.stringContaining(fault)]));

  test('an unknown key in a part of a config', async () => {
    expect(await configFaults(block('yaml', 'proxy: { knid: nginx }'))).toEqual([expect.stringContaining('knid')]);
  });

  test.each(['gone.md', 'deploy.md#gone', '#gone'])('the dead link %s', (link) => {
    expect(linkFaults(`# Here\n[a](${link}) [b](#here) [c](deploy.md#steps)`, 'docs/a.md')).toEqual([link]);
  });

  test.each(['Text.\n| a | b |', '| a | b |\n| - | - |\n| `c|d` | e |'])('the broken table %j', (text) => {
    expect(tableFaults(text)).toHaveLength(1);
  });
});

function commandFaults(text) {
  const lines = blocksOf(text, 'sh', 'console').flatMap(({ language, body }) =>
    body
      .replaceAll('\\\n', ' ')
      .split('\n')
      .flatMap((line) => (language === 'sh' ? line : (/^\$ (.*)/.exec(line)?.[1] ?? []))),
  );
  // With a flag, `deploy --force` is a command line too.
  const isBare = (span) => / --\w/.test(span) && COMMANDS.some(({ name }) => span.startsWith(`${name} `));
  const spans = spansOf(proseOf(text)).map((span) => (isBare(span) ? `staging ${span}` : span));
  return [...lines.flatMap((line) => parseFaults(line, [])), ...spans.flatMap((span) => parseFaults(span, LEFT_OUT))];
}

function parseFaults(line, allowed) {
  return argumentsIn(line).flatMap((words) => {
    try {
      inert(createProgram()).parse(words, { from: 'user' });
      return [];
    } catch (error) {
      const isFine = error.exitCode === 0 || allowed.some((code) => error.code === `commander.${code}`);
      return isFine ? [] : `${line}: ${error.message}`;
    }
  });
}

/** The arguments of each `staging` in a line of shell. */
function argumentsIn(line) {
  const commands = [[]];
  for (const word of line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []) {
    if (word.startsWith('#')) break;
    if (/^(\|\|?|&&|;|[<>].*)$/.test(word)) commands.push([]);
    else commands.at(-1).push(word.replace(/^(["'])(.*)\1$/, '$2'));
  }
  return commands.flatMap((words) => {
    const at = words.indexOf('staging');
    const isRun = at >= 0 && ['', 'npx', 'scripts/engine run'].includes(words.slice(0, at).join(' '));
    return isRun && words.length > at + 1 ? [words.slice(at + 1)] : [];
  });
}

/** Makes a command, and those below it, run nothing and print nothing. */
function inert(command) {
  command.configureOutput({ writeOut() {}, writeErr() {} });
  if (command.commands.length === 0) command.action(() => {});
  command.commands.forEach(inert);
  return command;
}

function commandsOf(parent, path = []) {
  return parent.commands.flatMap((command) => {
    const words = [...path, command.name()];
    return command.commands.length > 0 ? commandsOf(command, words) : { name: words.join(' '), command };
  });
}

function usageOf({ name, command }) {
  const words = command.registeredArguments.map((argument) => {
    const word = `${argument.name()}${argument.variadic ? '...' : ''}`;
    return argument.required ? word : `[${word}]`;
  });
  return [name, ...words].join(' ');
}

/** An example may leave out `name` and `url`. A list is a workflow's steps, and no config. */
async function configFaults(text) {
  const examples = blocksOf(text, 'yaml').filter(({ body }) => !body.startsWith('- '));
  const faults = [];
  for (const { body } of examples) {
    const head = HEAD.replace(/^(\w+:).*\n/gm, (line, key) => (`\n${body}`.includes(`\n${key}`) ? '' : line));
    await load(head + body).then(
      ({ warnings }) => faults.push(...warnings),
      (error) => faults.push(`${error.message}\n${error.output ?? ''}`),
    );
  }
  return faults;
}

function linkFaults(text, page) {
  return linksOf(proseOf(text)).filter((link) => {
    if (/^https?:/.test(link)) return false;
    const [path, anchor] = link.split('#');
    const target = join(dirname(page), path);
    if (!existsSync(join(ROOT, target))) return true;
    return anchor !== undefined && !anchorsOf(path === '' ? text : read(target)).includes(anchor);
  });
}

/** As GitHub makes them from headings. */
function anchorsOf(text) {
  return [...proseOf(text).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function tableFaults(text) {
  return tablesOf(text).filter((table) => {
    const rows = rowsOf(table);
    return !rows[1]?.every((cell) => /^:?-+:?$/.test(cell)) || rows.some((row) => row.length !== rows[0].length);
  });
}

function tablesOf(text) {
  return proseOf(text).match(/(?:^\|.*\n?)+/gm) ?? [];
}

function rowsOf(text) {
  return (text.match(/^\|.*/gm) ?? []).map((row) =>
    row
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
}

function blocksOf(text, ...languages) {
  return [...text.matchAll(FENCE)]
    .map(([, language, body]) => ({ language, body }))
    .filter(({ language }) => languages.includes(language));
}

function proseOf(text) {
  return text.replace(FENCE, '');
}

function spansOf(text) {
  return [...text.matchAll(/(`+)(.+?)\1/gs)].map(([, , span]) => span.replace(/\s+/g, ' '));
}

function linksOf(text) {
  return [...text.matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link);
}

function read(page) {
  return readFileSync(join(ROOT, page), 'utf8');
}
