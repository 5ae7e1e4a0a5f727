// One piece of work on a dump, in a process of its own so that its peak memory can be read.
// Usage: dump-task.js write FILE FOLDER | dump-task.js import FILE_OR_FOLDER CONTAINER SCHEMA
import { statSync } from 'node:fs';
import { Secret } from '../../dist/core/secret.js';
import { importDump } from '../../dist/database/import/import-dump.js';
import { schemaLogin } from '../../dist/database/schemas.js';
import { connectDatabase } from '../../dist/database/server.js';
import { connectEngine } from '../../dist/engine/connect.js';
import { folderDump } from '../../dist/formats/dump-folder/open.js';
import { writeDumpFolder } from '../../dist/formats/dump-folder/write.js';
import { fileDump } from '../../dist/formats/sql/open.js';

const [task, source, target, schema] = process.argv.slice(2);
const dump = statSync(source).isDirectory() ? await folderDump(source) : fileDump(source);
if (task === 'write') {
  await writeDumpFolder(dump, target);
} else {
  const { docker } = await connectEngine(undefined);
  const login = schemaLogin(schema, new Secret(process.env.BENCH_DATABASE_PASSWORD));
  const connection = await connectDatabase(docker.getContainer(target), login);
  await importDump(connection, dump);
  await connection.end();
}
