/*
 * The libraries that are slow to load, each loaded on first use. This file is CommonJS because `require` alone is
 * synchronous, lazy and visible to an application's bundler. `import` would also scan each file for its exports.
 */

export = {
  bson: (): typeof import('bson') => require('bson'),
  csv: (): typeof import('csv-parse/sync') => require('csv-parse/sync'),
  /** By namespace, the names of a built-in vocabulary, parted by spaces. */
  knownTerms: (): Record<string, string> => require('#known-terms'),
  manifest: (): { version: string } => require('../../package.json'),
  mongodb: (): typeof import('mongodb') => require('mongodb'),
  n3: (): typeof import('n3') => require('n3'),
  progress: (): typeof import('cli-progress') => require('cli-progress'),
  saxes: (): typeof import('@rubensworks/saxes') => require('@rubensworks/saxes'),
  yauzl: (): typeof import('yauzl') => require('yauzl'),
  yaml: (): typeof import('yaml') => require('yaml'),

  /* These have no types of their own. Each has one adapter, which gives it some. */
  // An application's bundler would fail at their .wasm files, so these two names are hidden from those.
  bzip2: (): unknown => require(['@foxglove', 'wasm-bz2'].join('/')),
  zstdPacker: (): unknown => require(['@bokuweb', 'zstd-wasm'].join('/')),
  xz: (): unknown => require('xz-decompress'),
  jsonldContexts: (): unknown => require('jsonld/lib/context.js'),
  jsonldExpansion: (): unknown => require('jsonld/lib/expand.js'),
  jsonldResolver: (): unknown => require('jsonld/lib/ContextResolver.js'),
  n3Parser: (): unknown => require('n3/lib/N3Parser.js'),
};
