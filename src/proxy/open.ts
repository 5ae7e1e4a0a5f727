import type Docker from 'dockerode';
import type { Listener } from '../engine/state/record.js';
import { HAProxy } from './haproxy/haproxy.js';
import type { Proxy } from './proxy.js';

export function openProxy(docker: Docker, listener: Listener): Proxy {
  return new HAProxy(docker, listener);
}
