// Each stage that has threads must give them work, and give the result that it gives alone.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Worker } from 'node:worker_threads';
import { BSON } from 'mongodb';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped, folderContents, loaded } from '../helpers/graphs.js';
import { parsedText } from '../helpers/suites.js';

/**
 * Calls `run` with an `onProgress`, and resolves to its result, with the threads that were sent tasks in each phase.
 * A run works alone until its threads are up, and might end before that. So it is held back while one has had no task.
 */
async function watchingThreads(t, run) {
  const idle = new Set();
  const busy = new Set();
  const byPhase = {};
  const onWorker = (worker) => idle.add(worker.once('exit', () => idle.delete(worker)));
  const { postMessage } = Worker.prototype;
  const sending = t.mock.method(Worker.prototype, 'postMessage', function (...task) {
    if (idle.delete(this)) busy.add(this);
    return postMessage.apply(this, task);
  });
  process.on('worker', onWorker);
  try {
    const result = await run(({ phase }) => {
      if (busy.size > 0) byPhase[phase] = (byPhase[phase] ?? 0) + busy.size;
      busy.clear();
      if (idle.size > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    });
    return { result, byPhase };
  } finally {
    process.off('worker', onWorker);
    sending.mock.restore();
  }
}

/** Runs with one job and with two. Resolves to both results. */
async function aloneAndThreaded(t, phases, run) {
  const alone = await watchingThreads(t, (onProgress) => run({ jobs: 1, onProgress }));
  const threaded = await watchingThreads(t, (onProgress) => run({ jobs: 2, onProgress }));
  assert.deepEqual(alone.byPhase, {}, 'one job needs no thread');
  for (const phase of phases) assert.ok(threaded.byPhase[phase] > 0, `no thread had work while ${phase}`);
  return [alone.result, threaded.result];
}

test('Turtle is parsed on threads, to the same triples', async (t) => {
  const lines = Array.from({ length: 60_000 }, (_, n) =>
    n % 9000 === 0 ? `@prefix p: <http://p.example/${n}/> .` : `p:s${n} p:p [ p:q ${n} ] .`,
  );
  const [alone, text] = await aloneAndThreaded(t, ['reading'], (options) =>
    parsedText({ name: 'a.ttl', stream: [lines.join('\n')] }, { blockBytes: 8192, ...options }),
  );
  assert.ok(text === alone);
  assert.equal(new Set(text.match(/_:\w+/g)).size, 60_000 - 7);
  assert.ok(text.includes('<http://p.example/54000/s59999>'));
});

const documents = (count, length) =>
  Array.from({ length: count }, (_, _id) =>
    BSON.serialize({ _id, text: 'x'.repeat(length), at: [_id, { deep: true }] }),
  );

test('dump maps documents on threads, to the same bytes', async (t) => {
  const from = fileWith('t.bson', Buffer.concat(documents(6000, 3000)));
  const [alone, threaded] = await aloneAndThreaded(t, ['dumping'], (options) => dumped({ from, ...options }));
  assert.equal(threaded.documents, 6000);
  assert.ok(threaded.text === alone.text);
});

test('load parses lines and assembles documents on threads, to the same bytes', async (t) => {
  const bytes = Buffer.concat(documents(3000, 10));
  const { text } = await dumped({ from: fileWith('t.bson', bytes) });
  const results = await aloneAndThreaded(t, ['reading', 'checking'], async (options) => {
    const to = folderWith();
    // Little memory makes small blocks, and so many tasks.
    await loaded(text, { to, memory: 0.1, ...options });
    return Buffer.concat(folderContents(to).t);
  });
  for (const result of results) assert.ok(result.equals(bytes));
});
