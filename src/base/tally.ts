import { getOrAdd } from './collections.js';

const NAMED_FIELDS = 1000;

/** What was not carried over, or not as it came. The worst come first. The keys appear in `--report`. */
export const TALLY_KINDS = {
  withheld: 'values that the model did not expect, left out',
  dangling: 'references to no document, left out',
  'not-in-table': 'values that a table lacks',
  skipped: 'values that could not be cast, left out',
  unstored: 'triples of computed fields that disagree with their document, left out',
  incomplete: 'templates that lack the value of a key, left out',
  'not-taken': 'further values of a field that takes one, left out',
  respelled: 'IRIs that dump would encode otherwise',
  'ill-typed': 'values that are not of their datatype',
  'private-removed': 'private values, removed with the objects that held them',
  guessed: 'array items that were matched by a guess',
  mended: 'bad terms that were mended',
  unmapped: 'not in the model, left out',
  filtered: 'not matched by a filter, left out',
  superseded: 'values that another field gives too, left out',
  precision: 'dates whose precision changed',
  null: 'nulls left out',
  'empty-array': 'empty arrays and maps left out',
  repeat: 'repeats in a set left out',
  index: 'index keys, which RDF does not hold',
  direction: 'text directions, which RDF 1.1 does not hold',
  misfit: 'values not of the declared type, written as they are',
  id: 'ids that the IRI does not hold, left out',
  offset: 'time zone offsets dropped',
  datatype: 'values stored under a related datatype',
  language: 'language tags dropped',
  foreign: 'properties outside the mapping, stored under their full IRI',
  'no-class': 'triples about subjects with no class in the model, left out',
  'other-class': 'subjects of classes that the model lacks',
  'other-collection': 'triples for other collections, left out',
  'other-graph': 'quads of other graphs, left out',
  graph: 'graph names dropped',
  'json-ld': 'JSON-LD entries that mean nothing in RDF, left out',
  collection: 'collections left out',
} as const;

export type TallyKind = keyof typeof TALLY_KINDS;

export interface Count {
  total: number;
  /** The first 1,000 fields. */
  fields: Record<string, number>;
  /** The total of the fields beyond those. */
  others: number;
}

export type Counts = Partial<Record<TallyKind, Count>>;

const noCounts = () => ({ fields: new Map<string, number>(), others: 0 });

/** Counts by kind and field, in bounded memory. */
export class Tally {
  private readonly kinds = new Map<TallyKind, ReturnType<typeof noCounts>>();

  add(kind: TallyKind, field: string, count = 1): void {
    const entry = getOrAdd(this.kinds, kind, noCounts);
    const known = entry.fields.get(field);
    if (known !== undefined) entry.fields.set(field, known + count);
    else if (entry.fields.size < NAMED_FIELDS) entry.fields.set(field, count);
    else entry.others += count;
  }

  addAll(counts: Counts): void {
    for (const [kind, count] of Object.entries(counts) as [TallyKind, Count][]) {
      for (const [field, number] of Object.entries(count.fields)) this.add(kind, field, number);
      getOrAdd(this.kinds, kind, noCounts).others += count.others;
    }
  }

  toJSON(): Counts {
    const counts: Counts = {};
    for (const [kind, { fields, others }] of this.kinds) {
      const total = [...fields.values()].reduce((sum, count) => sum + count, others);
      counts[kind] = { total, fields: Object.fromEntries(fields), others };
    }
    return counts;
  }
}

/** The counts of one record, held back so that a record that is rejected or retried leaves none. */
export class PendingTally {
  private readonly entries: [TallyKind, string, number][] = [];

  add(kind: TallyKind, field: string, count = 1): void {
    this.entries.push([kind, field, count]);
  }

  commit(tally: Tally): void {
    if (this.entries.length === 0) return;
    for (const [kind, field, count] of this.entries) tally.add(kind, field, count);
    this.discard();
  }

  discard(): void {
    this.entries.length = 0;
  }
}
