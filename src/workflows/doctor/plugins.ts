import { messageOf } from '../../core/errors.js';
import { abbreviateList } from '../../core/words.js';
import type { EnvironmentRecord } from '../../engine/state/record.js';
import type { Inventory } from '../../environment/database.js';
import { asDeployed } from '../../environment/deployed.js';
import type { Environment } from '../../environment/environment.js';
import type { SiteConfig } from '../../site/config.js';
import { CONFIG_FILE } from '../../site/config/problems.js';
import { tryGit } from '../../site/git.js';
import { RowRules } from '../../wordpress/merge/row-rules.js';
import { fromRecipes, knownTables } from '../../wordpress/recipes/all.js';
import { type Finding, ok, skipped, warning } from './finding.js';

const LISTED_NAMES = 20;

export interface Installed extends Inventory {
  readonly environment: string;
  readonly tablePrefix: string;
}

/** Looks for active plugins that have tables but no recipe. */
export async function checkPlugins(environment: Environment, record: EnvironmentRecord): Promise<Finding[]> {
  const { id, name, config, records } = environment;
  try {
    const deployed = record.live && asDeployed(environment, record, await records.secrets(id));
    if (!deployed) return [];
    const { schema, tablePrefix } = deployed.live.data;
    const inventory = await deployed.database.inventory(schema, tablePrefix);
    return [await assessPlugins(config, { ...inventory, environment: name, tablePrefix })];
  } catch (error) {
    // A database that is down is the fault of the check `docker`.
    return [skipped('plugins', `Could not read the plugins of ${name}: ${messageOf(error)}`)];
  }
}

/** Nothing records which plugin made a table, so this names the unknown tables and the plugins that can make any. */
export async function assessPlugins(
  { directory, data }: Pick<SiteConfig, 'directory' | 'data'>,
  { environment, tablePrefix, tables, activePlugins }: Installed,
): Promise<Finding> {
  const known = new RowRules(tablePrefix, knownTables(data));
  const unknown = tables.filter((table) => known.forTable(table).length === 0);
  if (unknown.length === 0) return ok('plugins', `Every table of ${environment} is WordPress's or has a recipe.`);

  const withRecipe = fromRecipes('plugins', data);
  const plugins: string[] = [];
  for (const plugin of activePlugins.filter((each) => !withRecipe.includes(each)))
    if (await createsTables(directory, plugin)) plugins.push(plugin);
  const unknownTables = `No recipe names these tables: ${abbreviateList(unknown, LISTED_NAMES)}.`;
  if (plugins.length === 0)
    return ok('plugins', `No active plugin of ${environment} creates tables without a recipe. ${unknownTables}`);
  return warning(
    'plugins',
    `${environment} has active plugins that create tables and have no recipe: ${abbreviateList(plugins, LISTED_NAMES)}. ${unknownTables}`,
    `Their rows merge as any others do, and a pull can only guess what is private in them. Describe each plugin under "recipes" in ${CONFIG_FILE}: see docs/recipes.md.`,
  );
}

async function createsTables(directory: string, plugin: string): Promise<boolean> {
  // The name comes from the database, and becomes part of a pattern for paths.
  if (!/^\w[\w .-]*$/.test(plugin)) return false;
  const path = `site/wp-content/plugins/${plugin}${plugin.endsWith('.php') ? '' : '/*.php'}`;
  return (await tryGit(directory, ['grep', '-qE', 'CREATE TABLE|dbDelta', 'HEAD', '--', path])) !== undefined;
}
