// Serves the sample shop from a temporary server, until it is stopped. Its arguments go to `mjld serve`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { MongoClient } from 'mongodb';
import { startMongod } from './mongod.js';
import { fillShop } from './shop.js';

const server = await startMongod();
try {
  const client = new MongoClient(server.uri);
  await fillShop(client).finally(() => client.close());
  const args = ['serve', '--db', 'shop', '-m', 'samples/shop.yaml', ...process.argv.slice(2)];
  console.log(`# A temporary server holds the database shop. Ctrl-C stops and removes it.\n$ mjld ${args.join(' ')}`);
  const child = spawn(process.execPath, ['bin/mjld.js', ...args], {
    cwd: fileURLToPath(new URL('..', import.meta.url)),
    stdio: 'inherit',
    env: { ...process.env, MONGODB_URI: server.uri },
  });
  process.once('exit', () => child.kill());
  [process.exitCode] = await once(child, 'exit');
} finally {
  await server.stop();
}
