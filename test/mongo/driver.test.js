import assert from 'node:assert/strict';
import { test } from 'node:test';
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
