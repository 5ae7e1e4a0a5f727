import { acmeSuite } from '../support/acme-suite.js';

acmeSuite('haproxy');
