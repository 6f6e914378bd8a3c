// The runs that are measured, each with a check of its result.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { createReadStream, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createGunzip } from 'node:zlib';
import { BSON } from 'mongodb';
import { here, measure } from './measure.js';

const binOf = (checkout) => join(checkout, 'bin', 'mjld.js');

export async function countLines(path) {
  let lines = 0;
  for await (const chunk of path.endsWith('.gz')
    ? createReadStream(path).pipe(createGunzip())
    : createReadStream(path)) {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
  }
  return lines;
}

function sortedKeys(_, value) {
  return value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;
}

export class Jobs {
  /** `against` is another built checkout, which then runs each of mjld's jobs too. */
  constructor(client, uri, folder, against) {
    Object.assign(this, { client, uri, folder, against, report: join(folder, 'report.json') });
  }

  /** The job that `make` gives for this checkout, with that for the other one as its `other`. */
  paired(make) {
    return { ...make(here('..')), other: this.against && make(this.against) };
  }

  path(file) {
    return join(this.folder, file);
  }

  async count(db) {
    const collections = (await this.client.db(db).collections()).filter(
      ({ collectionName }) => !collectionName.startsWith('mjld.'),
    );
    return (await Promise.all(collections.map((collection) => collection.countDocuments()))).reduce(
      (sum, count) => sum + count,
      0,
    );
  }

  /** Each run starts with nothing of an earlier one left for the server or the system to write out. */
  async settle(emptied) {
    if (emptied) await this.client.db(emptied).dropDatabase();
    await this.client.db('admin').command({ fsync: 1 });
    spawnSync('sync');
  }

  node(words) {
    return { run: () => measure(process.execPath, words, { measuresMemory: false }) };
  }

  mjld(words) {
    return this.paired((checkout) => this.node([binOf(checkout), ...words]));
  }

  convert(method, calls) {
    return this.paired((checkout) => ({
      run: () =>
        measure(process.execPath, [here('convert.js'), checkout, method, String(calls)], { timesItself: true }),
    }));
  }

  program(program, words, emptied) {
    return { before: () => this.settle(emptied), run: () => measure(program, words) };
  }

  drain(db) {
    return this.program(process.execPath, [here('baselines/drain.js'), `${this.uri}/${db}`]);
  }

  exportScript(db) {
    const out = this.path('script.nq');
    const check = () => countLines(out).finally(() => rmSync(out));
    return { ...this.program(process.execPath, [here('baselines/export.js'), `${this.uri}/${db}`, out]), check };
  }

  importScript(file, subjects) {
    const job = this.program(
      process.execPath,
      ['--max-old-space-size=8192', here('baselines/import.js'), `${this.uri}/script`, this.path(file)],
      'script',
    );
    return { ...job, check: async () => assert.equal(await this.count('script'), await subjects()) };
  }

  dump(db, file, flags = ['-m', 'none']) {
    const out = this.path(file);
    return this.paired((checkout) => ({
      before: () => this.settle().then(() => rmSync(out, { force: true })),
      run: () => measure(process.execPath, [binOf(checkout), 'dump', '--db', `${this.uri}/${db}`, '-o', out, ...flags]),
      check: async ({ said }) => {
        const [documents, quads] = /Dumped ([\d,]+) documents? .* as ([\d,]+) /
          .exec(said)
          .slice(1)
          .map((count) => Number(count.replaceAll(',', '')));
        assert.equal(documents, await this.count(db));
        if (file.includes('.nq')) assert.equal(await countLines(out), quads);
        else await measure(process.execPath, [binOf(checkout), 'verify', out, '--db', `${this.uri}/${db}`, ...flags]);
        return quads;
      },
    }));
  }

  /** `expected` is the database that the copy must equal, or a number of documents. */
  load(file, expected, { isAgain = false, prepare } = {}) {
    const words = ['load', this.path(file), '--db', `${this.uri}/copy`, '-m', 'none', '--report', this.report];
    return this.paired((checkout) => ({
      before: async () => {
        await prepare?.();
        await this.settle(!isAgain && 'copy');
      },
      run: () => measure(process.execPath, [binOf(checkout), ...words]),
      check: async () => {
        if (typeof expected === 'number') assert.equal(await this.count('copy'), expected);
        else await this.assertCopyOf(expected);
        return JSON.parse(readFileSync(this.report)).quads;
      },
    }));
  }

  /** Shuffled lines give another order of keys, so bytes that differ are compared again without it. */
  async assertCopyOf(db) {
    assert.equal(await this.count('copy'), await this.count(db));
    const form = (bytes) =>
      JSON.stringify(
        BSON.EJSON.serialize(BSON.deserialize(bytes, { promoteValues: false }), { relaxed: false }),
        sortedKeys,
      );
    for (const { collectionName } of await this.client.db(db).collections()) {
      const [originals, copies] = [db, 'copy'].map((name) =>
        this.client.db(name).collection(collectionName).find({}, { raw: true }).sort({ _id: 1 }),
      );
      for await (const original of originals) {
        const copy = await copies.next();
        if (Buffer.compare(original, copy) !== 0) assert.equal(form(copy), form(original));
      }
      await copies.close();
    }
  }
}
