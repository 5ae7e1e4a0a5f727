import { acmeSuite } from '../support/acme-suite.js';

acmeSuite('nginx');
