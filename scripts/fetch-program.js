// node scripts/fetch-program.js NAME
// Fills the cache ahead of the tests. It needs no node_modules, so it can run beside `npm ci`.
import { findComunica, findMongod, findOldMongod, findOxigraph, findSchemathesis, findTool } from './find-program.js';

const FINDERS = {
  // One after another, since micromamba locks its cache.
  async mongodb() {
    // MongoDB's own download does need node_modules. The run of the tests tries again, and reports a failure.
    await findMongod().catch(() => undefined);
    await findOldMongod();
    findTool('mongodump');
  },
  oxigraph: findOxigraph,
  schemathesis: findSchemathesis,
  comunica: findComunica,
};

const name = process.argv[2];
if (!Object.hasOwn(FINDERS, name)) throw new Error(`Name one of ${Object.keys(FINDERS).join(', ')}.`);
await FINDERS[name]();
