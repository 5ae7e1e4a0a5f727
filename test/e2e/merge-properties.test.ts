import fc from 'fast-check';
import { serialize } from 'php-serialize';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestDatabase } from '../support/database.js';
import { create, insert, liveSchema, TABLES } from '../support/merge.js';

const RUNS = { seed: 20_261_222, numRuns: 60 };
const SCHEMA = create({ ...TABLES, wp_plain: ['word varchar(50)'] });

let database, live;
beforeAll(async () => {
  database = await startTestDatabase();
  live = await liveSchema(database, SCHEMA);
});
afterAll(async () => {
  live?.[Symbol.dispose]();
  await database?.stop();
});

// A site is a set of named values, each of which can be missing.
const NAMES = [1, 2, 3].flatMap((n) => [
  `title ${n}`,
  `content ${n}`,
  `meta ${n}`,
  `option ${n}`,
  `key ${n}`,
  `nested ${n}`,
  `page ${n}`,
]);
const text = fc.oneof(
  fc.constantFrom('', 'a', 'A', 'a ', 'it\'s \\ "x"', 'ö😀', 'a:1:{broken'),
  fc.string({ maxLength: 8 }),
);
const values = fc.record(Object.fromEntries(NAMES.map((name) => [name, text])), { requiredKeys: [] });
const lists = fc.record({
  many: fc.array(fc.constantFrom('a', 'b', 'c'), { maxLength: 4 }),
  plain: fc.array(fc.constantFrom('a', 'A', null), { maxLength: 4 }),
});
const site = fc.record({ values, lists, firstId: fc.constantFrom(1, 2, 101) });

function sqlOf({ values: all, lists: { many, plain } = { many: [], plain: [] }, firstId }) {
  const of = (kind) => [1, 2, 3].flatMap((n) => (`${kind} ${n}` in all ? [[n, all[`${kind} ${n}`]]] : []));
  const keyed = (kind) => Object.fromEntries(of(kind).map(([n, value]) => [`k${n}`, value]));
  const settings = serialize({ ...keyed('key'), inner: serialize({ kept: 1, ...keyed('nested') }) });
  const options = [...of('option').map(([n, value]) => [`o${n}`, value]), ['settings', settings]];
  const meta = [...of('meta').map(([n, value]) => [n, 'one', value]), ...many.map((value) => [1, 'many', value])];
  return insert({
    wp_posts: [
      ...[1, 2, 3].map((ID) => ({
        ID,
        post_title: all[`title ${ID}`] ?? '-',
        post_content: all[`content ${ID}`] ?? null,
      })),
      ...of('page').map(([n, post_title]) => ({ ID: 10 + n, post_title })),
    ],
    wp_options: options.map(([option_name, option_value], at) => ({
      option_id: firstId + at,
      option_name,
      option_value,
    })),
    wp_postmeta: meta.map(([post_id, meta_key, meta_value], at) => ({
      meta_id: firstId + at,
      post_id,
      meta_key,
      meta_value,
    })),
    wp_plain: plain.map((word) => ({ word })),
  });
}

async function contentsOf(state) {
  await live.reset(sqlOf(state));
  return live.contents();
}

async function deploy(base, git) {
  const planned = await live.plan(SCHEMA + sqlOf(base), SCHEMA + sqlOf(git));
  expect([planned.error?.output, await planned.commit()]).toEqual([undefined, true]);
  return planned.release;
}

test('with no live edits, a merge equals a replace', async () => {
  await fc.assert(
    fc.asyncProperty(site, site, async (base, git) => {
      const replaced = await contentsOf(git);
      await contentsOf(base);
      await deploy(base, git);
      expect(await live.contents()).toEqual(replaced);
    }),
    RUNS,
  );
});

test('applying two changesets and then their inverse restores the rows', async () => {
  await fc.assert(
    fc.asyncProperty(site, site, site, async (first, second, third) => {
      const before = await contentsOf(first);
      const undo = await live.planUndo([await deploy(first, second), await deploy(second, third)], 'stop');
      expect([undo.error?.output, await undo.commit()]).toEqual([undefined, true]);
      expect(await live.contents()).toEqual(before);
    }),
    RUNS,
  );
});

test("edits to different values never conflict and all survive, and a rollback keeps live's", async () => {
  // Two keys that were added at one place can stand in either order.
  const unordered = (contents) => ({
    ...contents,
    wp_options: contents.wp_options.map((row) => row.split(/(?=s:\d+:\\"(?:k\d|inner|kept))|\}/).sort()),
  });
  await fc.assert(
    fc.asyncProperty(values, values, fc.subarray(NAMES), async (base, edits, gits) => {
      const edited = (isEdited, firstId) => ({
        firstId,
        values: Object.fromEntries(
          NAMES.map((name) => [name, (isEdited(name) ? edits : base)[name]]).filter(([, value]) => value !== undefined),
        ),
      });
      const both = await contentsOf(edited(() => true, 1));
      const onlyLive = await contentsOf(edited((name) => !gits.includes(name), 101));
      const release = await deploy(
        edited(() => false, 1),
        edited((name) => gits.includes(name), 2),
      );
      expect(unordered(await live.contents())).toEqual(unordered(both));
      await (await live.planUndo([release])).commit();
      expect(unordered(await live.contents())).toEqual(unordered(onlyLive));
    }),
    RUNS,
  );
});
