// Runs the test files that are named, or all. The server binary is found first, so that they do not each fetch it.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { findMongod } from './find-mongod.js';

const named = process.argv.slice(2);
const files =
  named.length > 0
    ? named
    : readdirSync('test')
        .filter((file) => file.endsWith('.test.js'))
        .map((file) => `test/${file}`);
const flags = [
  '--test',
  '--test-reporter=spec',
  `--test-concurrency=${Math.min(4, Math.max(2, availableParallelism()))}`,
];
const env = { ...process.env, MONGOD: await findMongod() };
process.exit(spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit', env }).status ?? 1);
