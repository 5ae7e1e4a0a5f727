import { Agent } from 'node:http';
import { connect, type Socket } from 'node:net';

const SPARES = 4;

/**
 * Connections to a forwarded socket. Opening one costs a round trip, and each exec stream uses one up, so they are
 * kept alive and a few are opened ahead of need.
 */
export class ForwardAgent extends Agent {
  readonly #spares = new Set<Socket>();

  constructor(private readonly path: string) {
    super({ keepAlive: true });
  }

  override createConnection(): Socket {
    const [socket = this.#open()] = this.#spares;
    this.#spares.delete(socket);
    while (this.#spares.size < SPARES) this.#spares.add(this.#open().unref());
    return socket.ref();
  }

  #open(): Socket {
    const socket = connect(this.path);
    const drop = (): void => void this.#spares.delete(socket);
    return socket.on('error', drop).on('end', drop);
  }
}
