import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/unit/**/*.test.ts'],
          isolate: false,
          // Node would take 0.1 s over those certificates at every start of the command.
          env: { NODE_EXTRA_CA_CERTS: '' },
          testTimeout: 60_000,
        },
      },
      {
        test: {
          name: 'e2e',
          include: ['test/e2e/**/*.test.ts'],
          // The files share one engine, and one of them restarts it.
          fileParallelism: false,
          // doctor is not to ask wordpress.org.
          env: { STAGING_WORDPRESS_VERSIONS_URL: 'data:,' },
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
      {
        test: {
          name: 'plugins',
          include: ['test/plugins/**/*.test.ts'],
          testTimeout: 900_000,
          hookTimeout: 1_800_000,
        },
      },
    ],
  },
});
