// npm runs this to build the package: after "npm ci", before "npm pack", and in the clone of a git URL.
import { createRequire } from 'node:module';

// In that clone npm keeps --global on. So it installs no compiler there, and links the clone, which it then deletes.
if (process.env.npm_config_global === 'true' && process.env._PACOTE_NO_PREPARE_) {
  console.error('npm cannot build a git URL during a global install. Pack it first:');
  console.error('  npm install --global "./$(npm pack --silent GIT_URL)"');
  process.exit(1);
}

// Checking the types takes most of a build's time, and is the lint's job.
process.argv.push('--noCheck');
createRequire(import.meta.url)('typescript/lib/tsc.js');
