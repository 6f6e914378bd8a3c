import { Tally, type Counts } from '../../base/tally.js';
import { ClassCounts } from '../map/class-counts.js';
import type { DumpSummary } from '../options.js';
import type { Step } from '../reading.js';

/** The counts of a dump so far, as a checkpoint holds them. */
export interface TotalsState {
  collections: [string, { documents: number; quads: number }][];
  fallbacks: number;
  counts: Counts;
  /** Absent if the dump was begun by a release that did not count documents by class. */
  classes?: [string, number][];
}

/** What a dump has written, an interrupted run included. */
export class Totals {
  documents: number;
  private readonly resumed: number;
  private fallbacks: number;
  private readonly collections: Map<string, { documents: number; quads: number }>;
  private readonly tally = new Tally();
  private readonly classes?: ClassCounts;

  constructor(
    { collections, fallbacks, counts, classes }: TotalsState = { collections: [], fallbacks: 0, counts: {} },
  ) {
    this.collections = new Map(collections);
    this.documents = this.resumed = collections.reduce((sum, [, { documents }]) => sum + documents, 0);
    this.fallbacks = fallbacks;
    this.tally.addAll(counts);
    if (classes || this.resumed === 0) this.classes = new ClassCounts();
    for (const [iri, count] of classes ?? []) this.classes?.increase(iri, count);
  }

  add({ collection, documents, quads, fallbacks, counts, classes }: Step): void {
    const before = this.collections.get(collection) ?? { documents: 0, quads: 0 };
    this.collections.set(collection, { documents: before.documents + documents, quads: before.quads + quads });
    this.documents += documents;
    this.fallbacks += fallbacks;
    for (const [iri, count] of classes) this.classes?.increase(iri, count);
    this.tally.addAll(counts);
  }

  get state(): TotalsState {
    return {
      collections: [...this.collections],
      fallbacks: this.fallbacks,
      counts: this.tally.toJSON(),
      classes: this.classes?.entries(),
    };
  }

  /** `leftOut` is what was passed over before any document was read. */
  summary(
    leftOut: Tally,
  ): Pick<DumpSummary, 'documents' | 'quads' | 'collections' | 'resumed' | 'fallbacks' | 'counts'> {
    const { documents, collections, resumed, fallbacks } = this;
    const quads = [...collections.values()].reduce((sum, counts) => sum + counts.quads, 0);
    const tally = new Tally();
    for (const part of [leftOut, this.tally]) tally.addAll(part.toJSON());
    return {
      documents,
      quads,
      collections: Object.fromEntries(collections),
      resumed,
      fallbacks,
      counts: tally.toJSON(),
    };
  }
}
