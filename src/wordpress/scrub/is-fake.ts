import type { Value } from '../../changeset/changeset.js';

/** Every fake holds one of these, so that it is known for what it is wherever it turns up. */
export const FAKE_MARKS = { address: 'scrubbed.invalid', slug: 'scrubbed-invalid', text: '(scrubbed)' } as const;

// A longer text that holds a mark is somebody's writing, such as a page that quotes a comment.
const LONGEST_FAKE = 120;

/** Whether git's value only stands in for one that stayed on production. Inside a serialized value, ask about each text. */
export function isFake(column: string, value: Value | undefined): boolean {
  if (!value || value.length > LONGEST_FAKE) return false;
  const text = value.toString();
  if (column === 'user_pass') return text === '*';
  // A form that is saved on staging may change the case, as it does a postcode's.
  return !/^[aO]:\d+:/.test(text) && Object.values(FAKE_MARKS).some((mark) => text.toLowerCase().includes(mark));
}

/** The same, and also a serialized or JSON value that holds one. For a value that cannot be taken apart. */
export function hidesFake(column: string, value: Buffer): boolean {
  const isStructured = /^(?:[aO]:\d+:|\{"|\[[{"])/.test(value.toString('latin1', 0, 12));
  return isFake(column, value) || (isStructured && Object.values(FAKE_MARKS).some((mark) => value.includes(mark)));
}
