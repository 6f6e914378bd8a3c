import { fieldOf } from '../bson/read.js';
import { sortKey } from '../bson/sort-key.js';
import { arrayValue, documentValue } from '../bson/write.js';
import { isPlainPath } from '../mongo/query.js';
import { FileSource } from '../mongo/read/file-source.js';
import type { DocumentSource, ReadOptions } from '../mongo/read/source.js';
import type { Scratch } from '../spill/scratch.js';
import { Sorter } from '../spill/sorter.js';
import { isNumeric } from '../values/types.js';
import type { Observed, Sample } from './observe.js';

const VALUES_LOOKED_UP = 100;
/** Some references dangle in any real database. */
const LEAST_FOUND = 0.9;

export interface Reference {
  collection: string;
  key: string;
  /** How many of the values that were looked up were found. */
  found: number;
  tried: number;
  /** How many documents have a key that an earlier one has. */
  repeats: number;
}

interface Candidate {
  name: string;
  /** The field as a whole, with its arrays. */
  field: Observed;
}

/** The fields that hold keys of documents, confirmed by looking their values up. */
export async function findReferences(
  source: DocumentSource,
  samples: Sample[],
  scratch: Scratch,
): Promise<Map<Observed, Reference>> {
  const candidates = samples.flatMap(({ root }) => candidatesIn(root, true));
  const references = new Map<Observed, Reference>();
  for (const { collection, root } of samples) {
    for (const [key, target] of root.fields) {
      const isKey =
        key === '_id' ||
        (target.count === root.count &&
          target.values.size >= 2 &&
          target.repeats <= 0.05 * target.values.size &&
          isPlainPath(key));
      const likely = isKey ? candidates.filter((candidate) => mayRefer(candidate, collection, key, target)) : [];
      if (likely.length === 0) continue;
      const tried = likely.map(({ field }) => [...field.leaf.values].slice(0, VALUES_LOOKED_UP));
      const wanted = new Map(tried.flat());
      const filter = documentValue([[key, documentValue([['$in', arrayValue([...wanted.values()])]])]]);
      const held = new Set<string>();
      for await (const value of keysIn(source, collection, key, { filter })) if (wanted.has(value)) held.add(value);

      let repeats = key === '_id' ? 0 : undefined;
      for (const [index, { field, name }] of likely.entries()) {
        const found = tried[index].filter(([value]) => held.has(value)).length;
        const rival = references.get(field);
        const isBetter =
          !rival ||
          found > rival.found ||
          (found === rival.found && (isNamedAfter(name, collection, key) || (key === '_id' && rival.key !== '_id')));
        if (found < LEAST_FOUND * tried[index].length || !isBetter) continue;
        repeats ??= await countRepeats(source, collection, key, scratch);
        references.set(field, { collection, key, found, tried: tried[index].length, repeats });
      }
    }
  }
  return references;
}

function candidatesIn(object: Observed, isTop: boolean): Candidate[] {
  return [...object.fields].flatMap(([name, field]) => {
    if (field.leaf.kind === 'Object') return field.leaf.isMap ? [] : candidatesIn(field.leaf, false);
    return field.leaf.values.size > 0 && !(isTop && name === '_id') && (field.items ?? field) === field.leaf
      ? [{ name, field }]
      : [];
  });
}

function isNamedAfter(name: string, collection: string, key: string): boolean {
  const stem = (word: string): string =>
    word
      .toLowerCase()
      .replace(/[^\p{L}]/gu, '')
      .replace(/(ids?|keys?|refs?)$/, '')
      .replace(/(ies|es|s|e|y)$/, '');
  return (
    stem(name) !== '' &&
    stem(collection) !== '' &&
    (stem(name).endsWith(stem(collection)) || (name === key && /(id|key|code)$/i.test(key)))
  );
}

/** Whether a look-up is worth making. Small numbers are found anywhere by chance, so for numbers the name must fit too. */
function mayRefer({ name, field }: Candidate, collection: string, key: string, target: Observed): boolean {
  const { kind, values } = field.leaf;
  const isNumber = kind !== 'Array' && isNumeric(kind);
  if (
    field === target ||
    (isNumber ? target.kind === 'Array' || !isNumeric(target.kind) : !target.kinds.has(kind) || target.items)
  )
    return false;
  // A field that is itself a key is taken for a reference only by its name.
  const isUnique = field.leaf === field && field.repeats <= 0.05 * values.size;
  if (isNamedAfter(name, collection, key))
    return name !== key || !isUnique || name.toLowerCase().includes(collection.toLowerCase().slice(0, -2));
  if (kind === 'ObjectId' || kind === 'UUID') return key === '_id';
  if (isNumber) return key === '_id' && /.(_id|Id|_ids|Ids)$/.test(name);
  return (
    values.size >= 3 && (key === '_id' || (!isUnique && [...values.keys()].some((value) => target.values.has(value))))
  );
}

async function* keysIn(
  source: DocumentSource,
  collection: string,
  key: string,
  options: ReadOptions = {},
): AsyncGenerator<string> {
  const runs =
    source instanceof FileSource
      ? source.readAsStored(collection)
      : source.read(collection, { ...options, fields: [key] });
  for await (const run of runs) {
    for (const document of Array.isArray(run) ? run : run.documents) {
      const value = fieldOf(document, key);
      if (value) yield sortKey(value);
    }
  }
}

async function countRepeats(
  source: DocumentSource,
  collection: string,
  key: string,
  scratch: Scratch,
): Promise<number> {
  const sorter = new Sorter(scratch);
  for await (const value of keysIn(source, collection, key)) sorter.add(value, Buffer.alloc(0));
  let [repeats, previous] = [0, ''];
  for (const entry of sorter.sorted()) {
    if (entry.key === previous) repeats++;
    previous = entry.key;
  }
  sorter.close();
  return repeats;
}
