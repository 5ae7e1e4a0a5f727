import { createHash } from 'node:crypto';

/** Holds the config and the links, inside nginx's container. */
export const FOLDER = '/var/lib/staging';
/** Takes PURGE. It is not published. */
export const PURGE_PORT = 8081;
export const PURGE_HEADER = 'x-staging-purge';
/** On loopback: answers with a page that has expired already. */
export const EXPIRED_PORT = 8082;

// Below the ports that the kernel hands to outgoing connections.
const FIRST_INNER_PORT = 10_000;
const INNER_PORTS = 20_000;

/** Gives each name a port on the container's loopback. It follows from the name, so other sites do not move it. */
export function innerPorts(names: readonly string[]): (name: string) => number {
  const taken = new Map<number, string>();
  const portOf = (name: string): number => {
    let offset = createHash('sha256').update(name).digest().readUInt32BE() % INNER_PORTS;
    while ((taken.get(offset) ?? name) !== name) offset = (offset + 1) % INNER_PORTS;
    taken.set(offset, name);
    return FIRST_INNER_PORT + offset;
  };
  names.toSorted().forEach(portOf);
  return portOf;
}
