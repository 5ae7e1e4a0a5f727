// relay.js PORT NAMESPACE listens on 127.0.0.1:PORT, hands the socket to a copy of itself in the network namespace,
// and prints that copy's pid. A socket stays in the namespace where it was made, so the copy accepts connections
// outside and makes them inside.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { isPortTaken } from './is-port-taken.js';

const [, script, port, namespace] = process.argv;
const address = { host: '127.0.0.1', port: Number(port) };

if (process.send) relay();
else await start();

async function start() {
  if (await isPortTaken(address.port)) fail(`Another program is using port ${port}. Choose another.`);
  const listener = createServer().listen(address);
  await once(listener, 'listening').catch((error) => fail(`Could not listen on port ${port}: ${error.message}`));

  const copy = spawn('nsenter', [`--net=${namespace}`, process.execPath, script, port, namespace], {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  copy.once('exit', () => fail(`Could not enter ${namespace}. Run "scripts/engine run true" to restore it.`));
  copy.send('listener', listener);
  await once(copy, 'message');
  process.stdout.write(`${copy.pid}\n`, () => process.exit(0));
}

function relay() {
  process.once('message', (_, listener) => {
    createServer({ allowHalfOpen: true, noDelay: true }, forward).listen(listener, () => process.send('ready'));
  });
}

function forward(outside) {
  const inside = connect({ ...address, allowHalfOpen: true, noDelay: true });
  outside.on('error', () => inside.destroy()).pipe(inside);
  inside.on('error', () => outside.destroy()).pipe(outside);
}

function fail(message) {
  console.error(message);
  process.exit(1);
}
