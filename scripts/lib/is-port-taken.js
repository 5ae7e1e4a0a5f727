import { once } from 'node:events';
import { createServer } from 'node:net';

/** On either loopback address, since a browser tries both for `localhost`. */
export async function isPortTaken(port) {
  for (const host of ['127.0.0.1', '::1']) {
    const server = createServer().listen({ host, port });
    const error = await once(server, 'listening').then(
      () => once(server.close(), 'close').then(() => undefined),
      (reason) => reason,
    );
    if (error?.code === 'EADDRINUSE') return true;
  }
  return false;
}
