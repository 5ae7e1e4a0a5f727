import { tlsSuite } from '../support/tls-suite.js';

tlsSuite('haproxy');
