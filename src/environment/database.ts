import type { Connection } from 'mysql2/promise';
import { type Definitions, exportDatabase, exportTables, readDefinitions } from '../database/export.js';
import { clearNotes, readNotes } from '../database/notes.js';
import { runStatements, type StatementResult } from '../database/query.js';
import { column, listTables, schemaLogin } from '../database/schemas.js';
import { closeDatabase, connectDatabase, type Login, startDatabase } from '../database/server.js';
import { ensureImage } from '../engine/images.js';
import { databaseName, environmentName, labelsFor } from '../engine/names.js';
import { ensureNetwork } from '../engine/networks.js';
import type { EnvironmentSecrets } from '../engine/state/secrets.js';
import { splitTableName } from '../wordpress/merge/row-rules.js';
import type { Notes } from '../wordpress/snapshot/notes.js';
import { Service, type ServiceOwner } from './service.js';

const ACTIVE_PLUGINS = new Map([
  ['options', "SELECT option_value FROM ?? WHERE option_name = 'active_plugins'"],
  ['sitemeta', "SELECT meta_value FROM ?? WHERE meta_key = 'active_sitewide_plugins'"],
]);

interface Destination {
  readonly path: string;
  readonly signal: AbortSignal;
}

/** What a site has installed. */
export interface Inventory {
  readonly tables: readonly string[];
  /** The folders in `wp-content/plugins`, or single files there, that are active on any of a network's sites. */
  readonly activePlugins: readonly string[];
}

/** An environment's database server. It has a schema for each time that the site's data was loaded. */
export class Database extends Service {
  constructor(
    owner: ServiceOwner,
    private readonly secrets: EnvironmentSecrets,
  ) {
    super(owner, databaseName(owner.id), 'database');
  }

  /** Creates and starts the server as needed, and gives root's connection. `slot` counts only for a new container. */
  start(slot: number | undefined, signal: AbortSignal): Promise<Connection> {
    const { docker, id, config } = this.owner;
    const { rootPassword } = this.secrets;
    return startDatabase(docker, id, { image: config.images.database, rootPassword, slot, signal });
  }

  /** Starts the server outside a rollout, where its image and its network may have gone along with its container. */
  async revive(slot: number | undefined): Promise<Connection> {
    const { docker, id, config, reporter, signal } = this.owner;
    if ((await this.status()) === 'missing') {
      await ensureImage(docker, config.images.database, reporter, signal);
      await ensureNetwork(docker, environmentName(id), labelsFor(id, 'network'));
    }
    return this.start(slot, signal);
  }

  /** Connects as a schema's own user, who can reach no other schema. */
  connectTo(schema: string): Promise<Connection> {
    return connectDatabase(this.container, schemaLogin(schema, this.secrets.databasePassword));
  }

  /** Lends `work` root's connection, with `schema` selected if one is given. It starts nothing. */
  async asRoot<T>({ schema }: Pick<Login, 'schema'>, work: (root: Connection) => Promise<T>): Promise<T> {
    await this.requireRunning();
    const root = await connectDatabase(this.container, { user: 'root', password: this.secrets.rootPassword, schema });
    return work(root).finally(() => closeDatabase(root));
  }

  /** Writes a schema's tables to a gzip file. */
  exportTables(schema: string, to: Destination): Promise<void> {
    return this.asRoot({}, (root) => exportTables(this.container, root, schema, to));
  }

  /** Writes a schema's tables to a gzip file, and gives the digests of their definitions. */
  exportWithDefinitions(schema: string, to: Destination): Promise<Definitions> {
    return this.asRoot({}, async (root) => {
      const definitions = await readDefinitions(root, schema);
      await exportTables(this.container, root, schema, to);
      return definitions;
    });
  }

  /** The side effects on a schema. Read them after its rows, so that none of those is missing. */
  notes(schema: string): Promise<Notes> {
    return this.asRoot({}, (root) => readNotes(root, schema));
  }

  clearNotes(schema: string): Promise<void> {
    return this.asRoot({}, (root) => clearNotes(root, schema));
  }

  /** Writes a schema to a gzip file, with its views, triggers, routines and events. */
  exportSchema(schema: string, to: Destination): Promise<void> {
    return this.asRoot({}, (root) => exportDatabase(this.container, root, schema, to));
  }

  inventory(schema: string, tablePrefix: string): Promise<Inventory> {
    return this.asRoot({ schema }, async (root) => {
      const tables = await listTables(root, schema);
      const lists: string[] = [];
      for (const table of tables) {
        const { prefix, name } = splitTableName(tablePrefix, table);
        const query = prefix === '' ? undefined : ACTIVE_PLUGINS.get(name);
        if (query) lists.push(...(await column(root, query, [table])));
      }
      const folders = [...lists.join().matchAll(/s:\d+:"([^"/]+)/g)].map(([, folder = '']) => folder);
      return { tables, activePlugins: [...new Set(folders)] };
    });
  }

  /** Runs the user's own SQL in a schema. */
  async query(schema: string, sql: string): Promise<StatementResult[]> {
    await this.requireRunning();
    const connection = await this.connectTo(schema);
    return runStatements(connection, sql, this.owner.signal).finally(() => connection.destroy());
  }
}
