// dump --distinct of thirty million lines, of which three in ten repeat what another document says of a shared node.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { interleaved } from './measure.js';
import { rowsOf, slower } from './ratios.js';

const CHUNK = 10_000;
const AUTHORS = 1000;
const LINES_PER_BOOK = 10;
const REPEATED_PER_BOOK = 3;

const MODEL = `
'@version': 2
'@base': https://books.example
Book:
  '@collection': books
  _id: Int32
  title: String
  tags: [String]
  author: {'@iri': 'author/{code}', '@class': schema:Person, fields: {code: String, name: String}}
`;

function book(_id) {
  const code = `a${_id % AUTHORS}`;
  return { _id, title: `Book ${_id}`, tags: [...'abcd'], author: { code, name: `Author ${code}` } };
}

export async function distinct(jobs, { rounds, scale }) {
  const count = Math.ceil((30_000_000 / LINES_PER_BOOK) * scale);
  const books = jobs.client.db('books').collection('books');
  await jobs.settle('books');
  for (let start = 0; start < count; start += CHUNK)
    await books.insertMany(Array.from({ length: Math.min(CHUNK, count - start) }, (_, index) => book(start + index)));
  writeFileSync(jobs.path('books.yaml'), MODEL);
  const job = (...flags) => ({
    ...jobs.dump('books', 'books.nq', ['-m', jobs.path('books.yaml'), ...flags]),
    other: undefined,
  });
  const runs = { dump: job(), '--distinct': job('--distinct'), '--memory 4': job('--distinct', '--memory', '4') };
  const results = await interleaved(runs, rounds);
  const names = ['--distinct', '--memory 4'];
  assert.equal(results.dump.quads, count * LINES_PER_BOOK);
  for (const name of names)
    assert.equal(results[name].quads, results.dump.quads - Math.max(0, count - AUTHORS) * REPEATED_PER_BOOK);
  return rowsOf(
    results,
    Object.fromEntries(names.map((name) => [name, [slower(results[name], results.dump, 'dump')]])),
  );
}
