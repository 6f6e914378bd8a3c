import { createHash } from 'node:crypto';
import { pushTo } from '../base/collections.js';
import { elementsOf, fieldOf, T, type Value } from '../bson/read.js';
import { sortKey } from '../bson/sort-key.js';
import { arrayValue, documentValue } from '../bson/write.js';
import { nullTest } from '../mapping/compile/model-keys.js';
import { isPlainPath } from '../mongo/query.js';
import { FileSource } from '../mongo/read/file-source.js';
import type { DocumentSource, ReadOptions } from '../mongo/read/source.js';
import type { Scratch } from '../spill/scratch.js';
import { Sorter } from '../spill/sorter.js';
import type { Observed, Sample } from './observe.js';

const VALUES_LOOKED_UP = 100;
/** Some references dangle in any real database. */
const LEAST_FOUND = 0.9;
/** A field counts as unique if no more than this share of its values repeat. */
const MOST_REPEATED = 0.05;
const [TARGET, REFERRER] = ['0', '1'];

export interface Reference {
  collection: string;
  key: string;
  /** How many of the values that were looked up were found. */
  found: number;
  tried: number;
  /** How many documents have a key that an earlier one has. */
  repeats: number;
  /** For a key other than `_id`: how many values in the whole collection find no document. */
  dangling: number;
  /** Other keys that fit as well, as `collection.key`. */
  rivals: string[];
}

type Match = Pick<Reference, 'collection' | 'key' | 'found' | 'tried'>;

interface Candidate {
  name: string;
  /** The collection that has the field. */
  home: string;
  path: string[];
  /** The field as a whole, with its arrays. */
  field: Observed;
}

/** The fields that hold keys of documents, confirmed by looking their values up. */
export async function findReferences(
  source: DocumentSource,
  samples: Sample[],
  scratch: Scratch,
): Promise<Map<Observed, Reference>> {
  const candidates = samples.flatMap(({ root, collection }) => candidatesIn(root, collection, []));
  const matches = new Map<Candidate, Match[]>();
  for (const { collection, root } of samples) {
    for (const [key, target] of root.fields) {
      const isKey =
        key === '_id' ||
        (target.count === root.count && target.values.size >= 2 && isUnique(target) && isPlainPath(key));
      const likely = isKey ? candidates.filter((candidate) => mayRefer(candidate, collection, key, target)) : [];
      if (likely.length === 0) continue;
      const tried = likely.map(({ field }) => [...field.leaf.values].slice(0, VALUES_LOOKED_UP));
      const wanted = new Map(tried.flat());
      const filter = documentValue([[key, documentValue([['$in', arrayValue([...wanted.values()])]])]]);
      const held = new Set<string>();
      for await (const value of valuesIn(source, collection, [key], { filter }))
        if (wanted.has(sortKey(value))) held.add(sortKey(value));

      for (const [index, candidate] of likely.entries()) {
        const found = tried[index].filter(([value]) => held.has(value)).length;
        if (found >= LEAST_FOUND * tried[index].length)
          pushTo(matches, candidate, { collection, key, found, tried: tried[index].length });
      }
    }
  }
  const references = new Map<Observed, Reference>();
  for (const [candidate, all] of matches) {
    const [best, ...others] = likeliest(candidate, all);
    const joined =
      best.key === '_id' || others.length > 0
        ? { repeats: 0, dangling: 0 }
        : await tryJoin(source, candidate, best, scratch);
    references.set(candidate.field, {
      ...best,
      ...joined,
      rivals: others.map(({ collection, key }) => `${collection}.${key}`),
    });
  }
  return references;
}

function isUnique({ repeats, values }: Observed): boolean {
  return repeats <= MOST_REPEATED * values.size;
}

/** The best matches, which are several if they tie. Small numbers match by chance, so for numbers the name decides. */
function likeliest({ name, field }: Candidate, matches: Match[]): Match[] {
  const measures: ((match: Match) => number)[] = [
    ({ found }) => (field.leaf.holdsNumbers ? 0 : found),
    ({ collection }) => (stem(name).endsWith(stem(collection)) ? stem(collection).length : 0),
    ({ collection, key }) => Number(isNamedAfter(name, collection, key)),
    ({ key }) => Number(key === '_id'),
  ];
  return measures.reduce((left, measure) => {
    const most = Math.max(...left.map(measure));
    return left.filter((match) => measure(match) === most);
  }, matches);
}

function candidatesIn(object: Observed, home: string, above: string[]): Candidate[] {
  const isTop = above.length === 0;
  return [...object.fields].flatMap(([name, field]) => {
    if (field.leaf.kind === 'Object') return field.leaf.isMap ? [] : candidatesIn(field.leaf, home, [...above, name]);
    return field.leaf.values.size > 0 && !(isTop && name === '_id') && (field.items ?? field) === field.leaf
      ? [{ name, field, home, path: [...above, name] }]
      : [];
  });
}

function stem(word: string): string {
  return word
    .toLowerCase()
    .replace(/[^\p{L}]/gu, '')
    .replace(/(ids?|keys?|refs?)$/, '')
    .replace(/(ies|es|s|e|y)$/, '');
}

function isNamedAfter(name: string, collection: string, key: string): boolean {
  return (
    stem(name) !== '' &&
    stem(collection) !== '' &&
    (stem(name).endsWith(stem(collection)) || (name === key && /(id|key|code)$/i.test(key)))
  );
}

/** Whether a look-up is worth making. Small numbers are found anywhere by chance, so for numbers the name must fit too. */
function mayRefer({ name, field }: Candidate, collection: string, key: string, target: Observed): boolean {
  const { kind, values, holdsNumbers } = field.leaf;
  const isOfSameKind = holdsNumbers ? target.holdsNumbers : target.kinds.has(kind) && !target.items;
  if (field === target || !isOfSameKind) return false;
  // A field that is itself a key is taken for a reference only by its name.
  const isKey = field.leaf === field && isUnique(field);
  if (isNamedAfter(name, collection, key))
    return name !== key || !isKey || name.toLowerCase().includes(collection.toLowerCase().slice(0, -2));
  if (kind === 'ObjectId' || kind === 'UUID') return key === '_id';
  if (holdsNumbers) return key === '_id' && /.(_id|Id|_ids|Ids)$/.test(name);
  return (
    values.size >= 3 && (key === '_id' || (!isKey && [...values.keys()].some((value) => target.values.has(value))))
  );
}

async function* valuesIn(
  source: DocumentSource,
  collection: string,
  path: string[],
  options: ReadOptions = {},
): AsyncGenerator<Value> {
  const runs =
    source instanceof FileSource
      ? source.readAsStored(collection)
      : source.read(collection, { ...options, fields: isPlainPath(path[0]) ? [path[0]] : undefined });
  const under = (value: Value | undefined, level: number): Value[] => {
    if (!value || value.type === T.null) return [];
    if (value.type === T.array) return elementsOf(value.bytes).flatMap((item) => under(item, level));
    if (level === path.length) return [value];
    return value.type === T.document ? under(fieldOf(value.bytes, path[level]), level + 1) : [];
  };
  for await (const run of runs)
    for (const bytes of Array.isArray(run) ? run : run.documents) yield* under({ type: T.document, bytes }, 0);
}

/** Joins the whole collections rather than the samples, because one dangling value would stop a strict dump. */
async function tryJoin(
  source: DocumentSource,
  { home, path, field }: Candidate,
  { collection, key }: Match,
  scratch: Scratch,
): Promise<Pick<Reference, 'repeats' | 'dangling'>> {
  const sorter = new Sorter(scratch);
  const isNull = nullTest(field.nullTexts);
  // Keys are hashed to one length, so that each target sorts just before the values that refer to it.
  const add = (value: Value, side: string): void =>
    void sorter.add(createHash('sha1').update(sortKey(value)).digest('hex') + side, Buffer.alloc(0));
  for await (const value of valuesIn(source, collection, [key])) add(value, TARGET);
  for await (const value of valuesIn(source, home, path))
    if (!isNull?.(value.bytes, value.type, 0)) add(value, REFERRER);
  let [repeats, dangling, target] = [0, 0, ''];
  for (const entry of sorter.sorted()) {
    const hash = entry.key.slice(0, -1);
    if (entry.key.endsWith(REFERRER)) dangling += Number(hash !== target);
    else if (hash === target) repeats++;
    else target = hash;
  }
  sorter.close();
  return { repeats, dangling };
}
