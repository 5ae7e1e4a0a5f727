import { existsSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import ignore from 'ignore';
import { count } from '../core/words.js';
import type { Io } from '../environment/server.js';
import { fileDump } from '../formats/sql/open.js';
import { withHost } from '../site/config/addresses.js';
import { dumpWarnings, fileWarnings, leftOutNotes } from '../site/init/advice.js';
import { copyFiles } from '../site/init/copy-files.js';
import { assertNoSite, mergeExisting, withDraft } from '../site/init/draft.js';
import { commitCommands, createRepository, isInRepository } from '../site/init/first-commit.js';
import { importInitialDump, type ImportedDump } from '../site/init/import-dump.js';
import { listSourceFiles, type FileList } from '../site/init/list-files.js';
import { writeScaffold } from '../site/init/scaffold.js';
import { chooseSettings, type SettingFlags, type InitSettings } from '../site/init/settings.js';
import { openSourceFolder, type SourceFolder } from '../site/init/source-folder.js';
import { writeFullDumpMetadata, makeFirstDeployFolder, FIRST_DEPLOY_FOLDER } from '../site/init/first-deploy.js';
import { uploadPatterns } from '../wordpress/recipes/all.js';
import { registerMergeDriver } from '../site/merge-driver.js';

export interface InitOptions extends SettingFlags {
  readonly fromSql?: string;
  readonly fromFiles?: string;
}

export interface InitRequest extends InitOptions, Io {
  /** Where the site goes, and where relative paths start. */
  readonly directory: string;
}

export interface NewSite {
  readonly directory: string;
  readonly name: string;
  readonly url: string;
  readonly stagingUrl: string;
  readonly tablePrefix: string | undefined;
  readonly adminUser: string | undefined;
  readonly leftOut: FileList['leftOut'];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
  readonly committed: boolean;
  /** What the user must run in `directory` to commit the site, where we did not. */
  readonly commitCommands: readonly string[];
}

/** Starts a site repository, new or from an existing site's dump and files. */
export async function init(request: InitRequest): Promise<NewSite> {
  const { directory, fromSql, fromFiles, reporter, signal } = request;
  const settings = chooseSettings(directory, request);
  assertNoSite(directory);
  const dump = fromSql === undefined ? undefined : fileDump(resolve(directory, fromSql), fromSql);
  const source = fromFiles === undefined ? undefined : await openSourceFolder(resolve(directory, fromFiles), directory);
  const committed = !(await isInRepository(directory));

  return withDraft(directory, signal, async (draft) => {
    const site = join(draft, 'site');
    const likelyPrefix = source?.wpConfig?.tablePrefix;
    const imported = dump && (await importInitialDump(dump, draft, { ...settings, likelyPrefix, reporter, signal }));
    const files = source && (await importFiles(source, draft, request));
    const tablePrefix = imported?.facts.tablePrefix ?? settings.tablePrefix;
    const adminUser = imported ? imported.facts.administrators[0] : 'admin';
    // A site that was once a network keeps its tables.
    const network = source?.wpConfig?.isNetwork === false ? undefined : imported?.facts.network;

    await writeScaffold(draft, { ...settings, tablePrefix, adminUser, network });
    await mergeExisting(directory, draft);
    if (committed) await reporter.step('Commit to a new git repository', () => createRepository(draft, signal));
    if (imported) await writeFullDumpMetadata(draft, settings.url);
    await registerMergeDriver(draft);

    const hasNestedAttributes = files?.files.some(({ path }) => /(^|\/)\.gitattributes$/.test(path)) ?? false;
    return {
      directory,
      name: settings.name,
      url: settings.url,
      stagingUrl: withHost(settings.url, settings.stagingHost),
      tablePrefix,
      adminUser,
      leftOut: files?.leftOut ?? [],
      notes: notesOf(settings, imported, files, existsSync(join(draft, FIRST_DEPLOY_FOLDER))),
      warnings: [
        ...(imported ? [...imported.warnings, ...dumpWarnings(imported.facts, site)] : []),
        ...(files ? fileWarnings(files, source.wpConfig, site) : []),
      ],
      committed,
      commitCommands: committed ? [] : await commitCommands(directory, hasNestedAttributes),
    };
  });
}

function importFiles(source: SourceFolder, draft: string, request: InitRequest): Promise<FileList> {
  const { directory, fromSql, reporter, signal } = request;
  return reporter.step('Copy the files to site/', async (step) => {
    const dump = fromSql === undefined ? undefined : await realpath(resolve(directory, fromSql));
    const list = await listSourceFiles(source, { avoid: await realpath(draft), dump, signal });
    step.detail(count(list.files.length, 'file'));
    const isPrivate = ignore({ ignorecase: false, allowRelativePaths: true }).add([
      ...uploadPatterns('privateUploads'),
    ]);
    const forGit = { ...list, files: list.files.filter(({ path }) => !isPrivate.ignores(path)) };
    await copyFiles(forGit, join(draft, 'site'), step, signal);
    if (forGit.files.length < list.files.length) {
      const rest = { ...list, files: list.files.filter(({ path }) => isPrivate.ignores(path)), links: [] };
      await copyFiles(rest, join(await makeFirstDeployFolder(draft), 'site'), step, signal);
    }
    for (const { path } of list.leftOut) reporter.debug(`Left out ${path}`);
    return forGit;
  });
}

function notesOf(
  settings: InitSettings,
  imported: ImportedDump | undefined,
  files: FileList | undefined,
  hasPrivate: boolean,
): string[] {
  const { url, stagingHost } = settings;
  const { hostname } = new URL(url);
  const admin = imported?.facts.administrators[0];
  const notes = [...(imported?.notes ?? []), ...(files ? leftOutNotes(files) : [])];
  if (hasPrivate) {
    notes.push(
      `What git must not have is in ${FIRST_DEPLOY_FOLDER}/, for production's first deploy. Delete that once the site is live and backed up.`,
    );
  }
  if (admin !== undefined) notes.push(`The first deploy changes the password of ${admin} to the one in .env.`);
  if (stagingHost !== `staging.${hostname}`) {
    const advice = stagingHost.endsWith('.localhost') ? '' : ` Point that name at ${hostname} in your hosts file.`;
    notes.push(`${hostname} can have no subdomain, so staging is at ${stagingHost}.${advice}`);
  }
  return notes;
}
