import { reveal, type Text } from '../../core/secret.js';
import { allRecipes } from '../recipes/all.js';
import type { AnalyticsLayout, OffSwitch } from './analytics-layout.js';
import type { FieldsDraft } from './draft.js';
import type { RowQuery } from './row-source.js';
import {
  activePluginQueries,
  hasPlugin,
  isEmpty,
  networkOptionCell,
  networkOptionQuery,
  optionCell,
  optionQuery,
} from './site-options.js';

type AnalyticsPlugin = AnalyticsLayout & { readonly name: string };

const FIELD = 'analytics';
const PLUGINS = allRecipes().flatMap(({ name, analytics }) => (analytics ? { name, ...analytics } : []));
const OFF_SWITCHES = PLUGINS.flatMap((plugin) => plugin.off);

export function analyticsQueries(tablePrefix: string): RowQuery[] {
  return [
    ...activePluginQueries(tablePrefix),
    ...PLUGINS.map(({ option }) => optionQuery(tablePrefix, option)),
    ...OFF_SWITCHES.map(({ option, network }) => (network ? networkOptionQuery : optionQuery)(tablePrefix, option)),
  ];
}

export function planAnalytics(draft: FieldsDraft, id: Text | false): void {
  if (id === false) {
    for (const off of OFF_SWITCHES) draft.within(FIELD, `the option ${off.option}`, () => turnOff(draft, off));
    return;
  }
  const plugins = PLUGINS.filter((plugin) => hasPlugin(draft, plugin));
  if (plugins.length === 0) {
    const names = PLUGINS.map(({ name }) => name).join(', ');
    const hint = "Set one of them up in wp-admin, or put the id in your own plugin's option under `options`.";
    draft.refuse(FIELD, `the site has none of the analytics plugins ${names}`, hint);
  }
  for (const plugin of plugins) {
    draft.within(FIELD, `the option ${plugin.option}`, () => setId(draft, plugin, reveal(id)));
  }
}

function setId(draft: FieldsDraft, { name, option, idKeys, on, outdated }: AnalyticsPlugin, id: string): void {
  const cell = optionCell(draft, option);
  const inUse = idKeys.filter((key) => !isEmpty(cell.get([key])));
  for (const key of inUse.length > 0 ? inUse : [idKeys[0]]) cell.set(FIELD, [key], id);
  for (const [key, value] of Object.entries(on)) {
    const stored = cell.get([key]);
    cell.set(FIELD, [key], stored === undefined || isEmpty(stored) ? value : stored);
  }
  if (outdated?.values.includes(Number(cell.get([outdated.key]))) && /^GT?-/.test(id)) {
    draft.warn(FIELD, `${name} is set to a tracking method that takes no GA4 id; choose its Google Tag method`);
  }
}

function turnOff(draft: FieldsDraft, { option, network, set }: OffSwitch): void {
  const cell = (network ? networkOptionCell : optionCell)(draft, option);
  if (!cell.value?.length) return;
  for (const [key, value] of Object.entries(set)) {
    // A missing id is as good as an empty one, but a missing switch is on.
    if (value === false || cell.get([key]) !== undefined) cell.set(FIELD, [key], value);
  }
}
