import * as z from 'zod';
import { didYouMean } from '../../core/typos.js';
import { checkHost, checkIp, checkOrigin } from './addresses.js';
import { cacheSchema } from './cache-schema.js';
import { dataSchema } from './data-schema.js';
import { fieldsSchema } from './fields-schema.js';
import { guardsSchema } from './guards-schema.js';
import { hooksSchema } from './hooks-schema.js';
import { DEFAULT_IMAGES, NGINX_IMAGE } from './images.js';
import { domainsSchema, proxySchema } from './proxy-schema.js';
import { recipesSchema } from './recipes-schema.js';
import { checked, mapping, portNumber, secondsSchema, whenMapping, wholeNumber } from './schema-parts.js';
import { tlsSchema } from './tls-schema.js';

export const ROUTE_FORMS = '{ host: staging.example.com }, { ip: 203.0.113.7 } or cookie';
export const MAX_NAME_LENGTH = 30;
export const DEFAULTS = {
  healthPath: '/',
  healthTimeoutSeconds: 30,
  drainTimeoutSeconds: 60,
  localPort: 8800,
  keptReleases: 5,
} as const;

export const nameSchema = z
  .string()
  .regex(
    new RegExp(`^[a-z0-9]([a-z0-9-]{0,${MAX_NAME_LENGTH - 2}}[a-z0-9])?$`),
    `must be at most ${MAX_NAME_LENGTH} lower-case letters, digits and inner hyphens: it becomes part of Docker and DNS names.`,
  );

export const urlSchema = checked(checkOrigin);

export const serverSchema = z
  .string()
  .regex(/^[^\s$-][^\s$]*$/, 'must be an address such as ssh://deploy@example.com.')
  .refine((server) => !/^(\w+:\/\/)?[^/@:]*:[^/@]*@/.test(server), 'cannot hold a password: use an SSH key.');

export const tablePrefixSchema = z
  .string()
  .regex(/^\w{1,40}$/, 'must be at most 40 letters, digits and underscores, such as wp_.');

const image = z.string().regex(/^[A-Za-z0-9][\w.:/@-]*$/, 'must name an image, such as mariadb:11.8.8.');

export const routeSchema = z.union(
  [
    z.literal('cookie'),
    mapping({
      host: checked(checkHost).optional().describe("A host name of its own. The scheme and port are production's."),
      ip: checked(checkIp).optional().describe("Another of the server's addresses, under production's host name."),
    }).refine(({ host, ip }) => (host === undefined) !== (ip === undefined), {
      error: 'needs either host or ip, and not both.',
      when: (payload) => whenMapping.when(payload) && payload.issues.length === 0,
    }),
  ],
  { error: ({ input }) => `must be ${ROUTE_FORMS}.${typeof input === 'string' ? didYouMean(input, ['cookie']) : ''}` },
);

const environment = mapping({
  route: routeSchema
    .optional()
    .describe('How the proxy recognizes this environment. Required, except for production and local.'),
  fields: fieldsSchema.nullish().describe('The values that differ by environment. "${NAME}" reads a secret.'),
  guards: guardsSchema.nullish().describe('Isolation from the outside world. Not for production.'),
  port: portNumber
    .optional()
    .meta({ description: 'The port of local. Only local has one.', default: DEFAULTS.localPort }),
});

/** `staging.yml` as written. A section with nothing under it, as when all is commented out, counts as left out. */
export const configSchema = mapping({
  name: nameSchema.describe("Names the site's containers, volumes and networks. A new name is a new site."),
  url: urlSchema.describe("Production's address, and the one that the dump in git uses: scheme, host and port."),
  domains: domainsSchema.nullish().describe('Other host names that reach production, such as the one with www.'),
  server: serverSchema.optional().describe("Where Docker runs. Leave it out to use this machine's."),
  table_prefix: tablePrefixSchema.optional().describe("WordPress's table prefix. By default it is detected."),
  proxy: proxySchema.nullish().describe('The proxy in front of all environments.'),
  cache: cacheSchema.nullish().describe("A cache of production's pages, in nginx or Tempesta."),
  tls: tlsSchema.nullish().describe('Where the certificates for an https URL come from.'),
  images: mapping({
    wordpress: image.optional().meta({ description: 'WordPress, PHP and Apache.', default: DEFAULT_IMAGES.wordpress }),
    database: image.optional().meta({ description: 'MariaDB or MySQL.', default: DEFAULT_IMAGES.database }),
    proxy: image
      .optional()
      .meta({ description: `The proxy. For nginx, ${NGINX_IMAGE}.`, default: DEFAULT_IMAGES.proxy }),
    acme: image.optional().meta({ description: 'The ACME client: lego 4.', default: DEFAULT_IMAGES.acme }),
  })
    .nullish()
    .describe('Docker images to use instead of the defaults.'),
  health: mapping({
    path: z
      .string()
      .regex(
        /^\/(?!\/)([\w.~!$&()*+,;=:@/?[\]-]|%[0-9A-Fa-f]{2})*$/,
        'must start with one / and be percent-encoded, such as /shop/?page=1.',
      )
      .max(2000, 'must be at most 2000 characters.')
      .optional()
      .meta({ description: 'The page that must answer.', default: DEFAULTS.healthPath }),
    timeout: secondsSchema(1)
      .optional()
      .meta({ description: 'Seconds to wait for that page.', default: DEFAULTS.healthTimeoutSeconds }),
  })
    .nullish()
    .describe('The check that a release must pass before it gets visitors.'),
  drain: mapping({
    timeout: secondsSchema(0)
      .optional()
      .meta({ description: 'Seconds that open requests get to finish.', default: DEFAULTS.drainTimeoutSeconds }),
  })
    .nullish()
    .describe('How the old container is retired.'),
  keep_releases: wholeNumber(2, 50)
    .optional()
    .meta({ description: 'How many releases stay on the server, for a rollback.', default: DEFAULTS.keptReleases }),
  data: dataSchema.nullish().describe('What a merge has to know about this site, beyond the recipes.'),
  recipes: recipesSchema.nullish().describe("What is known of the site's own plugins, by a name for each."),
  hooks: hooksSchema.nullish().describe('Commands to run during a deploy or a snapshot.'),
  snapshot: mapping({
    ignore: z
      .array(z.string().max(1000, 'must be at most 1000 characters.'), 'must be a list of patterns, as in .gitignore.')
      .optional()
      .describe('Paths in site/ to leave out, as in .gitignore. A leading ! keeps what is left out by default.'),
  })
    .nullish()
    .describe("Which of an environment's files go into git."),
  environments: z
    .record(nameSchema, environment.nullable())
    .nullish()
    .describe('The running copies of the site, by name. There is always a production.'),
}).meta({ title: 'staging.yml', description: 'A WordPress site and its environments.' });

export type WrittenConfig = z.output<typeof configSchema>;
