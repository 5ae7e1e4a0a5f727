import { setFlagsFromString } from 'node:v8';

/**
 * Call it before a whole database streams through this process. Left to itself V8 takes 32 MB for new objects, and lets
 * garbage grow to four times the live heap. This costs time, so other work goes without it.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1 --heap-growing-percent=25');
}
