import { expect, test } from 'vitest';
import { failure, HEAD, load } from './support.js';

const withRecipe = (recipe) => load(`${HEAD}recipes:\n  own: ${JSON.stringify(recipe)}\n`);
const rebuild = (call) => ({ rebuilds: [{ after: 'post', matching: ['room'], call }] });

test("a site's recipe becomes one like the built-in ones", async () => {
  const { data } = await withRecipe({
    plugins: ['bookings'],
    live_only: ['bookings'],
    stock: ['rooms.free'],
    relations: [{ child: 'guests.booking_id', parent: 'bookings.id', owned: true }],
    references: [{ table: 'rooms', column: 'id' }],
    restrictions: [{ changing: 'rooms', while: [{ table: 'bookings', where: { open: 1 } }], explanation: 'Wait.' }],
    rebuilds: [{ after: 'table', matching: ['rooms'], call: 'Bookings\\Index::rebuild', affects_prices: true }],
    personal: ['rooms.owner', { table: 'rooms', keys: ['pin'], fake: 'secret', unless_staff: 'user_id' }],
    private_uploads: ['bookings/tickets'],
  });

  expect(data.recipes).toEqual([
    {
      name: 'own',
      plugins: ['bookings'],
      liveOnly: [{ table: 'bookings' }],
      stock: [{ table: 'rooms', columns: ['free'] }],
      relations: [{ table: 'guests', column: 'booking_id', parent: 'bookings', parentColumn: 'id', isOwned: true }],
      references: [{ table: 'rooms', where: {}, column: 'id' }],
      restrictions: [
        { changing: { table: 'rooms' }, while: [{ table: 'bookings', where: { open: ['1'] } }], explanation: 'Wait.' },
      ],
      rebuilds: [{ after: 'table', matching: ['rooms'], call: 'Bookings\\Index::rebuild', affectsPrices: true }],
      personal: [
        { table: 'rooms', columns: ['owner'], fake: 'text' },
        { table: 'rooms', where: {}, columns: ['*'], keys: ['pin'], fake: 'secret', unlessStaff: 'user_id' },
      ],
      privateUploads: ['bookings/tickets'],
    },
  ]);
});

test.for([
  [{ liveonly: [] }, 'live_only'],
  [rebuild('reindex()'), 'must name a PHP function'],
  [rebuild('Index::a::b'), 'must name a PHP function'],
  [{ totals: ['rooms.*'] }, 'must be a column'],
  [{ private_uploads: ['../plugins'] }, 'must be a folder in the uploads'],
  [{ relations: [{ child: 'rooms.parent', parent: 'rooms.id', owned: true }] }, 'cannot be owned'],
  [{ restrictions: [{ changing: 'a', while: [{ table: 'b', where: { c: '*' } }], explanation: 'No.' }] }, 'takes no *'],
])('refuses %j', async ([recipe, says]) => {
  const { message, output } = await failure(withRecipe(recipe));
  expect(`${message}\n${output}`).toContain(says);
});
