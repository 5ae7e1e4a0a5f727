import { describePath, type Problem } from './problems.js';
import { domainsSchema } from './proxy-schema.js';
import { referencesIn } from './references.js';
import { ROUTE_FORMS, routeSchema, urlSchema } from './schema.js';
import { didYouMean } from './suggest.js';
import { find, nearest, type Tree } from './yaml-tree.js';

export const PRODUCTION = 'production';
export const LOCAL = 'local';

/** The rules that span keys or need the spelling. They read the raw tree, so they hold beside any other problem. */
export function environmentProblems(tree: Tree): Problem[] {
  const constants = environmentsOf(tree).flatMap(([name]) => constantProblems(tree, name));
  return [
    ...routeProblems(tree),
    ...httpPortProblems(tree),
    ...misplacedKeys(tree),
    ...hookProblems(tree),
    ...constants,
  ];
}

/** Passwords written out in the config, which goes into git. */
export function literalPasswords(tree: Tree): Problem[] {
  const paths = environmentsOf(tree).flatMap(([name]) =>
    ['admin', 'smtp'].map((field) => ['environments', name, 'fields', field, 'password']),
  );
  return paths.flatMap((path) => {
    const password = find(tree, path);
    if (password === undefined || referencesIn(String(password.value)).length > 0) return [];
    const message = `${describePath(path)} is written out, so it goes into git. Move it to .env and write "\${NAME}".`;
    return [{ offset: password.offset, message }];
  });
}

function routeProblems(tree: Tree): Problem[] {
  const url = urlSchema.safeParse(find(tree, ['url'])?.value).data;
  const owners = new Map<string, string>();
  if (url !== undefined) {
    const { hostname } = new URL(url);
    owners.set(`host ${hostname}`, PRODUCTION).set(`ip ${hostname.replace(/[[\]]/g, '')}`, PRODUCTION);
  }
  for (const domain of domainsSchema.safeParse(find(tree, ['domains'])?.value).data ?? []) {
    owners.set(`host ${domain}`, PRODUCTION);
  }

  return environmentsOf(tree).flatMap(([name, environment]) => {
    const path = ['environments', name, 'route'];
    const at = (message: string): Problem[] => [
      { offset: nearest(tree, path).keyOffset ?? 0, message: `${describePath(path)} ${message}` },
    ];
    const written = find(environment, ['route']);
    if (name === PRODUCTION) return written === undefined ? [] : at('is not allowed: production answers at url.');
    if (name === LOCAL)
      return written === undefined ? [] : at('is not allowed: local answers on this machine. It has a port.');
    if (written === undefined) {
      return at(`is missing: all but production need ${ROUTE_FORMS}.${didYouMean(name, [PRODUCTION])}`);
    }

    const route = routeSchema.safeParse(written.value).data;
    if (route === undefined || route === 'cookie') return [];
    const claim = route.host === undefined ? `ip ${route.ip ?? ''}` : `host ${route.host}`;
    const owner = owners.get(claim);
    if (owner !== undefined) return at(`has the ${claim}, which ${describePath([owner])} has too. Each needs its own.`);
    owners.set(claim, name);
    return [];
  });
}

function misplacedKeys(tree: Tree): Problem[] {
  return environmentsOf(tree).flatMap(([name]) => {
    const keys = [...(name === PRODUCTION ? ['guards'] : []), ...(name === LOCAL ? [] : ['port'])];
    return keys.flatMap((key) => {
      const path = ['environments', name, key];
      const reason = key === 'port' ? 'only local has a port of its own' : 'production has no guards';
      const written = find(tree, path);
      return written
        ? { offset: written.keyOffset ?? 0, message: `${describePath(path)} is not allowed: ${reason}.` }
        : [];
    });
  });
}

/** A hook for a mistyped environment would never run. */
function hookProblems(tree: Tree): Problem[] {
  const names = [PRODUCTION, LOCAL, ...environmentsOf(tree).map(([name]) => name)];
  const childrenOf = (parent: Tree | undefined): Tree[] => [...(parent?.children?.values() ?? [])];
  return childrenOf(find(tree, ['hooks']))
    .flatMap(childrenOf)
    .flatMap((hook) => childrenOf(find(hook, ['environments'])))
    .filter(({ value }) => typeof value === 'string' && !names.includes(value))
    .map(({ value, offset }) => ({
      offset,
      message: `a hook names an unknown environment.${didYouMean(String(value), names)}`,
    }));
}

function httpPortProblems(tree: Tree): Problem[] {
  const url = urlSchema.safeParse(find(tree, ['url'])?.value).data;
  const written = find(tree, ['tls', 'http_port']);
  if (!url?.startsWith('https:') || written?.value !== Number(new URL(url).port || 443)) return [];
  return [{ offset: written.offset, message: 'tls.http_port is the port of url. One port cannot speak both.' }];
}

/** To PHP, the text "off" is true, and "0755" is not the mode 0755. */
function constantProblems(tree: Tree, environment: string): Problem[] {
  const path = ['environments', environment, 'fields', 'constants'];
  return [...(find(tree, path)?.children ?? [])]
    .filter(([, constant]) => constant.ambiguous)
    .map(([name, { offset }]) => ({
      offset,
      message: `${describePath([...path, name])} is ambiguous. Write true, false or a plain decimal number, or put text in quotes.`,
    }));
}

function environmentsOf(tree: Tree): (readonly [string, Tree])[] {
  const children = [...(find(tree, ['environments'])?.children ?? [])];
  return children.flatMap(([name, environment]) => (typeof name === 'string' ? [[name, environment] as const] : []));
}
