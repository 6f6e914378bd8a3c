import { inTurn } from '../../base/async.js';
import { getOrAdd } from '../../base/collections.js';
import { DataError } from '../../base/errors.js';
import { BatchMapper, type Batch, type MappedBatch } from '../../dump/map/batch-mapper.js';
import type { Published } from '../../mapping/published/shown.js';
import { holderOf, innerNodeOf, storedNode } from '../../mapping/search/naming.js';
import { namesOf } from '../../mapping/vocabulary/abbreviations.js';
import { FORMATS, type Format } from '../../rdf/formats.js';
import { distinct, TripleCollector, type Triple } from '../../rdf/triples.js';
import { createWriter } from '../../rdf/write/create-writer.js';
import type { Names } from '../../rdf/write/writer.js';
import { unwritable } from '../http/problem.js';
import type { Dataset } from './dataset.js';

const describers = new WeakMap<Dataset, Describer>();

/** Runs the mapper on one document at a time. One that `dump` would reject is not shown, and the log says why. */
export class Describer {
  readonly names: Names;
  private readonly mappers = new Map<Format, BatchMapper>();
  private readonly collector = new TripleCollector();
  private readonly tripleMapper: BatchMapper;

  private constructor(private readonly dataset: Dataset) {
    const { plan } = dataset;
    const view = { ...plan.settings.view, skolem: true, graph: undefined };
    this.names = namesOf(plan.only(dataset.collections));
    this.tripleMapper = new BatchMapper(plan.with({ view }), 'ntriples', true, this.collector);
  }

  static of(dataset: Dataset): Describer {
    return getOrAdd(describers, dataset, () => new Describer(dataset));
  }

  /** What `dump` writes for some documents, as one file. Returns undefined if it would reject them all. */
  async text(documents: Published[], format: Format): Promise<Buffer | undefined> {
    const mapper = this.mapperFor(format);
    const { header, footer, separatorLength } = mapper.writer;
    const parts: Uint8Array[] = [];
    for (const document of documents) {
      const mapped = await mapper.map(this.batchOf(document));
      const [reject] = mapped.rejects;
      // A document that has triples is published, so only the syntax is at fault.
      if (reject && (await this.triples(document))) throw unwritable(reject.detail);
      if (!reject)
        parts.push(parts.some(({ length }) => length > 0) ? mapped.bytes : mapped.bytes.subarray(separatorLength));
    }
    return parts.length === 0 && documents.length > 0
      ? undefined
      : Buffer.concat([Buffer.from(header), ...parts, Buffer.from(footer)]);
  }

  /** Whether `dump` would write a document. This is much cheaper than to collect its triples. */
  async accepts(document: Published): Promise<boolean> {
    return this.isAccepted(await this.mapperFor('ntriples').map(this.batchOf(document)));
  }

  /** The collector serves one document at a time. */
  readonly map = inTurn(async (document: Published) => ({
    ...(await this.tripleMapper.map(this.batchOf(document))),
    triples: this.collector.triples.splice(0),
  }));

  /** A document's triples, each once. A blank node gets an IRI from which `holderOf` can find the document. */
  async triples(document: Published): Promise<Triple[] | undefined> {
    const mapped = await this.map(document);
    if (!this.isAccepted(mapped)) return undefined;
    const { genid } = this.dataset.plan.settings;
    const holder = this.dataset.nodeOf(document.writers[0], document.bytes) ?? '';
    const rename = (term: string): string => innerNodeOf(term, genid, holder, genid);
    return distinct(mapped.triples.map(([subject, predicate, object]) => [rename(subject), predicate, rename(object)]));
  }

  /** The IRI of the document that an embedded node lies in. */
  holderOf(term: string): string | undefined {
    return holderOf(term, this.dataset.plan.settings.genid);
  }

  /** An embedded node as `dump` writes it. */
  asDumped(term: string): string {
    const { genid, view } = this.dataset.plan.settings;
    const isBlank = this.holderOf(term) !== undefined || storedNode(term, genid) !== term;
    return isBlank ? (view.skolem ? genid : '_:') + term.slice(term.lastIndexOf('/') + 1) : term;
  }

  private batchOf({ collection, bytes, found, writers }: Published): Batch {
    const only = writers.map((bound) => this.dataset.plan.classesOf(collection).indexOf(bound));
    return { collection, bytes, found, only, position: 0, hasUniqueIds: true };
  }

  private mapperFor(format: Format): BatchMapper {
    return getOrAdd(this.mappers, format, () => {
      const { plan } = this.dataset;
      const view = { ...plan.settings.view, ...(!FORMATS[format].namedGraphs && { graph: undefined }) };
      return new BatchMapper(plan.with({ view }), format, true, createWriter(format, this.names));
    });
  }

  private isAccepted({ rejects: [reject] }: MappedBatch): boolean {
    if (reject) this.dataset.warn('rejected', `not shown: ${new DataError(reject.detail, reject.at).message}`);
    return !reject;
  }
}
