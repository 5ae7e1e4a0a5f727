import type { DraftCell } from './draft-cell.js';
import type { FieldsDraft } from './draft.js';
import type { RowQuery } from './row-source.js';

const NETWORK_PLUGINS = 'active_sitewide_plugins';

/** The query for an option of the site or, in a network, of the main site. */
export function optionQuery(tablePrefix: string, name: string): RowQuery {
  return { table: `${tablePrefix}options`, key: { option_name: name }, ignoreCase: true, columns: ['option_value'] };
}

export function optionCell(draft: FieldsDraft, name: string): DraftCell {
  return draft.cell(optionQuery(draft.tablePrefix, name), 'option_value');
}

export function networkOptionQuery(tablePrefix: string, name: string): RowQuery {
  const key = { site_id: '1', meta_key: name };
  return { table: `${tablePrefix}sitemeta`, key, ignoreCase: true, columns: ['meta_value'] };
}

export function networkOptionCell(draft: FieldsDraft, name: string): DraftCell {
  return draft.cell(networkOptionQuery(draft.tablePrefix, name), 'meta_value');
}

export function activePluginQueries(tablePrefix: string): RowQuery[] {
  return [optionQuery(tablePrefix, 'active_plugins'), networkOptionQuery(tablePrefix, NETWORK_PLUGINS)];
}

/** Whether the site has a plugin: its option exists, or it is active and has not saved its settings yet. */
export function hasPlugin(draft: FieldsDraft, plugin: { option: string; plugins: readonly string[] }): boolean {
  if (optionCell(draft, plugin.option).value !== undefined) return true;
  const active = optionCell(draft, 'active_plugins').text + networkOptionCell(draft, NETWORK_PLUGINS).text;
  return plugin.plugins.some((file) => active.includes(`:"${file}";`));
}

/** PHP's `empty`. */
export function isEmpty(value: unknown): boolean {
  return !value || value === '0' || (Array.isArray(value) && value.length === 0);
}
