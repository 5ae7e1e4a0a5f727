import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join, relative, resolve } from 'node:path';
import Handlebars from 'handlebars';
import { parse } from 'yaml';
import { UsageError } from '../../core/errors.js';
import { readPackageFile } from '../../core/package-files.js';
import type { SiteConfig } from '../config.js';
import { CONFIG_FILE } from '../config/problems.js';
import { referencesIn } from '../config/references.js';
import { askGit, git } from '../git.js';
import { readTextFile } from '../text-file.js';

export interface Workflows {
  /** Relative to the site's folder. */
  readonly written: readonly string[];
  /** Those that were there already, and stay as they are. */
  readonly kept: readonly string[];
  /** What the repository needs among its secrets on GitHub. */
  readonly secrets: readonly string[];
}

const KINDS = ['deploy', 'plan', 'promote'];

export function checkAction(action: string): void {
  if (/^\w[\w.-]*\/[\w./-]+@\w[\w./-]*$/.test(action)) return;
  throw new UsageError('invalid-option', '--workflows must name the GitHub repository of staging, as OWNER/REPO@REF.', {
    hint: 'Give the repository that you installed staging from, and a tag or a commit.',
  });
}

/** Writes a site's GitHub workflows, which go at the root of its repository. `action` is what they have after `uses`. */
export async function writeWorkflows({ directory, name }: SiteConfig, action: string): Promise<Workflows> {
  const [up = '', prefix = ''] = (await git(directory, ['rev-parse', '--show-cdup', '--show-prefix']))
    .toString()
    .split('\n');
  // As data, so that a reference in a comment does not count.
  const config: unknown = parse((await readTextFile(join(directory, CONFIG_FILE))) ?? '');
  const secrets = [...new Set(referencesIn(JSON.stringify(config)))];
  const values = {
    action,
    name,
    secrets,
    branch: JSON.stringify((await askGit(directory, ['symbolic-ref', '--short', 'HEAD'])) ?? 'main'),
    directory: prefix && JSON.stringify(prefix.slice(0, -1)),
  };
  const folder = resolve(directory, up, '.github', 'workflows');
  await mkdir(folder, { recursive: true });

  const written: string[] = [];
  const kept: string[] = [];
  for (const kind of KINDS) {
    const path = join(folder, `${name}-${kind}.yml`);
    const isTaken = existsSync(path);
    if (!isTaken) await writeFile(path, render(kind, values), { flag: 'wx' });
    (isTaken ? kept : written).push(relative(directory, path));
  }
  return { written, kept, secrets: ['SSH_KEY', 'SSH_KNOWN_HOSTS', ...secrets] };
}

function render(kind: string, values: object): string {
  const compile = (name: string): Handlebars.TemplateDelegate =>
    Handlebars.compile(readPackageFile(`templates/site/workflows/${name}.hbs`), { noEscape: true });
  return compile(`${kind}.yml`)(values, {
    partials: { access: compile('access') },
    helpers: { secret: (name: string) => `\${{ secrets.${name} }}` },
  });
}
