import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { MongoClient } from 'mongodb';
import { findOnPath } from '../../scripts/find-program.js';
import { startMongod } from '../../scripts/mongod.js';
import { assertMessage, mjld, shell } from '../helpers/cli.js';
import { folderWith } from '../helpers/files.js';
import { PREFIXES } from '../helpers/graphs.js';

test(
  'SCRAM and TLS work, with the least roles, and no password is ever shown',
  { skip: !findOnPath('openssl') && 'needs openssl' },
  async (t) => {
    const [keys, cwd] = [folderWith(), folderWith()];
    await shell(
      'openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out ca.pem; cat key.pem ca.pem > server.pem',
      { cwd: keys },
    );
    const ca = join(keys, 'ca.pem');
    const server = await startMongod([
      '--auth',
      '--tlsMode',
      'requireTLS',
      '--tlsCertificateKeyFile',
      join(keys, 'server.pem'),
      '--tlsCAFile',
      ca,
      '--tlsAllowConnectionsWithoutCertificates',
    ]);
    t.after(() => server.stop());
    const password = 'p@ss/hunter2';
    const as = (user, secret = password) =>
      `mongodb://${user && `${user}:${encodeURIComponent(secret)}@`}127.0.0.1:${server.port}/shop?authSource=admin&tls=true&tlsCAFile=${ca}`;
    const users = [
      ['', 'root', { role: 'root', db: 'admin' }],
      ['root', 'reader', { role: 'read', db: 'shop' }],
      ['root', 'writer', { role: 'readWrite', db: 'shop' }],
    ];
    for (const [creator, createUser, role] of users) {
      const client = new MongoClient(as(creator).replace(creator ? '\0' : 'authSource=admin&', ''));
      await client.db('admin').command({ createUser, pwd: password, roles: [role] });
      await client.close();
    }

    const input = `${PREFIXES}<t/a> s:v 1 . ex:foreign ex:p 2 .`;
    const results = [];
    const run = async (line, uri, exit = 0) => {
      results.push(await mjld(line.split(' '), { uri, cwd, input, exit }));
      return results.at(-1);
    };
    for (const line of ['load', 'load --drop --report load.json']) await run(line, as('writer'));
    for (const line of ['dump -o data.nq --report dump.json', 'verify data.nq', 'split --parts 2 -o plan.json', 'init'])
      await run(line, as('reader'));
    assertMessage(await run('dump --report failed.json', as('reader', 'wrong-hunter2'), 1), /authentication failed/);
    assertMessage(await run('load -m none --drop', as('reader'), 1), /not authorized.*readWrite/);
    assertMessage(await run('dump', as('').replace('authSource=admin&', ''), 1), /requires authentication/);
    assertMessage(
      await run('dump', `${as('reader').split('&tlsCAFile')[0]}&serverSelectionTimeoutMS=500`, 1),
      /certificate.*tlsCAFile/,
    );
    assertMessage(await run('dump', `mongodb://reader:${password}@127.0.0.1:${server.port}/shop`, 2), /percent-encode/);
    const everything = [
      ...results.map(({ stderr }) => stderr),
      ...readdirSync(cwd).map((file) => readFileSync(join(cwd, file), 'utf8')),
    ];
    assert.doesNotMatch(everything.join(), /hunter2/);
  },
);
