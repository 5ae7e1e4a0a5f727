import * as z from 'zod';
import type { Secret } from '../../core/secret.js';
import { checkHost } from './addresses.js';
import { checked, mapping } from './schema-parts.js';

/** The settings that isolate an environment other than production from the outside world. */
export interface Guards {
  readonly mail: boolean;
  /** The hosts that WordPress may call, each with its subdomains, or `false` for any. */
  readonly http: readonly string[] | false;
  readonly cron: boolean;
  readonly noindex: boolean;
  readonly badge: boolean;
  readonly password: Secret | undefined;
}

/** The hosts needed to install and update plugins and themes, and to show their images. */
const ALLOWED_HOSTS = ['wordpress.org', 'w.org'];

const guard = (description: string): z.ZodOptional<z.ZodBoolean> =>
  z.boolean('must be true or false.').optional().meta({ description, default: true });

export const guardsSchema = mapping({
  mail: guard('Catch mail, and show it in wp-admin.'),
  http: z
    .union([z.boolean(), z.array(checked(checkHost)).max(200)], 'must be true, false or a list of host names.')
    .optional()
    .describe('Block outbound HTTP except to WordPress.org. A list allows more hosts, each with its subdomains.'),
  cron: guard('Run neither cron nor Action Scheduler.'),
  analytics: guard('Turn tracking off, unless the analytics field is set.'),
  noindex: guard('Tell search engines to stay away.'),
  badge: guard('Show the environment and its release in the admin bar.'),
  password: z
    .string()
    .regex(/^\$\{[A-Za-z_]\w*\}$/, 'must name a secret, as in "${STAGING_PASSWORD}".')
    .optional()
    .describe("Ask every visitor for this password. The user name is the environment's."),
});

export function guardsOf(written: z.output<typeof guardsSchema>, password: Secret | undefined): Guards {
  const { mail = true, http = true, cron = true, noindex = true, badge = true } = written;
  return { mail, http: http && [...ALLOWED_HOSTS, ...(http === true ? [] : http)], cron, noindex, badge, password };
}
