import type { Connection } from 'mysql2/promise';
import { StagingError } from '../core/errors.js';
import type { Secret } from '../core/secret.js';
import { dropNotes } from './notes.js';
import { column, createSchema, dropSchema, listSchemas, noneIfNoTable } from './schemas.js';

/**
 * No visitor can have reached a `draft`. A schema that is `served` may hold writes that nobody has agreed to give up.
 * One with neither state was replaced on the user's word, or is from version 0.1.0.
 */
export type SchemaState = 'draft' | 'served';

// In the database itself, so that it is still proof when the record is old or lost.
const TABLE = 'staging.schemas';
const CREATE = `CREATE DATABASE IF NOT EXISTS staging;
  CREATE TABLE IF NOT EXISTS ${TABLE} (name VARCHAR(64) PRIMARY KEY, state VARCHAR(10) NOT NULL) ENGINE=InnoDB`;

export async function createDraft(root: Connection, schema: string, password: Secret): Promise<void> {
  await dropDraft(root, schema);
  if ((await listSchemas(root)).includes(schema)) {
    throw new StagingError('schema-exists', `The database has a schema ${schema} already, which is left as it is.`, {
      hint: 'Run the command again: the next release takes another name.',
    });
  }
  await setState(root, schema, 'draft');
  await createSchema(root, schema, password);
}

/** Call it before any visitor can reach the schema. */
export function markServed(root: Connection, schema: string): Promise<void> {
  return setState(root, schema, 'served');
}

/** Call it once visitors have left the schema for good, as the user asked. */
export async function markReplaced(root: Connection, schema: string): Promise<void> {
  await root.query(`DELETE FROM ${TABLE} WHERE name = ?`, [schema]).catch(noneIfNoTable);
}

/** Drops `schema` only if it is a draft, and says whether it was. */
export async function dropDraft(root: Connection, schema: string): Promise<boolean> {
  if (!(await schemasIn(root, 'draft')).includes(schema)) return false;
  await forgetSchema(root, schema);
  return true;
}

/** Drops a schema with its user and its state. */
export async function forgetSchema(root: Connection, schema: string): Promise<void> {
  await dropSchema(root, schema);
  await dropNotes(root, schema);
  await markReplaced(root, schema);
}

export function schemasIn(root: Connection, state: SchemaState): Promise<string[]> {
  return column(root, `SELECT name FROM ${TABLE} WHERE state = ?`, [state]).catch(noneIfNoTable);
}

async function setState(root: Connection, schema: string, state: SchemaState): Promise<void> {
  await root.query(`${CREATE}; REPLACE INTO ${TABLE} VALUES (?, ?)`, [schema, state]);
}
