import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { Secret } from '../../core/secret.js';

export const SALTS = ['AUTH', 'SECURE_AUTH', 'LOGGED_IN', 'NONCE'].flatMap((name) => [`${name}_KEY`, `${name}_SALT`]);

const secret = z.string().transform((value) => new Secret(value));
export const secretsSchema = z.object({
  rootPassword: secret,
  databasePassword: secret,
  /** Keys the digest by which a deploy sees that nothing changed. No container that serves the site has it. */
  fingerprintKey: secret,
  salts: z.record(z.string(), secret),
});

/** Made at an environment's first deploy and kept on the server, so that they outlive its releases. */
export type EnvironmentSecrets = Readonly<z.infer<typeof secretsSchema>>;

/** Generates the secrets that are not `known`. */
export function generateSecrets(known: Partial<EnvironmentSecrets> = {}): EnvironmentSecrets {
  const random = (): Secret => new Secret(randomBytes(32).toString('hex'));
  return {
    rootPassword: known.rootPassword ?? random(),
    databasePassword: known.databasePassword ?? random(),
    fingerprintKey: known.fingerprintKey ?? random(),
    salts: Object.fromEntries(SALTS.map((name) => [name, known.salts?.[name] ?? random()])),
  };
}
