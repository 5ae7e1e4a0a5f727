/**
 * Bytes held one to a character, as `toString('latin1')` gives them. No byte is ever decoded, so text in any charset
 * survives, lengths are PHP's lengths, and V8's fast string search and slicing still apply.
 */
export type ByteString = string;

/** A range of offsets from `start` up to, but not including, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The replacement of a span by `text`. Lists of splices are in order and do not overlap. */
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

/** Sorts splices, and drops each that overlaps an earlier one. Of two that start together, the longer is kept. */
export function withoutOverlaps(splices: readonly Splice[]): Splice[] {
  const kept: Splice[] = [];
  for (const splice of splices.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    if (splice.start >= (kept.at(-1)?.end ?? 0)) kept.push(splice);
  }
  return kept;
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

/** Runs a sticky or global pattern from `position`. */
export function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}
