import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { text } from 'node:stream/consumers';
import { Secret } from '../../dist/core/secret.js';
import { createSchema, schemaName } from '../../dist/database/schemas.js';
import { startDatabase } from '../../dist/database/server.js';
import { connectEngine } from '../../dist/engine/connect.js';
import { removeContainer } from '../../dist/engine/containers.js';
import { start } from '../../dist/engine/exec.js';
import { databaseName, environmentName, labelsFor } from '../../dist/engine/names.js';
import { ensureNetwork, removeNetwork } from '../../dist/engine/networks.js';
import { removeVolume } from '../../dist/engine/volumes.js';
import { chooseImages } from '../../dist/site/config/images.js';
import { dumpTask } from './dump-commands.js';

const STOCK_CLIENT = 'MYSQL_PWD=$(</etc/staging/root-password) exec mariadb -uroot -h127.0.0.1 "$0"';

/** A database server as a deploy starts it. Each import gets a fresh schema, and reports how many posts arrived. */
export async function startServer() {
  const { docker } = await connectEngine(undefined);
  const id = { site: `bench-${randomBytes(4).toString('hex')}`, environment: 'database' };
  process.env.BENCH_DATABASE_PASSWORD = randomBytes(16).toString('hex');
  const rootPassword = new Secret(process.env.BENCH_DATABASE_PASSWORD);
  const image = chooseImages({}, process.env).database;
  await ensureNetwork(docker, environmentName(id), labelsFor(id, 'network'));
  const root = await startDatabase(docker, id, { image, rootPassword, signal: new AbortController().signal });
  const container = docker.getContainer(databaseName(id));
  let schemas = 0;
  const load = async (work) => {
    const schema = schemaName(++schemas);
    await createSchema(root, schema, rootPassword);
    const sample = await work(schema);
    const [[{ count }]] = await root.query('SELECT COUNT(*) AS count FROM ??.wp_posts', [schema]);
    await root.query('DROP DATABASE ??', [schema]);
    return { ...sample, rows: count };
  };
  return {
    stockImport: (file) => load((schema) => stockImport(container, schema, file)),
    ourImport: (source) => load((schema) => dumpTask('import', source, container.id, schema)),
    async stop() {
      root.destroy();
      await removeContainer(container);
      await removeVolume(docker, databaseName(id));
      await removeNetwork(docker, environmentName(id));
    },
  };
}

async function stockImport(container, schema, file) {
  const started = performance.now();
  const client = await start(container, ['bash', '-c', STOCK_CLIENT, schema]);
  createReadStream(file).pipe(client.stdin);
  const [, stderr] = await Promise.all([text(client.stdout), text(client.stderr)]);
  if ((await client.exitCode()) !== 0) throw new Error(`The stock client failed:\n${stderr}`);
  return { seconds: (performance.now() - started) / 1000 };
}
