import type { Listener } from '../engine/state/record.js';
import { haproxy } from './haproxy/haproxy.js';
import { nginx } from './nginx/nginx.js';
import type { ProxyDriver } from './proxy.js';

export function driverFor(kind: Listener['kind']): ProxyDriver {
  return { haproxy, nginx }[kind];
}
