import { randomBytes } from 'node:crypto';
import { reveal, type Text } from '../../core/secret.js';
import { allRecipes } from '../recipes/all.js';
import { BASE64, type Cipher, PLAIN, secretbox, SECRETBOX_KEY_BYTES } from './ciphers.js';
import { constantText } from './constants.js';
import type { DraftCell } from './draft-cell.js';
import type { FieldsDraft } from './draft.js';
import type { FieldPath } from './field-plan.js';
import type { Constants, SmtpField } from './fields.js';
import type { RowQuery } from './row-source.js';
import { activePluginQueries, hasPlugin, optionCell, optionQuery } from './site-options.js';
import { fluentCipher, fluentConnection } from './smtp-fluent.js';
import type { PasswordStorage, SmtpLayout, Switch } from './smtp-layout.js';

type MailPlugin = SmtpLayout & { readonly name: string };

const FIELD = 'smtp';
const PLUGINS = allRecipes().flatMap(({ name, smtp }) => (smtp ? { name, ...smtp } : []));
const IMPLICIT_TLS_PORT = 465;
const SUBMISSION_PORT = 587;

export function smtpQueries(tablePrefix: string): RowQuery[] {
  const names = PLUGINS.flatMap(({ option, legacyOption, passwordStorage: storage }) => [
    option,
    legacyOption ?? [],
    storage.kind === 'secretbox' ? storage.keyOption : [],
  ]).flat();
  const options = ['admin_email', 'blogname', ...names].map((name) => optionQuery(tablePrefix, name));
  return [...activePluginQueries(tablePrefix), ...options];
}

export function planSmtp(draft: FieldsDraft, smtp: SmtpField, constants: Constants): void {
  const plugins = PLUGINS.filter((plugin) => hasPlugin(draft, plugin));
  if (plugins.length === 0) {
    const names = PLUGINS.map(({ name }) => name).join(', ');
    const hint = "Activate one of them, or put the settings in your own plugin's option under `options`.";
    draft.refuse(FIELD, `the site has none of the mail plugins ${names}`, hint);
  }
  for (const plugin of plugins) {
    const cell = optionCell(draft, plugin.option);
    if (cell.value === undefined && plugin.legacyOption && optionCell(draft, plugin.legacyOption).value) {
      const hint = `Update ${plugin.name} and open its settings page once, so that it converts them.`;
      draft.refuse(FIELD, `${plugin.name} still has its settings in the old option ${plugin.legacyOption}`, hint);
      continue;
    }
    draft.within(FIELD, `the option ${plugin.option}`, () => new Mailer(draft, plugin, cell, smtp).plan(constants));
  }
}

/** Plans one plugin's settings for one mail server. */
class Mailer {
  private readonly root: FieldPath;
  private readonly isNew: boolean;
  private readonly sender: Text;

  constructor(
    private readonly draft: FieldsDraft,
    private readonly plugin: MailPlugin,
    private readonly cell: DraftCell,
    private readonly smtp: SmtpField,
  ) {
    this.sender = smtp.fromEmail ?? optionCell(draft, 'admin_email').text;
    const ownsSender = smtp.fromEmail !== undefined;
    this.root = plugin.hasConnections ? fluentConnection(draft, cell, reveal(this.sender), ownsSender) : [];
    this.isNew = plugin.hasConnections ? cell.get(this.root) === undefined : !cell.before?.length;
  }

  plan(constants: Constants): void {
    const { plugin, smtp } = this;
    this.setText(plugin.host, smtp.host);
    this.setText(plugin.encryption, smtp.encryption);
    this.setText(plugin.user, smtp.user);
    this.setText(plugin.fromName, smtp.fromName);
    for (const path of plugin.fromEmail) this.setText(path, smtp.fromEmail);
    if (smtp.port !== undefined) this.setSwitches([{ path: plugin.port, value: smtp.port, or: [String(smtp.port)] }]);
    if (smtp.host !== undefined) this.setSwitches(plugin.useHost);
    if (smtp.user !== undefined && reveal(smtp.user) === '') this.setSwitches(plugin.skipLogin);
    else if ((smtp.user ?? smtp.password) !== undefined) this.setSwitches(plugin.useLogin);
    const cipher = smtp.password && this.cipher(plugin.passwordStorage, constants);
    if (cipher) this.setText(plugin.password, smtp.password, cipher);
    // The plugins use STARTTLS by themselves, but this port needs TLS from the first byte.
    if (smtp.port === IMPLICIT_TLS_PORT) this.fill(plugin.encryption, 'ssl');
    if (this.isNew) this.fillDefaults();
  }

  private fillDefaults(): void {
    const { plugin, smtp } = this;
    if (smtp.host === undefined) {
      this.draft.refuse(FIELD, `${plugin.name} has no mail server yet`, 'Add smtp.host.');
    }
    for (const { path, value } of [...plugin.skipLogin, ...plugin.initial]) this.fill(path, value);
    for (const path of plugin.fromEmail) this.fill(path, this.slash(reveal(this.sender)));
    this.fill(plugin.fromName, this.slash(optionCell(this.draft, 'blogname').text));
    this.fill(plugin.port, SUBMISSION_PORT);
    this.fill(plugin.encryption, (smtp.port ?? SUBMISSION_PORT) === SUBMISSION_PORT ? 'tls' : 'none');
  }

  private cipher(storage: PasswordStorage, constants: Constants): Cipher | undefined {
    if (storage.kind === 'base64') return BASE64;
    if (storage.kind === 'fluent') return fluentCipher(this.draft, this.cell, this.root, constants);
    const constant = constantText(constants, storage.keyConstant);
    const key = constant === undefined ? this.storedKey(storage.keyOption) : Buffer.from(constant);
    if (key.length === SECRETBOX_KEY_BYTES) return secretbox(key);
    const name = constant === undefined ? `option ${storage.keyOption}` : `constant ${storage.keyConstant}`;
    const hint = `Give ${this.plugin.name} a key of ${SECRETBOX_KEY_BYTES} bytes, or none.`;
    this.draft.refuse(FIELD, `the key in the ${name} has ${key.length} bytes`, hint);
    return undefined;
  }

  // Nothing can have been encrypted with a key of the wrong length, so replacing such a key loses nothing.
  private storedKey(option: string): Buffer {
    const cell = optionCell(this.draft, option);
    if (Buffer.from(cell.text, 'base64').length !== SECRETBOX_KEY_BYTES) {
      cell.replace(FIELD, Buffer.from(randomBytes(SECRETBOX_KEY_BYTES).toString('base64')));
    }
    return Buffer.from(cell.text, 'base64');
  }

  private setText(path: FieldPath, text: Text | undefined, cipher = PLAIN): void {
    if (text === undefined) return;
    const stored = this.cell.get([...this.root, ...path]);
    const isCurrent = typeof stored === 'string' && this.unslash(cipher.decrypt(stored)) === reveal(text);
    this.cell.set(FIELD, [...this.root, ...path], isCurrent ? stored : cipher.encrypt(this.slash(reveal(text))));
  }

  private setSwitches(switches: readonly Switch[]): void {
    for (const { path, value, or } of switches) {
      const stored = this.cell.get([...this.root, ...path]);
      this.cell.set(FIELD, [...this.root, ...path], or?.find((other) => other === stored) ?? value);
    }
  }

  private fill(path: FieldPath, value: Switch['value']): void {
    this.cell.fill(FIELD, [...this.root, ...path], value);
  }

  private slash(text: string): string {
    return this.plugin.stripsSlashes ? text.replaceAll('\\', '\\\\') : text;
  }

  private unslash(text: string | undefined): string | undefined {
    if (!this.plugin.stripsSlashes) return text;
    return text?.replace(/\\([^]?)/g, (_, next: string) => (next === '0' ? '\0' : next));
  }
}
