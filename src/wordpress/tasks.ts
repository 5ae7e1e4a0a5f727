import { count, abbreviateList } from '../core/words.js';
import { oneLine } from './diff/shown.js';
import { matcherFor } from './merge/row-rules.js';
import { allRecipes, type OwnRecipes } from './recipes/all.js';
import type { Rebuild } from './recipes/recipe.js';

/** A PHP function that a deploy calls inside one site's WordPress. */
export interface Task {
  /** The site's host and path. */
  readonly address: string;
  readonly call: string;
  /** It is called once with each of these, or else once with no argument. */
  readonly each?: readonly (string | number)[];
  /** It runs right after the commit, while visitors still wait. */
  readonly isAtGate?: boolean;
  /** It is skipped unless the plugin in one of these folders is active. */
  readonly plugins?: readonly string[];
}

/** What a release changes on one site. */
export interface SiteChanges {
  readonly address: string;
  /** The types of posts, and the taxonomies of terms, by id. A post comes before its parent. */
  readonly post: ReadonlyMap<number, string>;
  readonly term: ReadonlyMap<number, string>;
  readonly option: readonly string[];
  readonly table: readonly string[];
  readonly file: readonly string[];
  /** The plugins' main files, as `active_plugins` has them before the release and after it. */
  readonly pluginsBefore: readonly string[];
  readonly plugins: readonly string[];
}

const OWN = 'Staging\\Tasks\\';
export const MIGRATE_AT_BOOT = `${OWN}migrate_at_boot`;
const MIGRATE_IN_ADMIN = `${OWN}migrate_in_admin`;
const ACTIVATE = `${OWN}activate`;
const DEACTIVATE = `${OWN}deactivate`;

/** What plugins would have done, had these changes been made in wp-admin. */
export function tasksFor(changes: SiteChanges, site: OwnRecipes): Task[] {
  const { address, plugins, pluginsBefore, file: files } = changes;
  const activated = plugins.filter((plugin) => !pluginsBefore.includes(plugin));
  const deactivated = pluginsBefore.filter((plugin) => !plugins.includes(plugin));
  // A plugin's version is in its main file.
  const migrating = plugins.filter(
    (plugin) => activated.includes(plugin) || files.includes(`wp-content/plugins/${plugin}`),
  );
  const folders = plugins.map((plugin) => plugin.split('/')[0]);
  const rebuilds = allRecipes(site)
    .filter((recipe) => recipe.plugins.length === 0 || recipe.plugins.some((folder) => folders.includes(folder)))
    .flatMap((recipe) =>
      (recipe.rebuilds ?? [])
        .flatMap((rebuild) => taskFor(rebuild, changes))
        .map((task) => (recipe.plugins.length > 0 ? { ...task, plugins: recipe.plugins } : task)),
    );
  const tasks = [
    { address, call: MIGRATE_AT_BOOT, each: migrating, isAtGate: true },
    { address, call: DEACTIVATE, each: deactivated },
    { address, call: ACTIVATE, each: activated },
    ...(migrating.length > 0 ? [{ address, call: MIGRATE_IN_ADMIN }] : []),
    ...rebuilds,
  ];
  return tasks.filter(({ each }: Task) => each?.length !== 0);
}

/** Whether a changed file can lead to a task. */
export function mayNeedTasks(files: readonly string[], site: OwnRecipes): boolean {
  const rebuilds = allRecipes(site).flatMap((recipe) => recipe.rebuilds ?? []);
  const isWatched = matcherFor(rebuilds.flatMap(({ after, matching }) => (after === 'file' ? matching : [])));
  return files.some((path) => mayBeMainFile(path) || isWatched(path));
}

export function mayBeMainFile(path: string): boolean {
  return /^wp-content\/plugins\/(?:[^/]+\/)?[^/]+\.php$/.test(path);
}

/** Whether this version, or one of the site's recipes, still asks for a task that an earlier deploy left. */
export function isStillWanted({ call }: Task, site: OwnRecipes): boolean {
  return call.startsWith(OWN) || allRecipes(site).some(({ rebuilds }) => rebuilds?.some((each) => each.call === call));
}

/** The lines of a plan that say what the tasks mean for the site and its visitors. */
export function describeTasks(tasks: readonly Task[]): string[] {
  const argumentsOf = (test: (task: Task) => boolean): (string | number)[] => [
    ...new Set(tasks.filter(test).flatMap(({ each }) => each ?? [])),
  ];
  const plugins = (call: string): string =>
    abbreviateList(
      argumentsOf((task) => task.call === call).map((file) => oneLine(String(file).replace(/\/.*|\.php$/s, ''))),
    );
  const priced = argumentsOf(({ isAtGate, call }) => !!isAtGate && call !== MIGRATE_AT_BOOT).length;
  const [migrating, activated, deactivated] = [plugins(MIGRATE_AT_BOOT), plugins(ACTIVATE), plugins(DEACTIVATE)];
  return [
    migrating && `may migrate their own data, which visitors wait up to 10 s for and no rollback undoes: ${migrating}`,
    activated && `activation runs here: ${activated}`,
    deactivated && `deactivation runs here: ${deactivated}`,
    priced > 0 ? `prices of ${count(priced, 'item')} are worked out again, which visitors wait up to 10 s for` : '',
  ].filter((line) => line !== '');
}

function taskFor({ after, matching, call, affectsPrices: isAtGate }: Rebuild, changes: SiteChanges): Task[] {
  const { address } = changes;
  const matches = matcherFor(matching);
  if (after !== 'post' && after !== 'term') return changes[after].some(matches) ? [{ address, call, isAtGate }] : [];
  return [{ address, call, isAtGate, each: [...changes[after]].flatMap(([id, kind]) => (matches(kind) ? id : [])) }];
}

export function nameTask({ call, each }: Task): string {
  return each ? `${call} for ${abbreviateList(each.map((argument) => oneLine(String(argument))))}` : call;
}
