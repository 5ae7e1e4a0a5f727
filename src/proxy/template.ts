import Handlebars from 'handlebars';
import { messageOf, UsageError } from '../core/errors.js';

/** Renders proxy config. A variable that does not exist is an error, and nothing is escaped as HTML. */
export function renderTemplate(template: string, variables: object): string {
  try {
    return Handlebars.compile(template, { strict: true, noEscape: true })(variables);
  } catch (error) {
    throw new UsageError('bad-template', "The site's proxy template cannot be rendered.", {
      output: messageOf(error),
      hint: 'Fix the file that "proxy.template" names. docs/proxy.md lists the variables.',
      cause: error,
    });
  }
}
