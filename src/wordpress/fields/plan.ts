import { adminFingerprint, type AdminOptions, adminQueries, planAdmin } from './admin.js';
import { analyticsQueries, planAnalytics } from './analytics.js';
import { FieldsDraft } from './draft.js';
import { type FieldEdit, type FieldPlan, fieldsRefused } from './field-plan.js';
import type { Fields } from './fields.js';
import { planOptions } from './options.js';
import { describeRowKey, type RowQuery, type RowSource } from './row-source.js';
import { planRow, rowQueries } from './rows.js';
import { optionQuery } from './site-options.js';
import { planSmtp, smtpQueries } from './smtp.js';

export interface FieldPlanOptions extends AdminOptions {
  readonly tablePrefix: string;
}

/** Plans the edits that apply the fields to `source`. Throws one error that names every field that fails. */
export async function planFields(source: RowSource, fields: Fields, options: FieldPlanOptions): Promise<FieldPlan> {
  const draft = await FieldsDraft.read(source, options.tablePrefix, queriesFor(fields, options.tablePrefix));

  // A value belongs to the first field that names it, so the user's explicit fields come before the recipes.
  if (fields.admin) await planAdmin(draft, fields.admin, options);
  if (fields.options) planOptions(draft, fields.options);
  fields.rows?.forEach((row, index) => planRow(draft, row, `rows[${index}]`));
  if (fields.smtp) planSmtp(draft, fields.smtp, options.constants);
  if (fields.analytics !== undefined) planAnalytics(draft, fields.analytics);

  const edits = draft.cells.flatMap((cell) => cell.toEdit() ?? []);
  checkRows(draft, edits);
  if (draft.problems.length > 0) throw fieldsRefused(draft.problems);
  return {
    edits,
    targets: draft.cells.flatMap((cell) => cell.targets),
    warnings: draft.warnings,
    adminFingerprint: adminFingerprint(fields.admin, options.constants),
  };
}

function queriesFor({ admin, options = {}, rows = [], smtp, analytics }: Fields, tablePrefix: string): RowQuery[] {
  return [
    ...(admin ? adminQueries(tablePrefix, admin) : []),
    ...Object.keys(options).map((name) => optionQuery(tablePrefix, name)),
    ...rows.flatMap((row) => rowQueries(tablePrefix, row)),
    ...(smtp ? smtpQueries(tablePrefix) : []),
    ...(analytics === undefined ? [] : analyticsQueries(tablePrefix)),
  ];
}

/** Checks that every edit finds exactly one row, both now and at the next deploy. */
function checkRows(draft: FieldsDraft, edits: readonly FieldEdit[]): void {
  for (const { table, key, ignoreCase, column, before, fields } of edits) {
    if (before !== undefined || draft.answer({ table, key, ignoreCase, columns: [column] }).kind === 'rows') continue;
    draft.refuse(fields.join(', '), `there is no table ${table} with WordPress's columns`, 'Check the table prefix.');
  }
  for (const { field, table, key } of [...draft.ambiguous].flatMap((cell) => cell.targets)) {
    draft.refuse(field, `${table} has more than one row with ${describeRowKey(key)}`, 'Delete all but one of them.');
  }
  for (const { fields, column } of draft.keyCells.flatMap((cell) => cell.toEdit() ?? [])) {
    const text = `a field finds this row by its ${column}, so the next deploy would not find it`;
    draft.refuse(fields.join(', '), text, 'Find the row by a column that no field sets.');
  }
}
