import { execFileSync } from 'node:child_process';
import { serialize } from 'php-serialize';
import { planFields } from '../../src/wordpress/fields/plan.js';

/** Runs the body of a PHP function on `$in`, and gives what it returns. Both travel as JSON; a warning is a failure. */
export function php(body, input = null) {
  const program = `
    set_error_handler(fn($level, $message) => throw new ErrorException($message));
    echo json_encode((function ($in) { ${body} })(json_decode(file_get_contents('php://stdin'), true)), JSON_THROW_ON_ERROR);`;
  return JSON.parse(execFileSync('php', ['-r', program], { input: JSON.stringify(input), encoding: 'utf8' }));
}

export function unserialize(value) {
  return php('return unserialize(base64_decode($in));', Buffer.from(value).toString('base64'));
}

/** Tables as arrays of rows, held in memory. An option's value that is not a text is serialized. */
export function memorySite(options = {}, otherTables = {}) {
  const tables = {
    wp_options: Object.entries(options).map(([option_name, value]) => ({
      option_name,
      option_value: typeof value === 'string' || Buffer.isBuffer(value) ? value : serialize(value),
    })),
    ...otherTables,
  };
  const fold = (text, ignoreCase) => (ignoreCase ? String(text).toLowerCase() : String(text));
  const matching = ({ table, key, ignoreCase }) =>
    tables[table].filter((row) =>
      Object.entries(key).every(([column, text]) => fold(row[column], ignoreCase) === fold(text, ignoreCase)),
    );
  const answer = (query) => {
    const rows = tables[query.table];
    if (rows === undefined) return { kind: 'no-table' };
    const lacking = [...Object.keys(query.key), ...query.columns].filter((name) => rows[0] && !(name in rows[0]));
    if (lacking.length > 0) return { kind: 'no-columns', columns: lacking };
    const found = matching(query).map((row) => ({
      identity: String(rows.indexOf(row)),
      values: new Map(query.columns.map((name) => [name, row[name] === null ? null : Buffer.from(row[name])])),
    }));
    return { kind: 'rows', rows: found };
  };

  const site = {
    tables,
    find: async (queries) => queries.map(answer),
    plan: (fields, options = {}) => planFields(site, fields, { tablePrefix: 'wp_', constants: {}, ...options }),
    async apply(fields, options = {}) {
      const plan = await site.plan(fields, options);
      for (const edit of plan.edits) {
        if (edit.before === undefined) tables[edit.table].push({ ...edit.key, [edit.column]: edit.after });
        else matching(edit)[0][edit.column] = edit.after;
      }
      return plan;
    },
    bytes: (name) => tables.wp_options.find((row) => row.option_name === name)?.option_value,
    text: (name) => site.bytes(name)?.toString(),
  };
  return site;
}

/** The message of the error that lists the fields' problems. */
export function refusal(...lines) {
  return ['The fields cannot be applied:', ...lines].join('\n  ');
}

export function messageOfRejection(promise) {
  return promise.then(
    () => 'It did not fail.',
    (error) => error.message,
  );
}
