import { type Connection, format, type RowDataPacket } from 'mysql2/promise';
import { codeOf } from '../core/errors.js';
import type { Secret } from '../core/secret.js';
import { quoteName } from '../formats/sql/strings.js';
import type { Login } from './server.js';

// No underscore: in a GRANT it would be a wildcard.
const OUR_SCHEMA = /^site\d+$/;

/** A schema is named for the release that loaded it, and so is the only user who may touch it. */
export function schemaName(release: number): string {
  return `site${release}`;
}

/** The release that loaded a schema. */
export function releaseOf(schema: string): number {
  return Number(schema.slice('site'.length));
}

export function schemaLogin(schema: string, password: Secret): Login {
  return { user: schema, password, schema };
}

export async function createSchema(root: Connection, schema: string, password: Secret): Promise<void> {
  await root.query(createSchemaSql(schema, password));
}

export function createSchemaSql(schema: string, password: Secret): string {
  const sql = "CREATE DATABASE ??; CREATE USER ?@'%' IDENTIFIED BY ?; GRANT ALL ON ??.* TO ?@'%'";
  return format(sql, [schema, schema, password.reveal(), schema, schema]);
}

export async function dropSchema(root: Connection, schema: string): Promise<void> {
  // An import that was cut off may still be running a statement, and holding the locks that DROP needs.
  for (const id of await column(root, 'SELECT id FROM information_schema.processlist WHERE user = ?', [schema])) {
    await root.query('KILL ?', [Number(id)]).catch(() => undefined);
  }
  await root.query("DROP USER IF EXISTS ?@'%'; DROP DATABASE IF EXISTS ??", [schema, schema]);
}

export async function listSchemas(root: Connection): Promise<string[]> {
  return (await column(root, 'SHOW DATABASES')).filter((name) => OUR_SCHEMA.test(name));
}

export function listTables(connection: Connection, schema: string): Promise<string[]> {
  return column(connection, 'SHOW TABLES FROM ??', [schema]);
}

/** How the server spells the definitions of tables in `schema`, or else in the selected one. One round trip. */
export async function showCreateTables(
  connection: Connection,
  names: readonly string[],
  schema?: string,
): Promise<string[]> {
  if (names.length === 0) return [];
  const sql = [
    'DO 0',
    ...names.map((name) => `SHOW CREATE TABLE ${schema === undefined ? quoteName(name) : quoteName(schema, name)}`),
  ].join(';');
  const [results] = await connection.query<RowDataPacket[][]>({ sql, rowsAsArray: true });
  return results.slice(1).map(([row]) => String(row?.[1]));
}

/** The first column of a query's rows, as text. */
export async function column(connection: Connection, sql: string, values: readonly string[] = []): Promise<string[]> {
  const [rows] = await connection.query<RowDataPacket[]>({ sql, rowsAsArray: true }, [...values]);
  return rows.map((row) => String(row[0]));
}

/** Our own tables are made when they are first needed. */
export function noneIfNoTable(error: unknown): never[] {
  if (['ER_NO_SUCH_TABLE', 'ER_BAD_DB_ERROR'].includes(codeOf(error) ?? '')) return [];
  throw error;
}
