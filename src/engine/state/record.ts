import * as z from 'zod';
import { StagingError } from '../../core/errors.js';
import { certificatesSchema } from './certificates-schema.js';
import { parseStored } from './stored.js';

export const STATE_FORMAT = 1;

// The objects are loose, so that keys which a later version adds survive a write by this one.
const listenerSchema = z.looseObject({
  /** Empty for all of the server's addresses, less those that routes by ip have taken. */
  address: z.string(),
  port: z.number(),
  /** The container that listens there. */
  kind: z.enum(['haproxy', 'nginx']),
  tls: z.boolean(),
  /** Set where it serves one environment, to a proxy that the user runs. */
  inner: z.boolean().optional(),
});

/** A proxy that the user runs: its file and commands, and where it listens. */
const externalSchema = z.looseObject({
  kind: z.enum(['haproxy', 'nginx', 'tempesta']),
  config: z.string(),
  check: z.string().optional(),
  reload: z.string(),
  start: z.string().optional(),
  address: z.string(),
  port: z.number(),
  httpPort: z.number().optional(),
  /** For Tempesta on a route by ip, the netfilter mark of that address. */
  mark: z.number().optional(),
  /** Paths on the server. */
  certificate: z.string().optional(),
  key: z.string().optional(),
});

// A route holds all that the proxy's config is made from, so that any site's deploy can render the shared config.
const routeSchema = z.looseObject({
  url: z.string(),
  by: z.enum(['host', 'ip', 'cookie']),
  hosts: z.array(z.string()),
  /** Set for a network by subdomain, which also gets every name below its own. */
  subdomains: z.boolean().optional(),
  listener: listenerSchema,
  /** For an https URL, the port of the same address that redirects to it. */
  httpPort: z.number().optional(),
  certificates: certificatesSchema.optional(),
  external: externalSchema.optional(),
  /** The site's own template, and the environments that it may name. */
  template: z.looseObject({ path: z.string(), text: z.string(), environments: z.array(z.string()) }).optional(),
  /** Production's page cache, with the seconds that it keeps a page. */
  cache: z.looseObject({ ttl: z.number() }).optional(),
  trusted: z.looseObject({ ranges: z.array(z.string()), header: z.string() }).optional(),
});

const baseImageSchema = z.looseObject({
  /** What `images.wordpress` said. */
  name: z.string(),
  /** Docker's own digest of the image. */
  id: z.string(),
  /** Such as `wordpress@sha256:...`, where it came from a registry. */
  digest: z.string().optional(),
});

const imageSchema = z.looseObject({
  name: z.string(),
  /** The git tree of `site/`. */
  tree: z.string(),
  /** A digest of all that lies under the site's files. */
  foundation: z.string(),
  /** How many layers of the site's files it has. */
  depth: z.number(),
  /** Such as `6.8.1`, where its files say. */
  wordpressVersion: z.string().optional(),
  /** The WordPress image that it is built on. Earlier versions did not record it. */
  base: baseImageSchema.optional(),
});

const dataSchema = z.looseObject({
  schema: z.string(),
  tablePrefix: z.string(),
  /** The git tree of the `database/` that was last loaded or merged, or null where WordPress was installed. */
  tree: z.string().nullable(),
  /** Set where the dump's links were moved as it loaded. */
  moved: z.looseObject({ from: z.string(), to: z.string() }).optional(),
  adminFingerprint: z.string().optional(),
  /** Set where it was restored from production, so that it needs production's care on its way to git. */
  fromProduction: z.boolean().optional(),
});

export const definitionsSchema = z.record(z.string(), z.string());

export const fieldTargetSchema = z.looseObject({
  table: z.string(),
  key: z.record(z.string(), z.string()),
  ignoreCase: z.boolean(),
  column: z.string(),
  path: z.array(z.string()).readonly(),
  field: z.string(),
});

/** A git tree that a snapshot wrote, and the environment's own, which lacks what was merged in from later commits. */
const snapshotSchema = z.looseObject({
  folder: z.enum(['site', 'database']),
  /** HEAD's tree at the time, if it had one. */
  from: z.string().optional(),
  written: z.string(),
  own: z.string(),
  definitions: definitionsSchema.optional(),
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
  /** For a rollback, the release that it brought back. */
  restores: z.number().optional(),
  /** The database holds what it changed in the live data, for a rollback to undo. */
  hasChangeset: z.boolean().optional(),
  /** Set where it moved the base: the git tree that was the base before, or null for a fresh install. */
  formerBase: z.string().nullable().optional(),
  /** The image and the data are set from the switch until the release is pruned. */
  image: imageSchema.optional(),
  data: dataSchema.optional(),
});

const taskSchema = z.object({
  address: z.string(),
  call: z.string(),
  each: z
    .array(z.union([z.string(), z.number()]))
    .readonly()
    .optional(),
  isAtGate: z.boolean().optional(),
  plugins: z.array(z.string()).readonly().optional(),
});

const liveSchema = z.looseObject({
  release: z.number(),
  commit: z.string(),
  /** A later commit that had nothing to deploy. */
  alsoCommit: z.string().optional(),
  since: z.string(),
  route: routeSchema,
  /** A keyed digest of all that went into the release, secrets included. */
  fingerprint: z.string(),
  image: imageSchema,
  data: dataSchema,
  /** A digest of each table's definition, as the server had it when the data agreed with git. */
  definitions: definitionsSchema.optional(),
  /** Every value that a field has set since the data was loaded. */
  fieldTargets: z.array(fieldTargetSchema).optional(),
  /** Oldest first. The last one that a commit has is the base. */
  snapshots: z.array(snapshotSchema).optional(),
  /** What plugins still have to do for this release's data. */
  tasks: z.array(taskSchema).optional(),
});

const setAsideSchema = z.looseObject({ schema: z.string(), since: z.string() });

const recordSchema = z.looseObject({
  format: z.literal(STATE_FORMAT),
  site: z.string(),
  environment: z.string(),
  /** Grows with each write, so that of two copies the newer is known. */
  revision: z.number().optional(),
  /** What the proxy serves. */
  live: liveSchema.optional(),
  /** What is live instead if its changeset was committed or the proxy has switched, which only the server knows. */
  pending: liveSchema.optional(),
  /** What was live before, for as long as the switch may yet be undone. */
  previous: liveSchema.optional(),
  /** Schemas that visitors may have written to, and that are not the site's. No command drops them. */
  setAside: z.array(setAsideSchema).optional(),
  /** Set where the server has had a later release than `releases` lists. */
  highestRelease: z.number().optional(),
  /** The remainder that its new ids have. */
  slot: z.number().optional(),
  /** Set by `staging lock`. */
  freeze: z.looseObject({ message: z.string(), by: z.string(), since: z.string() }).optional(),
  /** The route that a deploy under way has reserved. */
  claim: routeSchema.optional(),
  /** On a route by cookie, the value that lets a browser in. */
  routeToken: z.string().optional(),
  /** Behind a page cache, the value that lets WordPress purge it. */
  purgeToken: z.string().optional(),
  /** Oldest first. */
  releases: z.array(releaseSchema),
  /** Never stored. It marks a record that must not be built on, such as a guess from the containers, and says why. */
  doubt: z.instanceof(StagingError).optional(),
});

export type EnvironmentRecord = Readonly<z.infer<typeof recordSchema>>;
export type Live = Readonly<NonNullable<EnvironmentRecord['live']>>;
export type ReleaseEntry = Readonly<z.infer<typeof releaseSchema>>;
export type ReleaseImage = Readonly<z.infer<typeof imageSchema>>;
export type BaseImage = Readonly<z.infer<typeof baseImageSchema>>;
export type ReleaseData = Readonly<z.infer<typeof dataSchema>>;
export type SetAside = Readonly<z.infer<typeof setAsideSchema>>;
export type Freeze = Readonly<NonNullable<EnvironmentRecord['freeze']>>;
export type ServedRoute = Readonly<z.infer<typeof routeSchema>>;
export type External = Readonly<z.infer<typeof externalSchema>>;
export type SnapshotEntry = Readonly<z.infer<typeof snapshotSchema>>;
export type Listener = Readonly<z.infer<typeof listenerSchema>>;

/** `file` is what errors call it. */
export function parseRecord(stored: unknown, file = "The server's state"): EnvironmentRecord {
  const { format } = parseStored(z.object({ format: z.number() }), stored, file);
  if (format > STATE_FORMAT) {
    throw new StagingError(
      'newer-state',
      `${file} has format ${format}, and this version of staging reads up to ${STATE_FORMAT}.`,
      { hint: 'Upgrade staging on this machine.' },
    );
  }
  return parseStored(recordSchema, stored, file);
}
