import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { execa } from 'execa';

const EC = ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];

/** A certificate and its key from openssl, as PEM. With no `names` it is an authority, and with no `issuer` a root. */
export async function makeCertificate({ names, issuer, days = 90, key = EC, subject = 'Test' } = {}) {
  const cwd = await mkdtemp(join(tmpdir(), 'staging-test-'));
  const openssl = (...args) => execa('openssl', args, { cwd });
  try {
    const extensions = names ? `subjectAltName=${names.join(',')}` : 'basicConstraints=critical,CA:TRUE';
    await writeFile(join(cwd, 'extensions'), extensions);
    await writeFile(join(cwd, 'issuer'), issuer ? issuer.cert + issuer.key : '');
    await openssl('req', '-newkey', ...key, '-nodes', '-subj', `/CN=${subject}`, '-keyout', 'key', '-out', 'request');
    const signer = issuer ? ['-CA', 'issuer', '-CAcreateserial'] : ['-signkey', 'key'];
    await openssl(
      'x509',
      '-req',
      '-in',
      'request',
      ...signer,
      '-days',
      `${days}`,
      '-extfile',
      'extensions',
      '-out',
      'cert',
    );
    return { cert: await readFile(join(cwd, 'cert'), 'utf8'), key: await readFile(join(cwd, 'key'), 'utf8') };
  } finally {
    await rm(cwd, { recursive: true });
  }
}

/** The certificate that a port of this machine's loopback shows to those who ask for `servername`. */
export async function servedCertificate(port, servername, host = '127.0.0.1') {
  const socket = connect({ host, port, servername, rejectUnauthorized: false });
  try {
    await once(socket, 'secureConnect', { signal: AbortSignal.timeout(30_000) });
    return new X509Certificate(socket.getPeerCertificate().raw);
  } finally {
    socket.destroy();
  }
}
