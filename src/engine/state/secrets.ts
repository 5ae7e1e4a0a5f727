import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { Secret } from '../../core/secret.js';

/** Made at an environment's first deploy and kept on the server, so that they outlive its releases. */
export interface EnvironmentSecrets {
  readonly rootPassword: Secret;
  readonly databasePassword: Secret;
  /** Keys the digest by which a deploy sees that nothing changed. No container that serves the site has it. */
  readonly fingerprintKey: Secret;
  readonly salts: Readonly<Record<string, Secret>>;
}

const SALTS = ['AUTH', 'SECURE_AUTH', 'LOGGED_IN', 'NONCE'].flatMap((name) => [`${name}_KEY`, `${name}_SALT`]);

const secret = z.string().transform((value) => new Secret(value));
const secretsSchema = z.object({
  rootPassword: secret,
  databasePassword: secret,
  fingerprintKey: secret,
  salts: z.record(z.string(), secret),
});

/** New secrets, in the form in which they are stored. */
export function generateSecrets(salts: EnvironmentSecrets['salts'] = {}): z.input<typeof secretsSchema> {
  const random = (): string => randomBytes(32).toString('hex');
  return {
    rootPassword: random(),
    databasePassword: random(),
    fingerprintKey: random(),
    salts: Object.fromEntries(SALTS.map((name) => [name, salts[name]?.reveal() ?? random()])),
  };
}

export function parseSecrets(stored: unknown): EnvironmentSecrets {
  return secretsSchema.parse(stored);
}
