// no-such-name.js ADDRESS... is a name server that knows no name. With none at all, Docker 20.10 leaves each of a
// container's lookups unanswered for 10 seconds, and WordPress looks up api.wordpress.org while it builds pages.
import { createSocket } from 'node:dgram';

const HEADER_BYTES = 12;
const IS_RESPONSE = 0x80;
const RECURSION_AVAILABLE = 0x80;
const NO_SUCH_NAME = 3;

for (const address of process.argv.slice(2)) {
  const socket = createSocket('udp4').bind(53, address);
  socket.on('message', (message, sender) => {
    if (message.length < HEADER_BYTES) return;
    message[2] |= IS_RESPONSE;
    message[3] = RECURSION_AVAILABLE | NO_SUCH_NAME;
    // The callback takes the error of a container that has gone meanwhile, which would otherwise end this process.
    socket.send(message, sender.port, sender.address, () => {});
  });
}
