/**
 * Bytes held one to a character, as `toString('latin1')` gives them. No byte is ever decoded, so text in any charset
 * survives, lengths are PHP's lengths, and V8's fast string search and slicing still apply.
 */
export type ByteString = string;

/** From `start` up to, but not including, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Puts `text` in the place of a span. Lists of splices are in order and do not overlap. */
export interface Splice extends Span {
  readonly text: ByteString;
}

export function applySplices(source: ByteString, splices: readonly Splice[]): ByteString {
  let result = '';
  let position = 0;
  for (const { start, end, text } of splices) {
    result += source.slice(position, start) + text;
    position = end;
  }
  return result + source.slice(position);
}

/** Adds splices that were made for a part of a text to those of the whole, where the part begins at `offset`. */
export function addSplices(whole: Splice[], part: readonly Splice[], offset: number): void {
  for (const { start, end, text } of part) whole.push({ start: start + offset, end: end + offset, text });
}

/** How many bytes the splices add. */
export function growthOf(splices: readonly Splice[]): number {
  return splices.reduce((sum, { start, end, text }) => sum + text.length - (end - start), 0);
}

export function toUtf8(text: string): ByteString {
  return Buffer.from(text).toString('latin1');
}

export function fromUtf8(bytes: ByteString): string {
  return Buffer.from(bytes, 'latin1').toString();
}
