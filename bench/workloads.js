// The documents and graphs of the benchmark. All come from a seed, but for the public theaters where those are at hand.
import {
  closeSync,
  createReadStream,
  createWriteStream,
  existsSync,
  openSync,
  readFileSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { BSON } from 'mongodb';
import { DATA } from '../scripts/test-data.js';

const THEATERS = join(DATA, 'mongo', 'sample_mflix', 'theaters.json');
export const HAS_THEATERS = existsSync(THEATERS);
export const THEATER_COUNT = 1564 * 128;

export function seeded(seed) {
  return () => ((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 8) / 2 ** 24;
}

export function word(random, length, alphabet = 'abcdefghijklmnopqrstuvwxyz') {
  return Array.from({ length }, () => alphabet[Math.floor(random() * alphabet.length)]).join('');
}

function fraction(random) {
  return new BSON.Double(Math.round(random() * 9e6) / 1e5);
}

function madeUpTheater(random, theaterId) {
  const address = {
    street1: word(random, 18),
    city: word(random, 9),
    state: word(random, 2),
    zipcode: word(random, 5, '0123456789'),
  };
  return {
    theaterId,
    location: { address, geo: { type: 'Point', coordinates: [fraction(random), fraction(random)] } },
  };
}

const theaters =
  HAS_THEATERS &&
  readFileSync(THEATERS, 'utf8')
    .trim()
    .split('\n')
    .map((line) => BSON.EJSON.parse(line, { relaxed: false }));
const theater = (random, index) => (theaters ? theaters[index % theaters.length] : madeUpTheater(random, index));

/** `count` is the number of documents at full size. */
export const SHAPES = {
  theaters: { count: THEATER_COUNT, make: theater },
  'wide flat documents': {
    count: 15_000,
    make: (random) =>
      Object.fromEntries(
        Array.from({ length: 100 }, (_, field) => [
          `field${field}`,
          field % 2 ? word(random, 10) : Math.floor(random() * 1e6),
        ]),
      ),
  },
  'long numeric arrays': {
    count: 1500,
    make: (random) => ({ coordinates: Array.from({ length: 500 }, () => fraction(random)) }),
  },
  'long non-ASCII text': {
    count: 40_000,
    make: (random, index) => ({ n: index, text: word(random, 40, 'äöüßéñабвгд漢字かな ').repeat(50) }),
  },
  'keys that differ in every document': {
    count: 100_000,
    make: (random) => Object.fromEntries(Array.from({ length: 10 }, (_, field) => [word(random, 12), field])),
  },
  'many small collections': { count: 100_000, collections: 200, make: theater },
};

export async function fill(db, { count, make, collections = 1 }, scale) {
  const random = seeded(1);
  const each = Math.ceil((count * scale) / collections);
  for (let collection = 0, index = 0; collection < collections; collection++) {
    for (let done = 0; done < each;) {
      const batch = Array.from({ length: Math.min(5000, each - done) }, () => ({
        ...make(random, index),
        _id: new BSON.ObjectId((index++).toString(16).padStart(24, '0')),
      }));
      await db.collection(collections === 1 ? 'theaters' : `c${collection}`).insertMany(batch);
      done += batch.length;
    }
  }
}

/** Shuffles the lines of a file that need not fit in memory, by dealing them into piles first. */
export async function shuffle(from, to, piles) {
  const random = seeded(2);
  const files = Array.from({ length: piles }, (_, pile) => ({
    path: `${to}.${pile}`,
    handle: openSync(`${to}.${pile}`, 'w'),
    lines: [],
  }));
  const flush = ({ handle, lines }) => lines.length > 0 && writeSync(handle, `${lines.splice(0).join('\n')}\n`);
  for await (const line of createInterface(createReadStream(from))) {
    const file = files[Math.floor(random() * piles)];
    if (file.lines.push(line) >= 1000) flush(file);
  }
  await pipeline(function* () {
    for (const file of files) {
      flush(file);
      closeSync(file.handle);
      const lines = readFileSync(file.path, 'utf8').split('\n').slice(0, -1);
      rmSync(file.path);
      for (let last = lines.length - 1; last > 0; last--) {
        const other = Math.floor(random() * (last + 1));
        [lines[last], lines[other]] = [lines[other], lines[last]];
      }
      if (lines.length > 0) yield `${lines.join('\n')}\n`;
    }
  }, createWriteStream(to));
}
