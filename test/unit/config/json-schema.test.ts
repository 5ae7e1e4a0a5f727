import { expect, test } from 'vitest';
import * as z from 'zod';
import { configSchema } from '../../../src/site/config/schema.js';

const jsonSchemaText = () =>
  `${JSON.stringify(z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7' }), null, 2)}\n`;

test('staging.schema.json is current (`npx vitest run json-schema --update` writes it)', async () => {
  await expect(jsonSchemaText()).toMatchFileSnapshot('../../../staging.schema.json');
});

test('every key has a description for editors to show', () => {
  const keysOf = (node) =>
    typeof node === 'object' && node !== null
      ? [...Object.entries(node.properties ?? {}), ...Object.values(node).flatMap(keysOf)]
      : [];
  const keys = keysOf(JSON.parse(jsonSchemaText()));
  expect(keys.map(([name]) => name)).toEqual(expect.arrayContaining(['url', 'host', 'from_email', 'where']));
  expect(keys.filter(([, schema]) => !schema.description)).toEqual([]);
});
