import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { BSON } from 'mongodb';

const folder = new URL('../samples/shop/', import.meta.url);

/** Fills the database `shop` from samples/shop, and gives the names of its collections. */
export async function fillShop(client) {
  const collections = readdirSync(folder).map((file) => basename(file, '.json'));
  for (const name of collections) {
    const lines = readFileSync(new URL(`${name}.json`, folder), 'utf8')
      .trim()
      .split('\n');
    await client
      .db('shop')
      .collection(name)
      .insertMany(lines.map((line) => BSON.EJSON.parse(line, { relaxed: false })));
  }
  return collections;
}
