import Handlebars from 'handlebars';
import * as z from 'zod';
import { messageOf, UsageError } from '../core/errors.js';
import { readPackageFile } from '../core/package-files.js';
import { environmentName } from '../engine/names.js';
import { didYouMean } from '../site/config/suggest.js';
import type { SiteRoutes, Upstream } from './proxy.js';

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** Nothing listens here, so a template can name an environment before its first deploy. */
const NOWHERE: Endpoint = { address: '127.0.0.1', port: 1 };
// An empty one would match every visitor who has no cookie.
const NO_TOKEN = 'no_token';
const HANDLEBARS_WORDS = ['if', 'unless', 'each', 'with', 'lookup', 'length'];
const DOLLAR_VARIABLE = /\$(?:\{([A-Z][A-Z0-9_]*)\}|([A-Z][A-Z0-9_]*)\b)/g;

// A deploy renders several times, and compiling takes far longer than that.
const builtIn = new Map<string, Handlebars.TemplateDelegate>();

/** Renders one of the files in `templates/`. A variable that does not exist is an error, and nothing is escaped. */
export function renderBuiltIn(path: string, variables: object, parts: Readonly<Record<string, string>> = {}): string {
  const load = (file: string): Handlebars.TemplateDelegate => {
    const template = builtIn.get(file) ?? compile(readPackageFile(`templates/${file}`));
    builtIn.set(file, template);
    return template;
  };
  const partials = Object.fromEntries(Object.entries(parts).map(([name, file]) => [name, load(file)]));
  return load(path)(variables, { partials });
}

/** What a site's template can use. docs/proxy.md lists them, and templates rely on them for good. */
export function siteVariables(site: SiteRoutes, endpointOf: (upstream: Upstream) => Endpoint): Record<string, unknown> {
  const describe = (name: string): object => {
    const upstream = site.upstreams.find(({ environment }) => environment === name);
    const { address, port } = upstream ? endpointOf(upstream) : NOWHERE;
    const { url = '', hosts = [], by = '' } = upstream?.route ?? {};
    const backend = environmentName({ site: site.name, environment: name });
    const cookie = upstream?.token?.reveal() ?? NO_TOKEN;
    return { name, deployed: upstream !== undefined, url, hosts, route: by, cookie, backend, address, port };
  };
  return {
    site: site.name,
    environments: site.upstreams.map(({ environment }) => describe(environment)),
    production: describe('production'),
    staging: describe('staging'),
  };
}

/** Renders a site's own template, with Handlebars and with `$PRODUCTION_IP` and its like. */
export function renderOwnTemplate(
  site: SiteRoutes,
  template: NonNullable<SiteRoutes['template']>,
  endpointOf: (upstream: Upstream) => Endpoint,
): string {
  const variables = siteVariables(site, endpointOf);
  const dollars = new Map<string, string | number>();
  for (const name of ['production', 'staging', ...template.environments]) {
    const upstream = site.upstreams.find(({ environment }) => environment === name);
    const { address, port } = upstream ? endpointOf(upstream) : NOWHERE;
    const prefix = name.toUpperCase().replaceAll('-', '_');
    dollars.set(`${prefix}_IP`, address).set(`${prefix}_PORT`, port);
  }

  try {
    const text = fillDollars(template.text, dollars);
    checkNames(Handlebars.parse(text), [...HANDLEBARS_WORDS, ...namesIn(variables)]);
    return compile(text)(variables);
  } catch (error) {
    throw new UsageError('bad-template', `The proxy template ${template.path} of ${site.name} cannot be rendered.`, {
      output: messageOf(error).replace(/^(.*) - (\d+):\d+$/s, 'Line $2: $1'),
      hint: 'Correct that file. docs/proxy.md lists the variables.',
      cause: error,
    });
  }
}

function compile(text: string): Handlebars.TemplateDelegate {
  return Handlebars.compile(text, { strict: true, noEscape: true });
}

/** A name that starts or ends like one of ours must be one of ours. Any other belongs to the proxy. */
function fillDollars(text: string, known: ReadonlyMap<string, string | number>): string {
  const prefixes = [...known.keys()].map((name) => name.replace(/_(IP|PORT)$/, ''));
  const fillLine = (line: string, index: number): string =>
    line.replace(DOLLAR_VARIABLE, (whole, braced: string | undefined, bare: string) => {
      const name = braced ?? bare;
      const looksOurs = /_(IP|PORT)$/.test(name) || prefixes.some((prefix) => name.startsWith(prefix));
      if (known.has(name) || !looksOurs || /^\s*#/.test(line)) return String(known.get(name) ?? whole);
      const names = [...known.keys()].map((each) => `$${each}`).join(', ');
      throw new Error(`Line ${index + 1}: there is no variable $${name}. There are ${names}.`);
    });
  return text.split('\n').map(fillLine).join('\n');
}

/** Handlebars itself lets a wrong name pass in a condition, in a loop, and in a branch that is not taken today. */
function checkNames(program: hbs.AST.Program, names: readonly string[]): void {
  const known = [...names];
  class Checker extends Handlebars.Visitor {
    override Program(block: hbs.AST.Program): void {
      // Whatever the types say, most blocks have none.
      known.push(...z.array(z.string()).default([]).parse(block.blockParams));
      super.Program(block);
    }

    override PathExpression({ data, parts, loc }: hbs.AST.PathExpression): void {
      const wrong = parts.slice(data ? 1 : 0).find((part) => !known.includes(part) && !/^\d+$/.test(part));
      if (wrong === undefined) return;
      throw new Error(`Line ${loc.start.line}: there is no variable "${wrong}".${didYouMean(wrong, known)}`);
    }
  }
  new Checker().accept(program);
}

function namesIn(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(namesIn);
  if (typeof value !== 'object' || value === null) return [];
  return [...Object.keys(value), ...Object.values(value).flatMap(namesIn)];
}
