import { expect, test } from 'vitest';
import { jsonSchemaText } from '../../src/site/config/schema.js';

test('staging.schema.json is current (`npx vitest run config-schema --update` writes it)', async () => {
  await expect(jsonSchemaText()).toMatchFileSnapshot('../../staging.schema.json');
});
