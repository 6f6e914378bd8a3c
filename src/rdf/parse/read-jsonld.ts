import { mapInOrder } from '../../base/async.js';
import { toArray } from '../../base/collections.js';
import { BadValue, DataError } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { checkedUtf8 } from '../../io/decode.js';
import type { Chunks } from '../../io/input.js';
import { parseJson } from '../../io/json.js';
import { splitJson, type JsonPart } from '../../io/json-split.js';
import { Shelf, type Scratch, type Shelved } from '../../spill/scratch.js';
import type { Parsed } from '../blocks/collector.js';
import type { Context } from '../jsonld/context.js';
import { MissingContexts } from '../jsonld/remote.js';
import { INDEX, valuesOf, type JsonLdBatch, type ParsedBatch } from './jsonld-batch.js';
import type { ParserPool } from './parser-pool.js';

const REMEDY = 'Put its nodes in a top-level "@graph" or array, or write it as ND-JSON-LD.';
const TOO_LARGE = `this JSON value is larger than ${megabytes(LIMITS.bufferedJson)}. ${REMEDY}`;
/** A `@graph` with this many batches is large enough to start the threads for. */
const BATCHES_FOR_THREADS = 8;

export interface JsonLdOptions extends Pick<JsonLdBatch, 'file' | 'fileNumber' | 'isPlain'> {
  baseIri: string;
  /** Applies before the file's own context. */
  context: Context;
  blockBytes: number;
  jobs: number;
  scratch: Scratch;
  onDropped: (what: string, count: number) => void;
  onRelativeIri?: () => void;
  /** Hears of the contexts of top-level nodes, the first one first. */
  onContext?: (context: unknown) => void;
  /** Hears of a value that cannot be read. Without it, that is an error. */
  onBadText?: (error: DataError, text: Uint8Array) => void;
}

type Values = Pick<JsonLdBatch, 'bytes' | 'index'>;
type Work = () => Promise<ParsedBatch>;

/** Reads JSON-LD and ND-JSON-LD. Batches are cut by the bytes alone, so that blocks are the same on every run. */
export async function* readJsonLd(source: Chunks, pool: ParserPool, options: JsonLdOptions): AsyncGenerator<Parsed> {
  const work = new Batcher(pool, options).cut(source);
  for await (const parsed of mapInOrder(work, options.jobs * 3, (run) => run())) yield reported(parsed, options);
}

export async function readJsonLdObject(jsonLd: object, pool: ParserPool, options: JsonLdOptions): Promise<Parsed> {
  const values = joined([{ bytes: Buffer.from(JSON.stringify(jsonLd)), line: 1, entries: -1 }], options.file);
  return reported(await pool.jsonLdHere.parse(batchOf(values, 0, options), options.context), options);
}

function reported(parsed: ParsedBatch, options: JsonLdOptions): Parsed {
  if (parsed.context !== undefined) options.onContext?.(parsed.context);
  for (const { detail, at, text } of parsed.badValues) {
    if (!options.onBadText) throw new DataError(detail, at);
    options.onBadText(new DataError(detail, at), text);
  }
  for (const [what, count] of parsed.dropped) options.onDropped(what, count);
  if (parsed.hasRelativeIri) options.onRelativeIri?.();
  return parsed;
}

function batchOf({ bytes, index }: Values, number: number, options: JsonLdOptions): JsonLdBatch {
  const { file, fileNumber, isPlain, baseIri, onBadText } = options;
  const host = baseIri.replace(/^([^:]*:(?:\/\/[^/]*)?).*/s, '$1');
  return { bytes, index, number, file, fileNumber, host, isPlain, stopAtError: !onBadText };
}

function joined(parts: JsonPart[], file: string): Values {
  let end = 0;
  const index = new Float64Array(parts.length * INDEX.width);
  parts.forEach(({ bytes, line, entries }, number) => {
    if (bytes.length > LIMITS.bufferedJson) throw new DataError(TOO_LARGE, { file, line });
    const at = number * INDEX.width;
    index[at + INDEX.end] = end += bytes.length;
    index[at + INDEX.line] = line;
    index[at + INDEX.entries] = entries;
  });
  return { bytes: Buffer.concat(parts.map(({ bytes }) => bytes)), index };
}

/** The items of a large `@graph` wait for the end of their object, since its `@context` or `@id` may come last. */
class WaitingGraph {
  private readonly shelf: Shelf;
  private readonly batches: [bytes: Shelved, index: Shelved][] = [];
  private size = 0;

  constructor(
    readonly head: JsonPart,
    private readonly scratch: Scratch,
  ) {
    this.shelf = new Shelf(scratch);
  }

  /** Returns how many batches wait. */
  add({ bytes, index }: Values): number {
    // Most of the budget is left for the blocks that these will become.
    const keep = (this.size += bytes.length) < this.scratch.budget / 4 ? 'put' : 'spill';
    return this.batches.push([this.shelf[keep](bytes), this.shelf[keep](index)]);
  }

  *values(): Generator<Values> {
    for (const [bytes, index] of this.batches)
      yield { bytes: this.shelf.get(bytes), index: new Float64Array(this.shelf.get(index).buffer) };
  }

  close(): void {
    this.shelf.close();
  }
}

/** Cuts a file into work. */
class Batcher {
  private parts: JsonPart[] = [];
  private size = 0;
  private batches = 0;
  private graph?: WaitingGraph;

  constructor(
    private readonly pool: ParserPool,
    private readonly options: JsonLdOptions,
  ) {}

  async *cut(source: Chunks): AsyncGenerator<Work> {
    const { file, blockBytes, scratch } = this.options;
    const splitting = { file, limit: LIMITS.bufferedJson, remedy: REMEDY, opens: '@graph' };
    try {
      for await (const parts of splitJson(checkedUtf8(source, file), splitting)) {
        for (const part of parts) {
          if (part.role === 'head' || part.role === 'tail') {
            yield* this.flush();
            if (this.graph && part.role === 'tail') yield* this.release(this.graph, part);
            this.graph?.close();
            this.graph = part.role === 'head' ? new WaitingGraph(part, scratch) : undefined;
          } else {
            this.parts.push(part);
            if ((this.size += part.bytes.length) >= blockBytes / 2) yield* this.flush();
          }
        }
      }
      yield* this.flush();
    } catch (error) {
      // The error is queued behind the work so far, because that text may hold an earlier error.
      yield* this.flush();
      yield () => Promise.reject(error);
    } finally {
      this.graph?.close();
    }
  }

  private *flush(): Generator<Work> {
    if (this.parts.length === 0) return;
    this.size = 0;
    const values = joined(this.parts.splice(0), this.options.file);
    if (!this.graph) yield this.work(values, this.options.context);
    else if (this.graph.add(values) === BATCHES_FOR_THREADS) this.pool.prepare();
  }

  private work(values: Values, context: Context, within?: JsonLdBatch['within']): Work {
    const batch = { ...batchOf(values, this.batches++, this.options), within };
    return () => this.pool.parseJsonLd(batch, context);
  }

  /** Reads the object around a graph, which gives the graph its context and its name, and then the items. */
  private async *release(graph: WaitingGraph, tail: JsonPart): AsyncGenerator<Work> {
    const { file, context: outer } = this.options;
    const { head } = graph;
    // Each half is checked alone, so that an error has its own line.
    parseJson(`${head.bytes}]}`, file, head.line);
    parseJson(`{"":[${tail.bytes}`, file, tail.line);
    const bytes = Buffer.concat([head.bytes, tail.bytes]);
    const envelope = JSON.parse(bytes.toString()) as Record<string, unknown>;
    let context: Context;
    try {
      context = await contextInside(envelope, outer);
    } catch (thrown) {
      const [first] = graph.values();
      const known = [envelope, first && valuesOf(first)];
      const error = thrown instanceof MissingContexts ? await outer.missingFrom(known, thrown.urls) : thrown;
      throw error instanceof BadValue ? new DataError(error.message, { file, line: head.line }) : error;
    }
    const batch = batchOf(joined([{ ...head, bytes }], file), this.batches++, this.options);
    const parsed = await this.pool.jsonLdHere.parse({ ...batch, isPlain: true }, outer);
    for (const { detail, at } of parsed.badValues) throw new DataError(detail, at);
    yield async () => parsed;
    for (const values of graph.values()) yield this.work(values, context, { graph: parsed.subject });
  }
}

/** The context of an object's entries: its own, and then those of its types. */
async function contextInside(object: Record<string, unknown>, outer: Context): Promise<Context> {
  const reverted = outer.previous ?? outer;
  const typing = '@context' in object ? await reverted.with(object['@context']) : outer;
  let context = typing;
  for (const key of Object.keys(object).sort()) {
    if (typing.expandIri(key, { vocab: true }) !== '@type') continue;
    for (const type of toArray(object[key]).map(String).sort()) {
      const scoped = typing.terms.get(type)?.['@context'];
      if (scoped !== undefined) context = await context.with(scoped, { propagate: false });
    }
  }
  return context;
}
