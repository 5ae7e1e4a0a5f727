import { describe } from 'vitest';
import { startOwnProxy } from '../support/own-proxy.js';
import { routeSuite } from '../support/route-suite.js';

describe.for(['haproxy', 'nginx'])('behind %s that the user runs', (kind) => {
  routeSuite((site) => startOwnProxy(kind, site));
});
