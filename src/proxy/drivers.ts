import { UsageError } from '../core/errors.js';
import type { Listener } from '../engine/state/record.js';
import { haproxy } from './haproxy/haproxy.js';
import type { ProxyDriver } from './proxy.js';

export function driverFor(kind: Listener['kind']): ProxyDriver {
  if (kind === 'haproxy') return haproxy;
  throw new UsageError('unsupported', `This version cannot deploy behind ${kind}.`, {
    hint: 'Use "kind: haproxy" in staging.yml.',
  });
}
