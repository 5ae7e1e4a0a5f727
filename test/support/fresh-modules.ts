import { vi } from 'vitest';

// The quick tests share their processes, so that the libraries load once. Our own modules, which remember every secret
// that they have seen, load afresh for each file.
vi.resetModules();
