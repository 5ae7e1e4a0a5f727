import { routeSuite } from '../support/route-suite.js';

routeSuite((site) => site.configure({ 'proxy.kind': 'nginx' }));
