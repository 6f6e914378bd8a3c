import type { BoundClass } from '../../mapping/shape.js';

/** Counts documents by the IRIs of the classes that their mapping gives them. */
export class ClassCounts {
  private readonly counts = new Map<string, number>();

  /** Counts one document, once for each IRI, even if several of the classes that wrote it have that IRI. */
  add(writers: readonly BoundClass[]): void {
    if (writers.length === 1) for (const { iri } of writers[0].shape.types) this.increase(iri);
    else
      for (const iri of new Set(writers.flatMap(({ shape }) => shape.types.map(({ iri }) => iri)))) this.increase(iri);
  }

  increase(iri: string, documents = 1): void {
    this.counts.set(iri, (this.counts.get(iri) ?? 0) + documents);
  }

  entries(): [string, number][] {
    return [...this.counts];
  }
}
