// Among shorter keys, such as `top` and `tos`, one letter's difference is usual.
const SHORTEST_MISTYPED = 6;

/** Other case or separators, or one letter missing, extra, wrong or swapped. Numbered keys are not slips of each other. */
export function isSlip(typed: string, stored: string): boolean {
  const [a, b] = [simplify(typed), simplify(stored)];
  if (a === b) return a !== '';
  if (Math.min(a.length, b.length) < SHORTEST_MISTYPED || a.replace(/\d/g, '') === b.replace(/\d/g, '')) return false;
  let same = 0;
  while (a[same] === b[same]) same++;
  const [restA, restB] = [a.slice(same), b.slice(same)];
  const swapped = restA.charAt(1) + restA.charAt(0) + restA.slice(2);
  return restA.slice(1) === restB || restA === restB.slice(1) || restA.slice(1) === restB.slice(1) || swapped === restB;
}

function simplify(key: string): string {
  return key.toLowerCase().replace(/[-_ ]/g, '');
}
