import type { FieldPath } from './field-plan.js';

type Scalar = string | number | boolean;

export interface Switch {
  readonly path: FieldPath;
  readonly value: Scalar;
  /** Other stored values that have the same effect, and are left as they are. */
  readonly or?: readonly Scalar[];
}

export type PasswordStorage =
  | { readonly kind: 'secretbox'; readonly keyOption: string; readonly keyConstant: string }
  | { readonly kind: 'base64' }
  | { readonly kind: 'fluent' };

/** Where a mail plugin keeps each part of the `smtp` field, and how. */
export interface SmtpLayout {
  readonly option: string;
  /** The plugin's entries in `active_plugins`. */
  readonly plugins: readonly string[];
  /** The option in which older versions of the plugin, which we cannot configure, keep their settings. */
  readonly legacyOption?: string;
  /** The option holds several connections, and the paths below start inside the default one. */
  readonly hasConnections?: true;
  readonly host: FieldPath;
  readonly port: FieldPath;
  readonly encryption: FieldPath;
  readonly user: FieldPath;
  readonly password: FieldPath;
  readonly fromEmail: readonly FieldPath[];
  readonly fromName: FieldPath;
  readonly passwordStorage: PasswordStorage;
  /** The plugin runs `stripslashes` on every value that it reads. */
  readonly stripsSlashes?: true;
  /** The switches to set along with a host, so that mail goes there and not to PHP's `mail` or a provider's API. */
  readonly useHost: readonly Switch[];
  /** The switches to set along with a user or a password. */
  readonly useLogin: readonly Switch[];
  /** The switches to set along with an empty user. */
  readonly skipLogin: readonly Switch[];
  /** The defaults that the plugin itself would put in a new option. */
  readonly initial: readonly Switch[];
}
