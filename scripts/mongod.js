// Starts a real server on loopback, on a free port, in a temporary folder, and stops it by its process id.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { findMongod } from './find-program.js';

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
      '--dbpath',
      this.folder,
      '--bind_ip',
      '127.0.0.1',
      '--port',
      String(this.port),
      ...(process.platform === 'win32' ? [] : ['--nounixsocket']),
    ];
    const settings = [
      '--wiredTigerCacheSizeGB',
      '1',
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
        .once('close', () => reject(new Error(`mongod did not start:\n${log.slice(-8).join('\n')}`)));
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

export async function startMongod(flags = []) {
  const server = new Mongod(await findMongod(), flags);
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

export async function startReplicaSet(size) {
  const { MongoClient } = await import('mongodb');
  const members = await Promise.all(
    Array.from({ length: size }, () => startMongod(['--replSet', 'rs', '--oplogSize', '200'])),
  );
  const hosts = members.map(({ port }) => `127.0.0.1:${port}`);
  const first = new MongoClient(members[0].uri, { directConnection: true });
  const settings = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 250 };
  await first
    .db('admin')
    .command({ replSetInitiate: { _id: 'rs', settings, members: hosts.map((host, _id) => ({ _id, host })) } });
  await first.close();
  const uri = `mongodb://${hosts.join(',')}/?replicaSet=rs`;
  const client = new MongoClient(uri, { serverSelectionTimeoutMS: 60_000 });
  await client
    .db('ready')
    .collection('ready')
    .insertOne({}, { writeConcern: { w: size } });
  await client.close();
  return { uri, members, stop: () => Promise.all(members.map((member) => member.stop())) };
}
