import { z } from 'zod';
import { StagingError } from '../../core/errors.js';

export const STATE_FORMAT = 1;

// The objects are loose, so that keys which a later version adds survive a write by this one.
const routeSchema = z.looseObject({
  url: z.string(),
  /** `*.example.com` stands for every subdomain. */
  hosts: z.array(z.string()),
  /** An empty address means all of the server's. */
  listener: z.looseObject({ address: z.string(), port: z.number() }),
});

const imageSchema = z.looseObject({
  name: z.string(),
  /** The git tree of `site/`. */
  tree: z.string(),
  /** A digest of all that lies under the site's files. */
  foundation: z.string(),
  /** How many layers of the site's files it has. */
  depth: z.number(),
});

const dataSchema = z.looseObject({
  schema: z.string(),
  tablePrefix: z.string(),
  /** The git tree of the `database/` that was loaded, or null where WordPress was installed. */
  tree: z.string().nullable(),
  /** Set where the dump's links were moved as it loaded. */
  moved: z.looseObject({ from: z.string(), to: z.string() }).optional(),
  adminFingerprint: z.string().optional(),
});

const releaseSchema = z.looseObject({
  number: z.number(),
  commit: z.string(),
  subject: z.string(),
  by: z.string(),
  startedAt: z.string(),
  finishedAt: z.string().optional(),
  /** `unfinished`: running or killed. `failed`: wholly undone. */
  outcome: z.enum(['unfinished', 'deployed', 'failed']),
  /** The failure's code. */
  error: z.string().optional(),
  database: z.string(),
  /** These two are set from the switch until the release is pruned. */
  image: imageSchema.optional(),
  data: dataSchema.optional(),
});

const recordSchema = z.looseObject({
  format: z.literal(STATE_FORMAT),
  site: z.string(),
  environment: z.string(),
  /** What the proxy is to serve. Writing it is the moment at which a deploy takes effect. */
  live: z
    .looseObject({
      release: z.number(),
      commit: z.string(),
      since: z.string(),
      route: routeSchema,
      /** The site's own proxy template, kept here so that any site's deploy can render the shared config. */
      template: z.string().optional(),
      /** A keyed digest of all that went into the release, secrets included. */
      fingerprint: z.string(),
      image: imageSchema,
      data: dataSchema,
    })
    .optional(),
  /** The route that a deploy under way has reserved. */
  claim: routeSchema.optional(),
  /** Oldest first. */
  releases: z.array(releaseSchema),
});

export type EnvironmentRecord = Readonly<z.infer<typeof recordSchema>>;
export type Live = Readonly<NonNullable<EnvironmentRecord['live']>>;
export type ReleaseEntry = Readonly<z.infer<typeof releaseSchema>>;
export type ReleaseImage = Readonly<z.infer<typeof imageSchema>>;
export type ReleaseData = Readonly<z.infer<typeof dataSchema>>;
export type ServedRoute = Readonly<z.infer<typeof routeSchema>>;
export type Listener = Readonly<ServedRoute['listener']>;

export function parseRecord(stored: unknown): EnvironmentRecord {
  const { format } = z.object({ format: z.number() }).parse(stored);
  if (format > STATE_FORMAT) {
    throw new StagingError(
      'newer-state',
      `The server's state has format ${format}, and this version of staging reads up to ${STATE_FORMAT}.`,
      { hint: 'Upgrade staging on this machine.' },
    );
  }
  return recordSchema.parse(stored);
}
