// Makes dist/cli/main.js, which holds what --help needs, and dist/bundle/, which holds all that it imports later.
// Unbundled, Node would spend most of a second on finding the libraries' files, and a quarter more on compiling them.
import { writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build } from 'esbuild';
import { compile } from './load-bundle.js';

// As deep as core/package-files.js, which finds the package's root from its own path.
const BUNDLE = 'dist/bundle/commands.cjs';

export async function bundleCommand(entry, common) {
  const later = new Set();
  await build({
    ...common,
    entryPoints: [entry],
    bundle: true,
    plugins: [fromTheBundle(later)],
    // Node's own modules load faster through require.
    format: 'iife',
    define: { 'import.meta.url': 'mainUrl' },
    banner: {
      js: "import { createRequire } from 'node:module'; const mainUrl = import.meta.url, require = createRequire(mainUrl);",
    },
  });

  const { outputFiles } = await build({
    platform: common.platform,
    target: common.target,
    stdin: {
      contents: `module.exports = {${[...later].sort().map((path) => `'${path}': () => require('${path}')`)}}`,
      resolveDir: '.',
    },
    bundle: true,
    write: false,
    // Every command reads and hashes this text. Names stay, for the traces that --verbose prints.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'bundleUrl' },
    plugins: [withoutUnused],
  });
  // A single wider character would double the memory that V8 takes for the source.
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(BUNDLE, outputFiles[0].text.replace(/[\u0080-\uffff]/g, escape));

  // V8 takes a cache only under the flags that it was saved with.
  setFlagsFromString('--no-lazy');
  const script = compile(BUNDLE);
  setFlagsFromString('--lazy');
  writeFileSync(`${BUNDLE}.cache`, script.createCachedData());
}

function fromTheBundle(later) {
  return {
    name: 'from-the-bundle',
    setup(plugin) {
      plugin.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
        if (kind !== 'dynamic-import') return undefined;
        const file = `./${relative('.', resolve(resolveDir, path)).replaceAll('\\', '/')}`;
        later.add(file);
        return { path: file, namespace: 'later' };
      });
      plugin.onLoad({ filter: /./, namespace: 'later' }, ({ path }) => ({
        contents: `module.exports = require('./load-bundle.js').load('../../${BUNDLE}')['${path}']()`,
        resolveDir: 'scripts/lib',
      }));
    },
  };
}

// dockerode loads most of these at once, for its own SSH and for BuildKit. The last is mysql2's, for Amazon's servers.
const withoutUnused = {
  name: 'without-unused',
  setup(plugin) {
    const filter = /^(ssh2|protobufjs|@grpc\/grpc-js|@grpc\/proto-loader|aws-ssl-profiles)$/;
    plugin.onResolve({ filter }, ({ path }) => ({ path, namespace: 'unused' }));
    plugin.onLoad({ filter, namespace: 'unused' }, () => ({ contents: 'module.exports = {}' }));
  },
};
