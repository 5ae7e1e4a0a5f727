import { execa } from 'execa';

/** A PNG, in base64. */
export const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';

/** The machine's own Chromium or Chrome, or the one that CHROMIUM names. */
export async function findChromium() {
  const search = 'command -v "${CHROMIUM:-chromium}" || command -v chromium-browser || command -v google-chrome';
  const { stdout } = await execa('sh', ['-c', search], { reject: false });
  if (stdout === '') throw new Error('There is no Chromium here. Install it, or put its path in CHROMIUM.');
  return stdout;
}
