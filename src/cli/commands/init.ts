import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { shellQuote } from '../../core/shell-quote.js';
import { loadConfig } from '../../site/config/load.js';
import { CONFIG_FILE } from '../../site/config/problems.js';
import { checkAction, type Workflows, writeWorkflows } from '../../site/init/workflows.js';
import { init, type InitOptions, type NewSite } from '../../workflows/init.js';
import type { Context } from '../context.js';

export async function run(
  context: Context,
  { workflows, ...options }: InitOptions & { workflows?: string },
): Promise<void> {
  if (workflows !== undefined) return initWithWorkflows(context, workflows, options);
  const { directory, reporter, signal } = context;
  const site = await init({ ...options, directory, reporter, signal });
  for (const note of site.notes) reporter.info(note);
  for (const warning of site.warnings) reporter.warn(warning);
  context.result(site, describe(site));
}

function describe(site: NewSite): string {
  const enter = site.directory === resolve() ? [] : [`cd ${shellQuote(site.directory)}`];
  const login = site.adminUser === undefined ? [] : [`  login       ${site.adminUser}, with the passwords in .env`];
  return [
    `Made the site ${site.name} in ${site.directory}${site.committed ? ', and committed it to a new git repository' : ''}.`,
    `  production  ${site.url}`,
    `  staging     ${site.stagingUrl}`,
    ...login,
    '',
    site.committed ? 'Next:' : 'This folder is in a git repository already, so nothing is committed yet. Next:',
    ...[...enter, ...site.commitCommands, 'staging deploy'].map((command) => `  ${command}`),
  ].join('\n');
}

/** `init --workflows`: runs `init`, unless the site is there already and nothing else is asked, then adds them. */
async function initWithWorkflows(context: Context, action: string, others: InitOptions): Promise<void> {
  checkAction(action);
  let site = { data: {}, lines: new Array<string>() };
  if (Object.keys(others).length > 0 || !existsSync(join(context.directory, CONFIG_FILE))) {
    await run({ ...context, result: (data, text) => void (site = { data: data ?? {}, lines: [text, ''] }) }, others);
  }
  const config = await loadConfig(context.directory);
  const workflows = await writeWorkflows(config, action);
  for (const path of workflows.kept) context.reporter.warn(`${path} is there already, and stays as it is.`);
  if (config.server === undefined) {
    context.reporter.warn(`${CONFIG_FILE} has no "server", so the workflows would deploy to the runner's own Docker.`);
  }
  context.result({ ...site.data, workflows }, [...site.lines, ...describeWorkflows(workflows)].join('\n'));
}

function describeWorkflows({ written, secrets }: Workflows): string[] {
  return [
    `On GitHub, give the repository these secrets: ${secrets.join(', ')}.`,
    ...(written.length === 0
      ? []
      : ['Then commit and push the workflows:', `  git add ${written.map(shellQuote).join(' ')}`]),
  ];
}
