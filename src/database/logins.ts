import { randomBytes } from 'node:crypto';
import type { Connection } from 'mysql2/promise';
import { chunksOf } from '../core/lists.js';
import { quoteName } from '../formats/sql/strings.js';
import { mergeSessions } from '../wordpress/fields/sessions.js';
import type { SiteSchema } from './fields.js';
import { canEncode, readTableColumns, type ColumnInfo } from './fields/columns.js';
import { asUtf8, execute, inTransaction, select, textLiteral, type Bytes } from './fields/sql.js';

export interface CarriedLogins {
  /** Once nothing writes to the old schema: brings over its logins and logouts since. Needs the same connection. */
  catchUp(): Promise<void>;
}

interface Change {
  readonly userId: string;
  readonly carried: Bytes;
  readonly latest: Bytes;
}

const ACTION = 'carry the logins over';
const META_KEY = "'session_tokens'";
const USERS_PER_TRANSACTION = 1000;

/** Ends every session in a schema. Those that came with a dump belong to another environment. */
export async function clearLogins(connection: Connection, site: SiteSchema): Promise<void> {
  if ((await sessionColumn(connection, site)) !== undefined) await deleteSessions(connection, site);
}

/** Gives the fresh schema the live one's sessions in place of its own, for users with the same ID and login in both. */
export async function carryLogins(
  connection: Connection,
  { from, to }: { readonly from: SiteSchema; readonly to: SiteSchema },
): Promise<CarriedLogins> {
  const column = await sessionColumn(connection, to);
  if (column !== undefined) await deleteSessions(connection, to);
  if (column === undefined || (await sessionColumn(connection, from)) === undefined) {
    return { catchUp: () => Promise.resolve() };
  }

  // What was carried is the base of the later merge. It stays on the server, so no cost here grows with the users.
  const carried = quoteName(to.schema, `staging_logins_${randomBytes(4).toString('hex')}`);
  const live = liveSessions(from, to, column);
  const run = (sql: string): Promise<number> => execute(connection, ACTION, sql);
  await run(`CREATE TEMPORARY TABLE ${carried} (user_id BIGINT UNSIGNED PRIMARY KEY, tokens LONGBLOB) ENGINE=InnoDB`);
  await inTransaction(connection, async () => {
    // Without IGNORE, a strict server fails on the very conversion that tells which sessions to leave behind.
    await run(`INSERT IGNORE INTO ${carried} ${live}`);
    await run(`INSERT INTO ${table(to, 'usermeta')} (user_id, meta_key, meta_value)
      SELECT user_id, ${META_KEY}, CONVERT(tokens USING utf8mb4) FROM ${carried}`);
  });

  return {
    async catchUp() {
      const changes = await changesSince(connection, carried, live);
      for (const batch of chunksOf(changes, USERS_PER_TRANSACTION)) {
        await inTransaction(connection, () => mergeInto(connection, to, batch));
      }
      await run(`DROP TEMPORARY TABLE ${carried}`);
    },
  };
}

/** `undefined` where WordPress is not installed. */
async function sessionColumn(
  connection: Connection,
  { schema, tablePrefix }: SiteSchema,
): Promise<ColumnInfo | undefined> {
  const tables = await readTableColumns(
    connection,
    schema,
    [`${tablePrefix}users`, `${tablePrefix}usermeta`],
    'utf8mb4',
  );
  return tables.size === 2 ? tables.get(`${tablePrefix}usermeta`)?.get('meta_value') : undefined;
}

async function deleteSessions(connection: Connection, site: SiteSchema): Promise<void> {
  await execute(connection, 'clear the logins', `DELETE FROM ${table(site, 'usermeta')} WHERE meta_key = ${META_KEY}`);
}

// Of several rows for one user WordPress reads the first. They are found in one pass: with the stale statistics of a
// freshly loaded table, MariaDB 11 would scan the whole table for each row of a dependent subquery.
// A session holds the visitor's User-Agent, so one that the new column cannot hold is left behind: it must not be able
// to stop a deploy.
function liveSessions(from: SiteSchema, to: SiteSchema, target: ColumnInfo): string {
  const usermeta = table(from, 'usermeta');
  return `SELECT meta.user_id, ${asUtf8('meta.meta_value')} AS tokens
    FROM (SELECT MIN(umeta_id) AS id FROM ${usermeta} WHERE meta_key = ${META_KEY} GROUP BY user_id) earliest
    JOIN ${usermeta} meta ON meta.umeta_id = earliest.id
    JOIN ${table(from, 'users')} was ON was.ID = meta.user_id
    JOIN ${table(to, 'users')} stays ON stays.ID = was.ID AND ${asUtf8('stays.user_login')} = ${asUtf8('was.user_login')}
    WHERE ${canEncode(target, asUtf8('meta.meta_value'))}`;
}

// Two queries, as MySQL cannot name a temporary table twice in one.
async function changesSince(connection: Connection, carried: string, live: string): Promise<Change[]> {
  const columns = `${asUtf8('user_id')}, carried.tokens, live.tokens`;
  const queries = [
    `SELECT ${columns} FROM (${live}) live LEFT JOIN ${carried} carried USING (user_id)
     WHERE NOT (carried.tokens <=> live.tokens)`,
    `SELECT ${asUtf8('user_id')}, tokens, NULL FROM ${carried} WHERE user_id NOT IN (SELECT user_id FROM (${live}) live)`,
  ];
  const changes: Change[] = [];
  for (const sql of queries) {
    for (const [userId, before = null, latest = null] of await select(connection, ACTION, sql)) {
      changes.push({ userId: String(userId), carried: before, latest });
    }
  }
  return changes;
}

// CONCAT keeps the server to the index on user_id: the one on meta_key has every customer under one key.
async function mergeInto(connection: Connection, to: SiteSchema, changes: readonly Change[]): Promise<void> {
  const usermeta = table(to, 'usermeta');
  const rows = await select(
    connection,
    ACTION,
    `SELECT ${['user_id', 'umeta_id', 'meta_value'].map(asUtf8).join(', ')} FROM ${usermeta}
     WHERE user_id IN (${changes.map(({ userId }) => userId).join(', ')}) AND CONCAT(meta_key) = ${META_KEY}
     ORDER BY umeta_id + 0 DESC FOR UPDATE NOWAIT`,
  );
  const firstRows = new Map(rows.map(([userId, id, tokens = null]) => [String(userId), { id: String(id), tokens }]));
  const values = changes.flatMap(({ userId, carried, latest }) => {
    const row = firstRows.get(userId);
    if (row === undefined && latest === null) return [];
    const tokens = mergeSessions(carried, latest, row?.tokens ?? null);
    return `(${row?.id ?? 'NULL'}, ${userId}, ${META_KEY}, ${textLiteral(tokens)})`;
  });
  if (values.length === 0) return;
  await execute(
    connection,
    ACTION,
    `INSERT INTO ${usermeta} (umeta_id, user_id, meta_key, meta_value) VALUES ${values.join(', ')}
     ON DUPLICATE KEY UPDATE meta_value = VALUES(meta_value)`,
  );
}

function table({ schema, tablePrefix }: SiteSchema, name: string): string {
  return quoteName(schema, tablePrefix + name);
}
