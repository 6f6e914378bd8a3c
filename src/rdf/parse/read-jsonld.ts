import { countLines } from '../../base/bytes.js';
import { BadValue, DataError } from '../../base/errors.js';
import { LIMITS, MB, megabytes } from '../../base/limits.js';
import { checkedUtf8 } from '../../io/decode.js';
import { peek, skipBytes, type Chunks } from '../../io/input.js';
import { splitJson, type JsonPart } from '../../io/json-split.js';
import { canonicalJson, isRecord, parseJson, toPlain } from '../../io/json.js';
import type { TermLike } from '../blocks/collector.js';
import { isWritableIri, isWritableLanguage } from '../iri.js';
import type { Context, Expanded, OnDropped } from '../jsonld/context.js';
import { ExpandedWalker } from '../jsonld/quads.js';
import { RDF_JSON, XSD } from '../vocabulary.js';
import type { OnQuad } from './n3-parser.js';

/** Below this size a file is read whole, whatever its layout. */
const WHOLE_FILE_BYTES = 4 * MB;
/** A large file is read node by node if it starts with `{"@context": …, "@graph": [`. */
const GRAPH_START = /"@graph"\s*:\s*\[/g;
const REMEDY = 'Write it as {"@context": …, "@graph": […]} and nothing else, as a top-level array, or as ND-JSON-LD.';

export interface JsonLdOptions {
  baseIri: string;
  /** Applies before the file's own context. */
  context: Context;
  onQuad: OnQuad;
  onDropped: OnDropped;
  onRelativeIri?: () => void;
  /** Hears of the context of each top-level node. */
  onContext?: (context: unknown) => void;
  /** Hears of a top-level value that cannot be read. Without it, that is an error. */
  onBadText?: (error: DataError, text: Uint8Array) => void;
}

/** Reads JSON-LD and ND-JSON-LD. It yields now and then, for the caller to take the quads so far. */
export async function* readJsonLd(source: Chunks, file: string, options: JsonLdOptions): AsyncGenerator<void> {
  const reader = new NodeReader(file, options);
  const { head, chunks } = await peek(checkedUtf8(source, file), WHOLE_FILE_BYTES);
  const opening = head.length === WHOLE_FILE_BYTES ? graphOpening(head) : undefined;
  if (opening) await reader.useContext(opening.context);
  const parts = splitJson(opening ? skipBytes(chunks, opening.length) : chunks, {
    file,
    limit: LIMITS.bufferedJson,
    remedy: REMEDY,
    insideObject: opening !== undefined,
    firstLine: opening && 1 + countLines(head, opening.length),
  });
  for await (const batch of parts) {
    for (const part of batch) {
      await reader.read(part);
      yield;
    }
  }
}

function graphOpening(head: Buffer): { context: unknown; length: number } | undefined {
  const text = head.toString('latin1');
  for (const match of [...text.matchAll(GRAPH_START)].slice(0, 20)) {
    const length = match.index + match[0].length;
    try {
      const object = JSON.parse(`${head.toString('utf8', 0, length)}]}`);
      // With several values in the file, the first is only one line of ND-JSON-LD.
      if (Object.keys(object).join() !== '@context,@graph' || /\}\s*\n\{/.test(text)) return undefined;
      return { context: object['@context'], length };
    } catch {
      // This "@graph" is inside the context or a string.
    }
  }
  return undefined;
}

/** Reads one top-level value at a time. */
export class NodeReader {
  private context: Context;
  private labels = 0;
  private readonly host: string;
  private isHostInContext: boolean;
  /** Integers that a double cannot hold pass through expansion as stand-ins. */
  private readonly exact = new Map<number, string>();
  private readonly quads: Parameters<OnQuad>[] = [];
  private readonly walker: ExpandedWalker<TermLike>;

  constructor(
    private readonly file: string,
    private readonly options: JsonLdOptions,
  ) {
    this.context = options.context;
    this.host = /^[^:]*:(\/\/[^/]*)?/.exec(options.baseIri)![0];
    this.isHostInContext = this.namesHost();
    this.walker = new ExpandedWalker<TermLike>({
      literal: (value) => this.literal(value),
      newLabel: () => ` ${this.labels++}`,
      quad: (...quad) => void this.quads.push(quad),
      onDropped: options.onDropped,
    });
  }

  async useContext(context: unknown): Promise<void> {
    this.options.onContext?.(context);
    try {
      this.context = await this.context.with(context);
      this.isHostInContext = this.namesHost();
    } catch (error) {
      throw error instanceof BadValue ? new DataError(error.message, { file: this.file, line: 1 }) : error;
    }
  }

  async read({ bytes, line }: JsonPart): Promise<void> {
    const { onQuad, onDropped, onRelativeIri, onBadText } = this.options;
    if (bytes.length > LIMITS.bufferedJson) {
      throw new DataError(`this JSON value is larger than ${megabytes(LIMITS.bufferedJson)}. ${REMEDY}`, {
        file: this.file,
        line,
      });
    }
    this.exact.clear();
    this.quads.length = 0;
    try {
      const json = parseJson(bytes.toString(), this.file, line);
      const document = toPlain(
        json,
        (text) => this.number(text),
        (key) => onDropped(`${key} (repeated)`),
      );
      if (typeof document !== 'object') throw new BadValue('this is not a JSON-LD node. Write an object here.');
      if (isRecord(document) && '@context' in document) this.options.onContext?.(document['@context']);
      for (const node of await this.context.expand(document, onDropped)) this.walker.node(node);
      // Checked first, so that a node is taken whole or not at all.
      for (const quad of this.quads) quad.forEach(checkTerm);
    } catch (thrown) {
      const error = thrown instanceof BadValue ? new DataError(thrown.message, { file: this.file, line }) : thrown;
      if (!(error instanceof DataError) || !onBadText) throw error;
      return onBadText(error, Buffer.concat([bytes, Buffer.from('\n')]));
    }
    if (this.hasUnspelledBase(bytes)) onRelativeIri?.();
    for (const quad of this.quads) onQuad(...quad);
  }

  /** The processor does not say when it resolves an IRI. It did if the base's host is in the result, and not in the input. */
  private hasUnspelledBase(text: Buffer): boolean {
    const { host } = this;
    if (this.isHostInContext || text.includes(host)) return false;
    return this.quads.some((quad) =>
      quad.some((term) => term?.termType === 'NamedNode' && term.value.startsWith(host)),
    );
  }

  private namesHost(): boolean {
    const { terms, base, vocab } = this.context;
    return JSON.stringify([base, vocab, [...terms.values()]]).includes(this.host);
  }

  private number(text: string): number {
    const value = Number(text);
    if (Number.isSafeInteger(value) || !/^-?\d{1,21}$/.test(text)) return value;
    const standIn = -1.2345e-300 * (this.exact.size + 1);
    this.exact.set(standIn, text);
    return standIn;
  }

  private literal(object: Expanded): TermLike {
    const value = object['@value'];
    const type = object['@type'] as string | undefined;
    const typed = (text: string, datatype: string): TermLike => ({
      termType: 'Literal',
      value: text,
      datatype: { value: datatype },
    });
    if (type === '@json') return typed(canonicalJson(this.restored(value)), RDF_JSON);
    if (typeof value === 'boolean') return typed(String(value), type ?? `${XSD}boolean`);
    if (typeof value === 'number') {
      if (this.exact.has(value)) return typed(this.exact.get(value)!, type ?? `${XSD}integer`);
      const isInteger = Number.isInteger(value) && Math.abs(value) < 1e21 && type !== `${XSD}double`;
      // JSON-LD asks for an exponent here, which xsd:decimal does not allow.
      if (isInteger || (type === `${XSD}decimal` && !String(value).includes('e')))
        return typed(String(value), type ?? `${XSD}integer`);
      return typed(canonicalDouble(value), type ?? `${XSD}double`);
    }
    const language = object['@language'] as string | undefined;
    return language
      ? { termType: 'Literal', value: String(value), language }
      : typed(String(value), type ?? `${XSD}string`);
  }

  private restored(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.restored(item));
    if (isRecord(value))
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.restored(item)]));
    return typeof value === 'number' && this.exact.has(value) ? Number(this.exact.get(value)) : value;
  }
}

/** As in 5.3E0, with every digit that the value needs. */
export function canonicalDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'INF');
  const [mantissa, exponent] = value.toExponential().split('e');
  return `${mantissa.includes('.') ? mantissa : `${mantissa}.0`}E${Number(exponent)}`;
}

function checkTerm(term: TermLike | undefined): void {
  const iri = term?.termType === 'NamedNode' ? term.value : term?.datatype?.value;
  if (iri !== undefined && !isWritableIri(iri))
    throw new BadValue(`${JSON.stringify(iri)} is not a valid IRI. Percent-encode it.`);
  if (term?.language && !isWritableLanguage(term.language)) {
    throw new BadValue(`${JSON.stringify(term.language)} is not a language tag. Use one such as en-GB.`);
  }
}
