// Loaded into the process that is being measured: it writes its peak resident memory, in bytes, to descriptor 3.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS * 1024)));
