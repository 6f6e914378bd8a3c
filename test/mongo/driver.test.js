import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MongoClient } from 'mongodb';
import { build } from 'rolldown';
import { start } from '../helpers/cli.js';
import { assertSameBytes } from '../helpers/documents.js';
import { folderWith, ROOT } from '../helpers/files.js';
import { dumped, loaded } from '../helpers/graphs.js';
import { takeBatch } from '#src/mongo/driver.js';
import { mixedDocuments } from '../helpers/faults.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

test("a batch taken whole from the reply holds what the driver's cursor gives", async (t) => {
  const { db } = await server.database({ t: mixedDocuments(1000) });
  const read = async (usesReply) => {
    const cursor = server.client
      .db(db)
      .runCursorCommand({ find: 't', sort: { _id: 1 } }, { raw: true })
      .setBatchSize(333);
    const plain = t.mock.method(cursor, 'readBufferedDocuments');
    const batches = [];
    while (await cursor.hasNext()) batches.push([...takeBatch(cursor, usesReply)].map((bytes) => Buffer.from(bytes)));
    assert.equal(plain.mock.callCount(), usesReply ? 0 : batches.length);
    return batches;
  };
  const batches = await read(true);
  assert.deepEqual(batches, await read(false));
  assert.deepEqual(batches.flat(), (await server.contents({ db })).t);
});

test('a client that cannot embed BSON writes through the public API, and refuses what it would alter', async (t) => {
  const [source, target] = [await server.database({ t: mixedDocuments(60) }), await server.database()];
  const client = new MongoClient(server.uri, { pkFactory: { createPk: () => 1 } });
  t.after(() => client.close());
  const { text } = await dumped(source);
  await loaded(text, { client, db: target.db });
  assertSameBytes(await server.contents(target), await server.contents(source));
  const odd = '<http://example.org/api/t/x> <http://example.org/schema/v> <urn:mjld:undefined> .';
  await assert.rejects(loaded(odd, { client, db: target.db }), /would alter a value/);
  assert.equal((await loaded(odd, { client: server.client, db: target.db })).inserted, 1);
});

test('a bundled application dumps and loads, with its own client', async () => {
  const [source, target] = [await server.database({ t: mixedDocuments(12_000) }), await server.database()];
  const cwd = folderWith({
    'app.js': `import { MongoClient } from 'mongodb';
      import { dump, load } from ${JSON.stringify(`${ROOT}dist/index.js`)};
      const client = new MongoClient(process.env.MONGODB_URI);
      await dump({ client, db: '${source.db}', out: 'all.nq', jobs: 2 });
      await load({ client, db: '${target.db}', input: 'all.nq', jobs: 2 });
      await client.close();`,
  });
  const resolve = { modules: [`${ROOT}node_modules`, 'node_modules'] };
  await build({
    cwd,
    input: 'app.js',
    platform: 'node',
    resolve,
    logLevel: 'silent',
    output: { file: 'app.mjs', codeSplitting: false },
  });
  const { code, stderr } = await start(process.execPath, ['app.mjs'], { cwd, uri: server.uri }).done;
  assert.equal(code, 0, stderr);
  assertSameBytes(await server.contents(target), await server.contents(source));
});
