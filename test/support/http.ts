import { createServer } from 'node:net';
import { clientFor } from './client.js';

/** One request to an address of this machine's loopback, with the URL's host in the Host header. It follows no redirect. */
export function visit(
  url,
  { method = 'GET', headers = {}, form, body, agent = false, address = '127.0.0.1', ca } = {},
) {
  const { client, tls } = clientFor(url, ca);
  const { host, port, pathname, search } = new URL(url);
  const type = form ? { 'content-type': 'application/x-www-form-urlencoded' } : {};
  const options = {
    host: address,
    port,
    path: pathname + search,
    method: form ? 'POST' : method,
    headers: { host, ...type, ...headers },
    agent,
    ...tls,
    signal: AbortSignal.timeout(120_000),
  };
  return new Promise((resolve, reject) => {
    const outgoing = client.request(options, (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
      response.on('end', () =>
        resolve({
          status: response.statusCode,
          headers: response.headers,
          release: response.headers['x-staging-release'],
          reusedSocket: outgoing.reusedSocket,
          bytes: Buffer.concat(chunks),
          body: Buffer.concat(chunks).toString(),
        }),
      );
    });
    outgoing.on('error', reject).end(form ? new URLSearchParams(form).toString() : body);
  });
}

/** Fills in the real login form. Gives the Cookie header of the session, or undefined if WordPress refuses. */
export async function logIn(siteUrl, user, password, via = {}) {
  const { headers } = await visit(`${siteUrl}/wp-login.php`, {
    form: { log: user, pwd: password, testcookie: '1' },
    ...withCookie(via, 'wordpress_test_cookie=WP%20Cookie%20check'),
  });
  const cookies = (headers['set-cookie'] ?? []).map((cookie) => cookie.split(';')[0]);
  return cookies.some((cookie) => cookie.startsWith('wordpress_logged_in_')) ? cookies.join('; ') : undefined;
}

export async function isLoggedIn(siteUrl, cookie, via = {}) {
  const { status, body } = await visit(`${siteUrl}/wp-admin/profile.php`, withCookie(via, cookie));
  return status === 200 && body.includes('id="your-profile"');
}

/** Options for `visit` with one more cookie. */
export function withCookie(options, cookie) {
  return {
    ...options,
    headers: { ...options.headers, cookie: [options.headers?.cookie ?? [], cookie].flat().join('; ') },
  };
}

export async function listen(server) {
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return server.address().port;
}

export async function freePort() {
  const server = createServer();
  const port = await listen(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}
