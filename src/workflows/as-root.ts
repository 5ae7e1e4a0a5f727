import type { Container } from 'dockerode';
import type { Connection } from 'mysql2/promise';
import { closeDatabase, connectDatabase } from '../database/server.js';
import { isRunning } from '../engine/containers.js';
import { databaseName } from '../engine/names.js';
import { type Deployed, notRunning } from './deployed.js';

/** Lends `work` an environment's database container, and root's connection to it. It starts nothing. */
export async function asRoot<T>(
  { docker, id, secrets }: Pick<Deployed, 'docker' | 'id' | 'secrets'>,
  work: (container: Container, root: Connection) => Promise<T>,
): Promise<T> {
  if (!(await isRunning(docker, databaseName(id)))) throw notRunning('database', id.environment);
  const container = docker.getContainer(databaseName(id));
  const root = await connectDatabase(container, { user: 'root', password: secrets.rootPassword });
  try {
    return await work(container, root);
  } finally {
    await closeDatabase(root);
  }
}
