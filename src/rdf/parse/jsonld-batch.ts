import { inTurn } from '../../base/async.js';
import { asBuffer } from '../../base/bytes.js';
import { isRecord } from '../../base/collections.js';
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

/** Some top-level values of a file, or some items of its large `@graph`: the unit of work in reading JSON-LD. */
export interface JsonLdBatch {
  bytes: Uint8Array;
  /** For each value in turn: where it ends, its line, and its `JsonPart.entries` or -1. */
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
  /** The first that a top-level value has. */
  context?: unknown;
  hasRelativeIri: boolean;
  /** The last top-level node that the processor read. */
  subject?: TermLike;
}

/** How many new contexts one value may wait for. It is walked again after each. */
const MAX_WAITS = 64;
const hostsIn = new WeakMap<Context, string>();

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
    const { index, file, within, host } = batch;
    const bytes = asBuffer(batch.bytes);
    const collector = this.collector ?? new Collector(this.options);
    // One that an error leaves half full is not used again.
    this.collector = undefined;
    collector.fileNumber = batch.fileNumber;
    const found: Omit<ParsedBatch, keyof Parsed> = { badValues: [], dropped: new Map(), hasRelativeIri: false };
    const isHostKnown = spelledOut(context).includes(host);
    let missing: MissingContexts | undefined;
    for (let at = 0, start = 0; at < index.length; start = index[at], at += 3) {
      const text = bytes.toString('utf8', start, index[at]);
      const line = index[at + 1];
      const name = `${batch.number} ${at}`;
      try {
        let json = batch.isPlain ? undefined : parseIfExact(text, index[at + 2] < 0 ? undefined : index[at + 2]);
        let outcome = json !== undefined && this.walk(json, name, context, batch);
        for (let waits = 0; outcome instanceof Unprocessed && waits < MAX_WAITS; waits++)
          outcome = (await isProcessed(outcome)) && this.walk(json, name, context, batch);
        if (outcome !== true) {
          this.out.start(name);
          const numbers = new ExactNumbers();
          json = toPlain(
            parseJson(text, file, line),
            (digits) => numbers.number(digits),
            (key) => this.out.dropped.push(`${key} (repeated)`),
          );
          // Copied, since the processor writes what a context imports into it.
          if (!within && isRecord(json)) found.context ??= structuredClone(json['@context']);
          found.subject = await this.expand(json, text, numbers, context, batch);
        }
        if (!within && isRecord(json)) found.context ??= json['@context'];
        const { terms, dropped } = this.out;
        for (let quad = 0; quad < terms.length; quad += 4)
          collector.quad(terms[quad]!, terms[quad + 1]!, terms[quad + 2]!, terms[quad + 3]);
        for (const what of dropped) found.dropped.set(what, (found.dropped.get(what) ?? 0) + 1);
        // The processor does not say when it resolves an IRI. It did if the base's host is in the result, and not in the input.
        found.hasRelativeIri ||= !isHostKnown && usesHost(terms, host) && !text.includes(host);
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

  /** Whether the fast path took the value, or what it waits for. */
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

  private async expand(
    json: unknown,
    text: string,
    numbers: ExactNumbers,
    context: Context,
    { within }: JsonLdBatch,
  ): Promise<TermLike | undefined> {
    if (typeof json !== 'object' && !within) throw new BadValue('this is not a JSON-LD node. Write an object here.');
    const { out } = this;
    const masks = canMaskSpaces(text);
    if (masks) json = withSpacesMasked(json);
    const onDropped = (what: string): void => void out.dropped.push(what);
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
    return masks ? unmasked(subject) : subject;
  }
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
  if (!hostsIn.has(context))
    hostsIn.set(context, JSON.stringify([context.base, context.vocab, [...context.terms.values()]]));
  return hostsIn.get(context)!;
}

/** Those that are not valid JSON are undefined. */
export function valuesOf({ bytes, index }: Pick<JsonLdBatch, 'bytes' | 'index'>): unknown[] {
  return Array.from({ length: index.length / 3 }, (_, value) =>
    parseIfExact(asBuffer(bytes).toString('utf8', index[value * 3 - 3] ?? 0, index[value * 3])),
  );
}
