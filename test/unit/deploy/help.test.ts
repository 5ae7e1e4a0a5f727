import { expect, test } from 'vitest';
import { createProgram } from '../../../src/cli/program.js';

const below = (parent, path = []) =>
  parent.commands.flatMap((command) => {
    const words = [...path, command.name()];
    return [{ command, words, name: words.join(' ') }, ...below(command, words)];
  });

/** The real parser, with commands that only say that they were chosen. */
function parse(args) {
  const program = createProgram();
  const result = { printed: '', chosen: undefined };
  const write = (text) => (result.printed += text);
  program.configureOutput({ writeOut: write, writeErr: write });
  for (const { command, name } of below(program)) {
    command.configureOutput({ writeOut: write, writeErr: write });
    if (command.commands.length === 0) command.action(() => void (result.chosen = name));
  }
  try {
    program.parse(args, { from: 'user' });
  } catch (error) {
    if (!error.code?.startsWith('commander.')) throw error;
  }
  return result;
}

const ALL = below(createProgram());

test.for(ALL.filter(({ command }) => command.commands.length === 0).map(({ name }) => name))(
  'the help of %s has an example that the parser takes as that command',
  (name) => {
    const [, example] = /\nExample:\n {2}staging (.+)/.exec(parse([...name.split(' '), '--help']).printed);
    const words = example.replace(/ [<>|] .*/, '').match(/"[^"]*"|'[^']*'|\S+/g);

    expect(parse(words.map((word) => word.replace(/^(["'])(.*)\1$/, '$2')))).toEqual({ printed: '', chosen: name });
  },
);

test.for(ALL.map(({ name }) => name))('a slip in %s gets a suggestion', (name) => {
  const { printed, chosen } = parse(`${name}${name.at(-1)}`.split(' '));

  expect(printed).toMatch(new RegExp(`Did you mean (one of .*)?${name.split(' ').at(-1)}\\b`));
  expect(chosen).toBeUndefined();
});
