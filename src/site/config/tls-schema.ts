import * as z from 'zod';
import { mapping, portNumber, whenMapping } from './schema-parts.js';

export const DEFAULT_ACME = 'https://acme-v02.api.letsencrypt.org/directory';

const file = z.string().regex(/^[^\p{Cc}]{1,1000}$/u, "must be a file's path, not what the file holds.");

function isDirectoryUrl(text: string): boolean {
  if (!/^https:\/\/[!-~]{1,500}$/.test(text) || !URL.canParse(text)) return false;
  const { username, password } = new URL(text);
  return username === '' && password === '';
}

export const tlsSchema = mapping({
  email: z
    .string()
    .regex(/^\w[\w.+'=%-]{0,63}@[A-Za-z0-9][A-Za-z0-9.-]{0,200}\.[A-Za-z0-9-]{2,}$/, 'must be an email address.')
    .optional()
    .describe('The contact of the ACME account.'),
  acme: z
    .string()
    .refine(isDirectoryUrl, `must be the https URL of an ACME directory, such as ${DEFAULT_ACME}.`)
    .optional()
    .meta({ description: 'The ACME server that issues the certificates.', default: DEFAULT_ACME }),
  acme_ca: file.optional().describe("A PEM file with the authority to trust for a private ACME server's own address."),
  certificate: file.optional().describe('A PEM file with your own certificate and its chain, in place of ACME.'),
  key: file.optional().describe("A PEM file with that certificate's private key. Keep it out of git."),
  http_port: portNumber
    .optional()
    .describe("The port that redirects to https and answers ACME's challenges. 80 if url is on port 443, else none."),
})
  .refine(({ certificate, key }) => (certificate === undefined) === (key === undefined), {
    error: 'needs both certificate and key, or neither. They may name the same file.',
    ...whenMapping,
  })
  .refine(({ certificate, acme }) => certificate === undefined || acme === undefined, {
    error: 'has both certificate and acme. Keep the one that the certificate is to come from.',
    ...whenMapping,
  })
  .refine(({ acme, acme_ca }) => acme_ca === undefined || acme !== undefined, {
    error: 'has acme_ca but no acme. Add the URL of the server that it is for.',
    ...whenMapping,
  });
