// Starts real servers on loopback, on free ports, in temporary folders, and stops them by their process ids.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { findMongod, findMongos } from './find-program.js';

const running = new Set();
process.on('exit', () => running.forEach((server) => server.remove()));
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

class Mongod {
  folder = mkdtempSync(join(tmpdir(), 'mjld-mongod-'));

  /** A router (mongos) is started in the same way, but stores nothing. */
  constructor(binary, flags) {
    this.binary = binary;
    this.flags = flags;
    running.add(this);
  }

  get uri() {
    return `mongodb://127.0.0.1:${this.port}`;
  }

  /** Starts the process; after `halt`, again with the same port and data. */
  async launch() {
    const place = [
      ...(this.flags.includes('--configdb') ? [] : ['--dbpath', this.folder, '--wiredTigerCacheSizeGB', '1']),
      '--bind_ip',
      '127.0.0.1',
      '--port',
      String(this.port),
      ...(process.platform === 'win32' ? [] : ['--nounixsocket']),
    ];
    const settings = [
      '--setParameter',
      'enableTestCommands=1',
      '--setParameter',
      'diagnosticDataCollectionEnabled=false',
    ];
    this.process = spawn(this.binary, [...place, ...settings, ...this.flags], { stdio: ['ignore', 'pipe', 'pipe'] });
    // Not inherited, or a server that outlived a crashed test would keep the runner waiting.
    this.process.stderr.on('data', (text) => process.stderr.write(text));
    const log = [];
    await new Promise((resolve, reject) => {
      const lines = createInterface(this.process.stdout).on('line', (line) => {
        log.push(line);
        if (!line.includes('Waiting for connections')) return;
        lines.close();
        this.process.stdout.resume();
        resolve();
      });
      this.process
        .once('error', reject)
        .once('close', () => reject(new Error(`${this.binary} did not start:\n${log.slice(-8).join('\n')}`)));
    });
  }

  async halt(signal = 'SIGKILL') {
    if (this.process.exitCode !== null || this.process.signalCode !== null) return;
    this.process.kill(signal);
    await once(this.process, 'exit');
  }

  async stop() {
    await this.halt();
    this.remove();
  }

  remove() {
    this.process?.kill('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
    running.delete(this);
  }
}

/** `binary` names another server than the usual one, such as that of `findOldMongod`. */
export async function startMongod(flags = [], binary = undefined) {
  const server = new Mongod(binary ?? (await findMongod()), flags);
  for (let attempt = 1; ; attempt++) {
    server.port = await freePort();
    try {
      await server.launch();
      return server;
    } catch (error) {
      // Another process may have taken the port meanwhile.
      if (attempt === 3) throw error;
    }
  }
}

async function withClient(uri, use) {
  const { MongoClient } = await import('mongodb');
  const client = new MongoClient(uri, { serverSelectionTimeoutMS: 60_000 });
  try {
    return await use(client);
  } finally {
    await client.close();
  }
}

async function initiate(name, size, flags = [], binary = undefined) {
  const members = await Promise.all(
    Array.from({ length: size }, () => startMongod(['--replSet', name, '--oplogSize', '200', ...flags], binary)),
  );
  const hosts = members.map(({ port }) => `127.0.0.1:${port}`);
  const settings = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 250 };
  await withClient(`${members[0].uri}/?directConnection=true`, (client) =>
    client
      .db('admin')
      .command({ replSetInitiate: { _id: name, settings, members: hosts.map((host, _id) => ({ _id, host })) } }),
  );
  return {
    name,
    members,
    uri: `mongodb://${hosts.join(',')}/?replicaSet=${name}`,
    /** As other servers name the set. */
    address: `${name}/${hosts.join(',')}`,
    stop: () => Promise.all(members.map((member) => member.stop())),
  };
}

export async function startReplicaSet(size, binary = undefined) {
  const set = await initiate('rs', size, [], binary);
  await withClient(set.uri, (client) =>
    client
      .db('ready')
      .collection('ready')
      .insertOne({}, { writeConcern: { w: size } }),
  );
  return set;
}

/** A config server, the shards "left" and "right", and a router. No chunk moves unless it is told to. */
export async function startCluster() {
  const mongos = await findMongos();
  if (!mongos) throw new Error('Found no mongos beside mongod. Set MONGOD to a server that has one.');
  // By default a chunk could not move back for a quarter of an hour.
  const shardFlags = ['--shardsvr', '--setParameter', 'orphanCleanupDelaySecs=0'];
  const configuring = initiate('config', 1, ['--configsvr']);
  const [config, router, ...shards] = await Promise.all([
    configuring,
    configuring.then(async ({ uri, address }) => {
      // A router that finds no primary waits for seconds before it asks again.
      await withClient(uri, (client) => client.db('admin').command({ ping: 1 }));
      return startMongod(['--configdb', address], mongos);
    }),
    ...['left', 'right'].map((name) => initiate(name, 1, shardFlags)),
  ]);
  await withClient(router.uri, async (client) => {
    await client.db('admin').command({ balancerStop: 1 });
    for (const { name, address } of shards) await client.db('admin').command({ addShard: address, name });
  });
  return {
    uri: router.uri,
    shards,
    config,
    stop: () => Promise.all([router, config, ...shards].map((part) => part.stop())),
  };
}
