import { randomBytes } from 'node:crypto';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import Handlebars from 'handlebars';
import { stringify } from 'yaml';
import { readPackageFile } from '../../core/package-files.js';
import type { Network } from '../../wordpress/inspect.js';
import { CONFIG_FILE } from '../config/problems.js';
import type { Settings } from './settings.js';

export interface Scaffold extends Settings {
  /** Left out, the config sets nobody's password. */
  readonly adminUser: string | undefined;
  readonly network: Network | undefined;
}

/** Writes all of a new site but its files and its dump. */
export async function writeScaffold(directory: string, scaffold: Scaffold): Promise<void> {
  // A login is text, even one that looks like a reference to a secret.
  const adminUser = scaffold.adminUser?.replaceAll('${', () => '$${');
  const passwords = { productionPassword: newPassword(), stagingPassword: newPassword() };

  await writeFile(join(directory, CONFIG_FILE), render('staging.yml', { ...scaffold, adminUser }));
  await writeFile(join(directory, '.env'), render('env', passwords), { mode: 0o600 });
  await writeFile(join(directory, '.gitignore'), render('gitignore', {}));
  await writeFile(join(directory, '.gitattributes'), render('gitattributes', {}));
  // A copy, because a path into the installed package would be wrong on every other machine.
  await writeFile(join(directory, '.staging.schema.json'), readPackageFile('staging.schema.json'));
  await keepFolder(join(directory, 'site', 'wp-content'));
  await keepFolder(join(directory, 'database'));
}

function render(name: string, values: object): string {
  const template = Handlebars.compile(readPackageFile(`templates/site/${name}.hbs`), { noEscape: true });
  return template(values, { helpers: { yaml: yamlScalar } });
}

/** Fit for block and flow context alike. */
function yamlScalar(text: string): string {
  return /^[\w.:/@-]*\w$/.test(text) ? stringify(text).trimEnd() : JSON.stringify(text);
}

/** 24 letters and digits, so that a double click selects it whole. */
function newPassword(): string {
  return randomBytes(96)
    .toString('base64')
    .replace(/[+/0OIl1]/g, '')
    .slice(0, 24);
}

/** Git records no empty folder. */
async function keepFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true });
  if ((await readdir(path)).length === 0) await writeFile(join(path, '.gitkeep'), '');
}
