import http from 'node:http';
import https from 'node:https';

/** The client for a URL, and its options. With `ca` it verifies the certificate, and without it takes any. */
export function clientFor(url, ca) {
  const { protocol, hostname } = new URL(url);
  if (protocol === 'http:') return { client: http, tls: {} };
  return { client: https, tls: { servername: hostname, ca, rejectUnauthorized: ca !== undefined } };
}
