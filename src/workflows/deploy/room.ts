import { diskFull } from '../../core/errors.js';
import type { Deployment } from './deployment.js';

// What the live site goes on writing meanwhile.
const RESERVE_BYTES = 100e6;

/** A deploy that filled the disk would fail visitors' writes before it failed itself. */
export async function checkRoom({ target }: Deployment, what: string, bytes: number): Promise<void> {
  const [free, needed] = [await target.state.freeBytes(), bytes + RESERVE_BYTES];
  if (free >= needed) return;
  const [has, wants] = [free, needed].map((each) => `${Math.round(each / 1e6)} MB`);
  throw diskFull(
    `The server's disk is too full for ${what}: ${has ?? ''} are free, and it takes about ${wants ?? ''}.`,
  );
}
