// Fills a temporary server from samples/, dumps it, loads the dump into a second database, and compares the two.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MongoClient } from 'mongodb';
import { startMongod } from './mongod.js';
import { fillShop } from './shop.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const server = await startMongod();
const client = new MongoClient(server.uri);
const cwd = mkdtempSync(join(tmpdir(), 'mjld-demo-'));
cpSync(join(root, 'samples'), join(cwd, 'samples'), { recursive: true });

function type(comment, command) {
  console.log(`\n# ${comment}\n$ ${command}`);
  const line = command.replace(/^mjld/, `"${process.execPath}" "${join(root, 'bin', 'mjld.js')}"`);
  const { status } = spawnSync(line, {
    shell: true,
    cwd,
    stdio: 'inherit',
    env: { ...process.env, MONGODB_URI: server.uri },
  });
  if (status !== 0) throw new Error(`"${command}" ended with ${status}`);
}

async function bytesOf(database, collection) {
  return Buffer.concat(
    await client.db(database).collection(collection).find({}, { raw: true }).sort({ _id: 1 }).toArray(),
  );
}

try {
  const collections = await fillShop(client);
  console.log(
    `# A temporary server holds the database shop, filled from samples/shop.\n$ export MONGODB_URI=${server.uri}`,
  );
  type('Dump every field, with no model.', 'mjld dump --db shop -m none > data.nq');
  type('Load that into a second database.', 'mjld load data.nq --db copy');
  for (const name of collections) {
    if (!(await bytesOf('shop', name)).equals(await bytesOf('copy', name)))
      throw new Error(`copy.${name} differs from shop.${name}`);
  }
  console.log(`\n# shop and copy are the same, byte for byte, in ${collections.join(', ')}.`);
  type('mjld can check a dump too.', 'mjld verify data.nq --db copy');
  type(
    "Publish in schema.org's terms, by a model.",
    'mjld dump --db shop -m samples/shop.yaml -c customers --limit 1 -f turtle',
  );
  type("Load somebody else's graph, with no model.", 'mjld load samples/harbour.ttl --db harbour');
  console.log('\n# One of its documents:');
  console.log(
    JSON.stringify(await client.db('harbour').collection('BoatTerminal').findOne({ 'name.en': 'Oban' }), null, 2),
  );
} finally {
  await client.close();
  await server.stop();
  rmSync(cwd, { recursive: true, force: true });
}
