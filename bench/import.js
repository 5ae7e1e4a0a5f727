import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { Secret } from '../dist/core/secret.js';
import { createSchema, schemaName } from '../dist/database/schemas.js';
import { startDatabase } from '../dist/database/server.js';
import { connectEngine } from '../dist/engine/connect.js';
import { removeContainer } from '../dist/engine/containers.js';
import { start } from '../dist/engine/exec.js';
import { databaseName, environmentName, labelsFor } from '../dist/engine/names.js';
import { ensureNetwork, removeNetwork } from '../dist/engine/networks.js';
import { removeVolume } from '../dist/engine/volumes.js';
import { chooseImages } from '../dist/site/config/images.js';
import { makeDump } from './support/make-dump.js';
import { measure, median } from './support/measure.js';

const TASK = fileURLToPath(new URL('support/dump-task.js', import.meta.url));
const REPORT_MEMORY = new URL('support/report-memory.js', import.meta.url).href;
const STOCK_CLIENT = 'MYSQL_PWD=$(</etc/staging/root-password) exec mariadb -uroot -h127.0.0.1 "$0"';

const task = (...args) => measure(process.execPath, ['--import', REPORT_MEMORY, TASK, ...args]);

/** Importing against the stock client in the same container, and its memory and growth at ten times the size. */
export default async function benchmark({ megabytes, runs }) {
  const directory = await mkdtemp(join(tmpdir(), 'staging-bench-'));
  const [file, folder] = [join(directory, 'dump.sql'), join(directory, 'database')];
  const server = await startServer();
  try {
    await makeDump(file, { megabytes });
    const written = await task('write', file, folder);
    const samples = { stock: [], file: [], folder: [] };
    for (let round = 0; round < runs; round++) {
      samples.stock.push(await server.load((schema) => stockImport(server.container, schema, file)));
      samples.file.push(await server.load((schema) => task('import', file, server.container.id, schema)));
      samples.folder.push(await server.load((schema) => task('import', folder, server.container.id, schema)));
    }
    const counts = new Set(Object.values(samples).flatMap((list) => list.map(({ rows }) => rows)));
    if (counts.size !== 1) throw new Error(`The imports loaded different numbers of rows: ${[...counts].join(', ')}.`);

    await makeDump(file, { megabytes: megabytes * 10 });
    const large = await server.load((schema) => task('import', file, server.container.id, schema));
    const [size, largeSize] = [`${megabytes} MB`, `${megabytes * 10} MB`];
    return [
      compare(`import, ${size}, against the stock client`, samples.file, samples.stock, 'ratio at most 1.2'),
      compare(`import, the same as a dump folder`, samples.folder, samples.stock, 'ratio at most 1.2'),
      compare(`import, ${largeSize}, against ${size}`, [large], samples.file, 'ratio about 10'),
      memory(`import, ${size}`, samples.file),
      memory(`import, the same as a dump folder`, samples.folder),
      memory(`import, ${largeSize}`, [large]),
      { name: `write a dump folder, ${size}`, value: written.seconds, unit: 's', target: 'none' },
      memory(`write a dump folder, ${size}`, [written]),
    ];
  } finally {
    await server.stop();
    await rm(directory, { recursive: true });
  }
}

async function startServer() {
  const { docker } = await connectEngine(undefined);
  const id = { site: `bench-${randomBytes(4).toString('hex')}`, environment: 'database' };
  process.env.BENCH_DATABASE_PASSWORD = randomBytes(16).toString('hex');
  const rootPassword = new Secret(process.env.BENCH_DATABASE_PASSWORD);
  const image = chooseImages({}, process.env).database;
  await ensureNetwork(docker, environmentName(id), labelsFor(id, 'network'));
  const root = await startDatabase(docker, id, { image, rootPassword, signal: new AbortController().signal });
  const container = docker.getContainer(databaseName(id));
  let schemas = 0;
  return {
    container,
    async load(work) {
      const schema = schemaName(++schemas);
      await createSchema(root, schema, rootPassword);
      const sample = await work(schema);
      const [[{ count }]] = await root.query('SELECT COUNT(*) AS count FROM ??.wp_posts', [schema]);
      await root.query('DROP DATABASE ??', [schema]);
      return { ...sample, rows: count };
    },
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

function compare(name, samples, baselineSamples, target) {
  const [value, baseline] = [samples, baselineSamples].map((list) => median(list.map(({ seconds }) => seconds)));
  return { name, value, unit: 's', baseline, ratio: value / baseline, target };
}

function memory(name, samples) {
  const value = Math.max(...samples.map(({ peakMegabytes }) => peakMegabytes));
  return { name: `${name}, peak memory`, value, unit: 'MB', target: 'at most 200 MB' };
}
