import { inTurn } from '../../base/async.js';
import { getOrAdd } from '../../base/collections.js';
import { BadValue, type Position } from '../../base/errors.js';
import type { Warning } from '../../base/hooks.js';
import { Pending, settled } from '../../base/pending.js';
import { PendingTally, Tally, type Counts } from '../../base/tally.js';
import { describeId, toExtendedJson } from '../../bson/ejson.js';
import { fieldOf, int32At, T, type Value } from '../../bson/read.js';
import type { Found } from '../../mapping/links/links.js';
import type { Plan } from '../../mapping/plan.js';
import { needsKeys, type BoundClass } from '../../mapping/shape.js';
import { namesOf } from '../../mapping/vocabulary/abbreviations.js';
import { FORMATS, type Format } from '../../rdf/formats.js';
import { createWriter } from '../../rdf/write/create-writer.js';
import type { RdfWriter } from '../../rdf/write/writer.js';
import { ClassCounts } from './class-counts.js';
import { Fallback } from './fallback.js';
import { Mapper } from './mapper.js';
import { BEYOND } from './node-mapper.js';

/** Documents of one collection, back to back. */
export interface Batch {
  collection: string;
  /** The index of the collection's feed that the documents come from. Default 0. */
  feed?: number;
  found?: Found;
  bytes: Uint8Array;
  /** How many documents of the collection came before. */
  position: number;
  hasUniqueIds: boolean;
  /** By a document's index: its key, if an earlier document has the same. */
  repeated?: Map<number, string>;
  /** Limits the output to these classes, by their indexes in `classesOf`. */
  only?: number[];
  /** Whether the result should say where each document's bytes end. */
  wantsMarks?: boolean;
  /** Memory that an earlier result no longer needs. */
  spare?: ArrayBufferLike;
}

/** A document that is written, and where its bytes end. */
export interface Mark {
  /** Identifies the document from run to run. See `markId`. */
  id: string;
  nodes: string[];
  end: number;
}

export function markId({ type, bytes }: Value): string {
  return String.fromCharCode(type) + bytes.toString('latin1');
}

export interface MappedBatch {
  marks: Mark[];
  bytes: Uint8Array;
  /** The memory that held the batch. */
  spent: ArrayBufferLike;
  documents: number;
  quads: number;
  /** The number of documents for the IRI of each class. */
  classes: [string, number][];
  /** Documents that the compiled plan left to the JSON-LD processor. */
  fallbacks: number;
  counts: Counts;
  warnings: Warning[];
  /** The classes and fields that this mapper met for the first time. */
  sightings: string[];
  rejects: { detail: string; at: Position; text: string }[];
}

export function repeatedKey(key: string): BadValue {
  const remedy = key === '_id' ? 'Give each its own' : "Make it unique, change @iri, or write '@unique': false";
  return new BadValue(
    `an earlier document has the same value, and the document's IRI is made from it. ${remedy}.`,
  ).within(key);
}

/** Maps batches to bytes. What it writes depends on the batch alone, so any thread gives the same. */
export class BatchMapper {
  private readonly pending = new PendingTally();
  private readonly mapper: Mapper;
  private readonly fallback: Fallback;

  private readonly warnings = new Map<string, Warning>();
  private readonly sighted = new Map<string, Set<string>>();
  private readonly sightings: string[] = [];
  /** The mapper may wait for a context, and must not start another batch meanwhile. */
  readonly map = inTurn((batch: Batch) => this.mapBatch(batch));

  constructor(
    private readonly plan: Plan,
    format: Format,
    private readonly stopsAtError: boolean,
    readonly writer: RdfWriter = createWriter(format, namesOf(plan)),
  ) {
    this.mapper = new Mapper(
      plan,
      this.writer,
      this.pending,
      {
        warn: (code, message) => this.warnings.set(message, { code, message }),
        sighted: (kind, name) => {
          const known = getOrAdd(this.sighted, kind, () => new Set());
          if (known.size < known.add(name).size) this.sightings.push(`${kind} ${name}`);
        },
      },
      FORMATS[format].namedGraphs,
    );
    this.fallback = new Fallback(this.mapper, FORMATS[format].namedGraphs);
  }

  private async mapBatch(batch: Batch): Promise<MappedBatch> {
    const { mapper, writer, pending, plan } = this;
    const { collection, feed = 0, found = new Map() } = batch;
    const { classes } = plan.feedsOf(collection)[feed];
    mapper.links.found = found;
    const hasOneWriter = isSingleUnfilteredClass(plan, classes);
    const all = Buffer.from(batch.bytes.buffer, batch.bytes.byteOffset, batch.bytes.length);
    const tally = new Tally();
    const classCounts = new ClassCounts();
    const result = { marks: [] as Mark[], documents: 0, quads: 0, fallbacks: 0, rejects: [] as MappedBatch['rejects'] };
    for (let at = 0, index = 0; at < all.length; index++) {
      const document = all.subarray(at, (at += int32At(all, at)));
      const position = batch.hasUniqueIds ? undefined : batch.position + index;
      writer.mark();
      try {
        checkNotRepeated(batch, index);
        const writers = (mapper.writers = hasOneWriter
          ? classes
          : classes.flatMap((root) => plan.writerOf(root, document, found) ?? []));
        let quads = 0;
        const nodes = batch.wantsMarks ? ([] as string[]) : undefined;
        for (const bound of writers) {
          if (!this.isWanted(bound, batch)) continue;
          try {
            mapper.map(bound, document, position);
          } catch (thrown) {
            if (await this.mapAgain(thrown, bound, document, position)) result.fallbacks++;
          }
          quads += mapper.emitter.quads;
          if (mapper.subject !== undefined) nodes?.push(mapper.subject);
        }

        pending.commit(tally);
        if (writers.length === 0) tally.add('filtered', collection);
        else result.documents++;
        classCounts.add(writers);
        result.quads += quads;
        if (nodes && quads > 0)
          result.marks.push({ id: idInFeed(document, position, feed), nodes, end: writer.out.length });
      } catch (error) {
        this.abandon();
        if (!(error instanceof BadValue)) throw error;
        result.rejects.push(rejectOf(error, collection, document, batch.position + index));
        if (this.stopsAtError) break;
      }
    }
    writer.endBatch();
    const warnings = [...this.warnings.values()];
    this.warnings.clear();
    const sightings = this.sightings.splice(0);
    return {
      ...result,
      classes: classCounts.entries(),
      warnings,
      sightings,
      bytes: writer.out.take(batch.spare),
      spent: all.buffer,
      counts: tally.toJSON(),
    };
  }

  private isWanted(bound: BoundClass, { only, collection }: Batch): boolean {
    return !only || only.includes(this.plan.classesOf(collection).indexOf(bound));
  }

  /** Maps a document whose first try threw, once its contexts are ready. Returns whether it took the fallback. */
  private async mapAgain(
    thrown: unknown,
    bound: BoundClass,
    document: Buffer,
    position: number | undefined,
  ): Promise<boolean> {
    if (this.mapper.writers.length > 1 && !(thrown instanceof BadValue))
      throw new BadValue(
        'classes that share a collection cannot use this part of JSON-LD. Give the field plain terms.',
      );
    try {
      if (!(thrown instanceof Pending)) throw thrown;
      await settled(() => {
        this.abandon();
        this.mapper.map(bound, document, position);
      });
      return false;
    } catch (error) {
      if (error !== BEYOND) throw error;
    }
    this.abandon();
    await this.fallback.map(bound, document, position);
    return true;
  }

  private abandon(): void {
    this.writer.abandonDocument();
    this.pending.discard();
  }
}

function checkNotRepeated({ repeated }: Batch, index: number): void {
  const key = repeated?.get(index);
  if (key !== undefined) throw repeatedKey(key);
}

function isSingleUnfilteredClass(plan: Plan, classes: BoundClass[]): boolean {
  return (
    classes.length === 1 &&
    !classes[0].filters?.length &&
    !needsKeys(classes[0]) &&
    !classes[0].definition?.graphs &&
    plan.familyOf(classes[0]).length === 1
  );
}

/** `position` is given only if the collection's documents have no unique `_id`. */
function idInFeed(document: Buffer, position: number | undefined, feed: number): string {
  const id = position === undefined ? markId(fieldOf(document, '_id')!) : `#${position}`;
  return feed === 0 ? id : `@${feed} ${id}`;
}

function rejectOf(
  { message, path }: BadValue,
  collection: string,
  document: Buffer,
  position: number,
): MappedBatch['rejects'][number] {
  const id = fieldOf(document, '_id');
  const at = { collection, id: id ? `_id ${describeId(id)}` : `document ${position + 1}`, path };
  return { detail: message, at, text: `${toExtendedJson({ type: T.document, bytes: document })}\n` };
}
