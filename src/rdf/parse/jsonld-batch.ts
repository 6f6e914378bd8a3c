import { inTurn } from '../../base/async.js';
import { asBuffer } from '../../base/bytes.js';
import { getOrAdd, isRecord } from '../../base/collections.js';
import { BadValue, DataError, type Position } from '../../base/errors.js';
import { parseJson, toPlain } from '../../io/json.js';
import { parseIfExact } from '../../io/json-exact.js';
import { Collector, type CollectorOptions, type Parsed } from '../blocks/collector.js';
import { hasScheme } from '../iri.js';
import type { Context } from '../jsonld/context.js';
import { DirectWalker, Statements, UNSURE } from '../jsonld/direct-walker.js';
import { ExactNumbers } from '../jsonld/literals.js';
import { ExpandedWalker } from '../jsonld/quads.js';
import { MissingContexts } from '../jsonld/remote.js';
import { Scope, Unprocessed } from '../jsonld/scope.js';
import { canMaskSpaces, unmasked, withSpacesMasked } from '../jsonld/spaces.js';
import type { TermLike } from '../term.js';

/** Where a value ends in `bytes`, its line, and its `JsonPart.entries`, or -1 if it cannot repeat a key. */
export const INDEX = { end: 0, line: 1, entries: 2, width: 3 } as const;

/** Some top-level values of a file, or some items of its large `@graph`: the unit of work in reading JSON-LD. */
export interface JsonLdBatch {
  bytes: Uint8Array;
  /** Some numbers for each value, as `INDEX` lays them out. */
  index: Float64Array;
  /** Counted within the file. */
  number: number;
  file: string;
  fileNumber: number;
  /** The scheme and authority of the base IRI. */
  host: string;
  /** Set if the values are items of a `@graph`. */
  within?: { graph?: TermLike };
  stopAtError: boolean;
  isPlain?: boolean;
}

export interface ParsedBatch extends Parsed {
  badValues: { detail: string; at: Position; text: Uint8Array }[];
  dropped: Map<string, number>;
  /** The first `@context` of a top-level value. */
  context?: unknown;
  hasRelativeIri: boolean;
  /** The last top-level node that the processor read. */
  subject?: TermLike;
}

/** How many new contexts one value may wait for. It is walked again after each. */
const MAX_WAITS = 64;
const contextTexts = new WeakMap<Context, string>();

type Findings = Omit<ParsedBatch, keyof Parsed>;

/** Reads each value by the fast path or else the processor. Bad IRIs and language tags are for the collector to judge. */
export class JsonLdBatchParser {
  private collector?: Collector;
  private readonly out = new Statements();
  private readonly direct = new DirectWalker(this.out);
  private readonly next = inTurn(([batch, context]: [JsonLdBatch, Context]) => this.read(batch, context));

  constructor(private readonly options: CollectorOptions) {}

  parse(batch: JsonLdBatch, context: Context): Promise<ParsedBatch> {
    return this.next([batch, context]);
  }

  private async read(batch: JsonLdBatch, context: Context): Promise<ParsedBatch> {
    const { index, file, host } = batch;
    const bytes = asBuffer(batch.bytes);
    const collector = this.collector ?? new Collector(this.options);
    // The collector is put back only at the end, so that one that an error leaves half full is not used again.
    this.collector = undefined;
    collector.fileNumber = batch.fileNumber;
    const found: Findings = { badValues: [], dropped: new Map(), hasRelativeIri: false };
    const isHostKnown = getOrAdd(contextTexts, context, () => spelledOut(context)).includes(host);
    let missing: MissingContexts | undefined;
    for (let at = 0, start = 0; at < index.length; start = index[at + INDEX.end], at += INDEX.width) {
      const text = bytes.toString('utf8', start, index[at + INDEX.end]);
      const line = index[at + INDEX.line];
      const entries = index[at + INDEX.entries];
      const name = `${batch.number} ${at}`;
      try {
        const json = batch.isPlain ? undefined : parseIfExact(text, entries < 0 ? undefined : entries);
        let isWalked = json !== undefined && this.walk(json, name, context, batch);
        for (let waits = 0; isWalked instanceof Unprocessed && waits < MAX_WAITS; waits++)
          isWalked = (await isProcessed(isWalked)) && this.walk(json, name, context, batch);
        if (isWalked === true) found.context ??= topContext(json, batch);
        else await this.expand({ text, line, name }, context, batch, found);
        this.collect(collector, found);
        // An IRI was relative if the base's host is in the result but not in the input. The processor does not say.
        found.hasRelativeIri ||= !isHostKnown && usesHost(this.out.terms, host) && !text.includes(host);
      } catch (thrown) {
        let error = thrown;
        if (error instanceof MissingContexts)
          error = missing ??= await context.missingFrom(valuesOf(batch), error.urls);
        if (error instanceof BadValue) error = new DataError(error.message, { file, line });
        if (!(error instanceof DataError)) throw error;
        found.badValues.push({ detail: error.detail, at: error.at, text: Buffer.from(`${text}\n`) });
        if (batch.stopAtError) break;
      }
    }
    this.collector = collector;
    return Object.assign(found, collector.take());
  }

  private collect(collector: Collector, found: Findings): void {
    const { terms, dropped } = this.out;
    for (let quad = 0; quad < terms.length; quad += 4)
      collector.quad(terms[quad]!, terms[quad + 1]!, terms[quad + 2]!, terms[quad + 3]);
    for (const what of dropped) found.dropped.set(what, (found.dropped.get(what) ?? 0) + 1);
  }

  /** Returns whether the fast path took the value, or else the context that must be processed first. */
  private walk(json: unknown, name: string, context: Context, { within }: JsonLdBatch): boolean | Unprocessed {
    this.out.start(name);
    try {
      this.direct.top(json, Scope.of(context), within?.graph, within !== undefined);
      return true;
    } catch (thrown) {
      if (thrown === UNSURE) return false;
      if (thrown instanceof Unprocessed) return thrown;
      throw thrown;
    }
  }

  /** Reads a value with the full JSON parser and the processor. */
  private async expand(
    { text, line, name }: { text: string; line: number; name: string },
    context: Context,
    batch: JsonLdBatch,
    found: Findings,
  ): Promise<void> {
    const { out } = this;
    const { within } = batch;
    out.start(name);
    const onDropped = (what: string): void => void out.dropped.push(what);
    const numbers = new ExactNumbers();
    let json = toPlain(
      parseJson(text, batch.file, line),
      (digits) => numbers.number(digits),
      (key) => onDropped(`${key} (repeated)`),
    );
    // The context is copied, because the processor writes what it imports into it.
    found.context ??= structuredClone(topContext(json, batch));
    if (typeof json !== 'object' && !within) throw new BadValue('this is not a JSON-LD node. Write an object here.');
    const masks = canMaskSpaces(text);
    if (masks) json = withSpacesMasked(json);
    const walker = new ExpandedWalker<TermLike>({
      literal: (value) => numbers.literal(value),
      newLabel: () => out.newLabel(),
      onDropped,
      takesRelative: true,
      quad: (...quad) => {
        if (quad.some((term) => term?.termType === 'NamedNode' && !hasScheme(term.value)))
          onDropped('relative IRI with no base');
        else if (isFragmentOnFragment(quad[1].value, text)) onDropped(quad[1].value);
        else out.terms.push(...(masks ? quad.map(unmasked) : quad));
      },
    });
    let subject: TermLike | undefined;
    for (const node of await context.expand(within ? { '@graph': [json] } : json, onDropped))
      subject = walker.node(node, within?.graph);
    found.subject = masks ? unmasked(subject) : subject;
  }
}

function topContext(json: unknown, { within }: JsonLdBatch): unknown {
  return !within && isRecord(json) ? json['@context'] : undefined;
}

/** A context that is not valid is left for the processor to report. */
async function isProcessed(wanted: Unprocessed): Promise<boolean> {
  try {
    await wanted.process();
    return true;
  } catch (error) {
    if (error instanceof BadValue) return false;
    throw error;
  }
}

/** A key such as `#a` under a vocabulary that has a `#` gives no IRI. One that is spelled out so is kept, as in N-Quads. */
function isFragmentOnFragment(predicate: string, text: string): boolean {
  const key = /#[^#]*(#.*)/.exec(predicate)?.[1];
  return key !== undefined && text.includes(JSON.stringify(key));
}

function usesHost(terms: (TermLike | undefined)[], host: string): boolean {
  for (let at = 0; at < terms.length; at++) {
    const term = terms[at];
    if (term?.termType === 'NamedNode' && (at < 4 || term !== terms[at - 4]) && term.value.startsWith(host))
      return true;
  }
  return false;
}

function spelledOut(context: Context): string {
  return JSON.stringify([context.base, context.vocab, [...context.terms.values()]]);
}

/** Parses the values of a batch. One that is not valid JSON becomes undefined. */
export function valuesOf({ bytes, index }: Pick<JsonLdBatch, 'bytes' | 'index'>): unknown[] {
  const ends = index.filter((_, at) => at % INDEX.width === INDEX.end);
  return Array.from(ends, (end, value) => parseIfExact(asBuffer(bytes).toString('utf8', ends[value - 1] ?? 0, end)));
}
