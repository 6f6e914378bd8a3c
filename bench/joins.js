// Orders that find their customers by a field that is not in the customers' IRIs, at two sizes.
import assert from 'node:assert/strict';
import { appendFileSync, createReadStream, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { BSON } from 'mongodb';
import { here, interleaved, measure } from './measure.js';
import { rowsOf, slower } from './ratios.js';

const CHUNK = 10_000;

/** Scatters the orders, so that neighbours share no page of the lookup. */
const customerOf = (order, count) => (order * 7919 + 13) % count;
const codeOf = (customer) => `c${(Math.imul(customer, 0x9e3779b1) >>> 0).toString(36)}`;

/** The same documents in a database and in a folder. */
async function fill(db, folder, count) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  const makers = {
    customers: (_id) => ({ _id, code: codeOf(_id), name: `Customer ${_id}` }),
    orders: (_id) => ({ _id, customer: codeOf(customerOf(_id, count)) }),
  };
  for (const [name, make] of Object.entries(makers)) {
    for (let start = 0; start < count; start += CHUNK) {
      const documents = Array.from({ length: Math.min(CHUNK, count - start) }, (_, index) => make(start + index));
      appendFileSync(
        join(folder, `${name}.bson`),
        Buffer.concat(documents.map((document) => BSON.serialize(document))),
      );
      await db.collection(name).insertMany(documents);
    }
  }
}

/** Checks every link, and returns the number of quads. */
async function checkLinks(path, count) {
  let [quads, links] = [0, 0];
  for await (const line of createInterface({ input: createReadStream(path) })) {
    quads++;
    const link = /order\/\D*(\d+)> <\S+> <\S+customer\/\D*(\d+)>/.exec(line);
    if (!link) continue;
    assert.equal(Number(link[2]), customerOf(Number(link[1]), count));
    links++;
  }
  assert.equal(links, count);
  return quads;
}

export async function joins(jobs, { rounds, scale }) {
  const [db, folder, out] = [jobs.client.db('joins'), jobs.path('joins'), jobs.path('joins.nq')];
  const customers = db.collection('customers');
  const server = ['--db', `${jobs.uri}/joins`];
  const sizes = [];
  for (const count of [100_000, 1_000_000].map((full) => Math.ceil(full * scale))) {
    await jobs.settle('joins');
    await fill(db, folder, count);
    const job = (source, prepare) => ({
      before: async () => {
        rmSync(out, { force: true });
        await prepare?.();
        await jobs.settle();
      },
      run: () =>
        measure(process.execPath, [here('../bin/mjld.js'), 'dump', ...source, '-m', here('joins.yaml'), '-o', out]),
      check: () => checkLinks(out, count),
    });
    const runs = {
      'dump, no index': job(server, () => customers.dropIndexes()),
      'dump, indexed': job(server, () => customers.createIndex({ code: 1 })),
      'dump --from': job(['--from', folder]),
    };
    sizes.push(await interleaved(runs, rounds));
  }
  const [small, large] = sizes;
  const growth = (name) => [name, [slower(large[name], small[name], 'a tenth', 10)]];
  return rowsOf(large, Object.fromEntries(Object.keys(large).map(growth)));
}

/** What it costs to look up references that need no lookup. */
export async function links(jobs, { rounds, scale }) {
  await jobs.settle('joins');
  await fill(jobs.client.db('joins'), jobs.path('joins'), Math.ceil(500_000 * scale));
  const job = (...flags) => jobs.dump('joins', 'links.nq', ['-m', here('links.yaml'), ...flags]);
  const results = await interleaved({ dump: job(), '--check-links': job('--check-links') }, rounds);
  assert.equal(results['--check-links'].quads, results.dump.quads);
  return rowsOf(results, { '--check-links': [slower(results['--check-links'], results.dump, 'dump', 2)] });
}
