// Builds dist/. npm runs this too: after "npm ci", before "npm pack", and in the clone of a git URL.
// It checks no types, which is the lint's job.
import { readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// In that clone npm keeps --global on. So it installs no compiler there, and links the clone, which it then deletes.
if (process.env.npm_config_global === 'true' && process.env._PACOTE_NO_PREPARE_) {
  console.error('npm cannot build a git URL during a global install. Pack it first:');
  console.error('  npm install --global "./$(npm pack --silent GIT_URL)"');
  process.exit(1);
}

const { build } = await import('esbuild');
process.chdir(fileURLToPath(new URL('../..', import.meta.url)));

const COMMAND = 'src/cli/main.ts';
const common = { outdir: 'dist', outbase: 'src', platform: 'node', format: 'esm', target: 'node20.12' };

// dockerode loads these at once, for its own SSH and for BuildKit. We use neither, and they double its time to load.
const withoutUnused = {
  name: 'without-unused',
  setup(plugin) {
    const filter = /^(ssh2|protobufjs|@grpc\/grpc-js|@grpc\/proto-loader)$/;
    plugin.onResolve({ filter }, ({ path }) => ({ path, namespace: 'unused' }));
    plugin.onLoad({ filter, namespace: 'unused' }, () => ({ contents: 'module.exports = {}' }));
  },
};

rmSync('dist', { recursive: true, force: true });

// Each module by itself, for the action, the scripts and the benchmarks.
const modules = readdirSync('src', { recursive: true })
  .map((path) => `src/${path.replaceAll('\\', '/')}`)
  .filter((path) => path.endsWith('.ts') && path !== COMMAND);
await build({ ...common, entryPoints: modules });

// The command is bundled with its libraries: Node would spend most of a second on finding their hundreds of files.
await build({
  ...common,
  entryPoints: [COMMAND],
  bundle: true,
  splitting: true,
  // As deep as core/package-files.js, which finds the package's root from its own path.
  chunkNames: 'bundle/[name]-[hash]',
  plugins: [withoutUnused],
  // The CommonJS libraries need it for Node's own modules.
  banner: {
    js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
  },
  logLevel: 'warning',
});
