import type { Reporter } from '../core/reporter.js';
import { withHost } from '../site/config/addresses.js';
import { assertNoSite, withDraft } from '../site/init/draft.js';
import { commitCommands, createRepository, isInRepository } from '../site/init/first-commit.js';
import { writeScaffold } from '../site/init/scaffold.js';
import { chooseSettings, type SettingFlags } from '../site/init/settings.js';

export interface InitRequest extends SettingFlags {
  readonly directory: string;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
}

export interface NewSite {
  readonly directory: string;
  readonly name: string;
  readonly url: string;
  readonly stagingUrl: string;
  readonly adminUser: string | undefined;
  readonly committed: boolean;
  /** What the user must run in `directory` to commit the site, where we did not. */
  readonly commitCommands: readonly string[];
}

/** Starts a site repository. */
export async function init(request: InitRequest): Promise<NewSite> {
  const { directory, reporter, signal } = request;
  const settings = chooseSettings(directory, request);
  assertNoSite(directory);
  const commits = !(await isInRepository(directory));

  return withDraft(directory, signal, async (draft) => {
    await writeScaffold(draft.path, { ...settings, adminUser: 'admin' });
    await draft.mergeExisting();
    if (commits) await reporter.step('Commit to a new git repository', () => createRepository(draft.path, signal));
    return {
      directory,
      name: settings.name,
      url: settings.url,
      stagingUrl: withHost(settings.url, settings.stagingHost),
      adminUser: 'admin',
      committed: commits,
      commitCommands: commits ? [] : await commitCommands(directory, false),
    };
  });
}
