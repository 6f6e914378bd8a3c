import { getOrAdd, isRecord, pushTo } from '../../base/collections.js';
import { BadValue, quote } from '../../base/errors.js';
import { elementsOf, stringAt, T, type Value } from '../../bson/read.js';
import { canonicalJson } from '../../io/json.js';
import { checkedLanguage } from '../../mapping/codecs/coerced.js';
import type { BoundClass } from '../../mapping/shape.js';
import { isValidIri } from '../../rdf/iri.js';
import type { Expanded } from '../../rdf/jsonld/context.js';
import { ExpandedWalker } from '../../rdf/jsonld/quads.js';
import type { TermLike } from '../../rdf/term.js';
import { RDF_JSON, XSD_STRING } from '../../rdf/vocabulary.js';
import { Iri, STRING, writeText, type RdfWriter } from '../../rdf/write/writer.js';
import { jsonLdText, toJson } from '../../values/coercions.js';
import { writeScalar } from '../../values/literals.js';
import { isLanguageDatatype } from '../../values/value-objects.js';
import type { Mapper } from './mapper.js';
import { graphName } from './subject.js';

type WriteValue = (writer: RdfWriter) => void;
type Statement = [subject: string, predicate: string, object: WriteValue];

const HOLDER = 'urn:mjld:document';

/**
 * Maps a document that the compiled plan cannot, by having the JSON-LD processor expand it. The processor would alter
 * numbers and know nothing of dates and ObjectIds, so each such value passes through it as a number: its place in a list.
 */
export class Fallback {
  private values: Value[] = [];

  constructor(
    private readonly mapper: Mapper,
    private readonly hasGraphs: boolean,
  ) {}

  async map(bound: BoundClass, bytes: Buffer, position: number | undefined): Promise<void> {
    const { mapper } = this;
    const { plan, emitter } = mapper;
    if (!plan.context)
      throw new BadValue('a model cannot express this use of JSON-LD. Describe these documents with --context.');
    const id = mapper.begin(bound, bytes, position);
    this.values = [];
    const document = this.toJson({ type: T.document, bytes }) as Expanded;
    const { active } = plan.context;
    const context = '@context' in document ? await active.with(document['@context']) : active;
    const idMeaning = context.terms.get('_id')?.['@id'];
    const hidesId = id !== undefined && (idMeaning === undefined || (idMeaning === '@id' && id.type !== T.string));
    if (hidesId) delete document._id;
    // Expanding it as a property's value keeps a node that has only an id, and does not unwrap a bare @graph.
    const [holder] = await active.expand({ [HOLDER]: document }, this.onDropped);
    const [top = {}] = (holder?.[HOLDER] ?? []) as Expanded[];

    const statements = new Map<string | undefined, Statement[]>();
    const walker = this.walkerInto(statements);
    const statesId = top['@id'] !== undefined;
    if (statesId && hidesId) mapper.count('id', '_id');
    const subject: TermLike =
      statesId || !id ? walker.idOf(top) : { termType: 'NamedNode', value: bound.template.fill(id) };
    this.walkTop(walker, top, subject);

    const node = this.idOf(subject);
    for (const [graph, triples] of statements) {
      this.write(graph ?? graphName(plan, bound, node), triples);
      emitter.quads += triples.length;
    }
  }

  private walkTop(walker: ExpandedWalker<WriteValue>, top: Expanded, subject: TermLike): void {
    if (Object.keys(top).join() === '@graph') for (const node of top['@graph'] as Expanded[]) walker.node(node);
    else if ('@value' in top || '@list' in top) this.onDropped('@value' in top ? '@value' : '@list');
    else walker.node(top, undefined, subject);
  }

  private readonly onDropped = (what: string): void => {
    if (what === '@index' || what === '@direction') this.mapper.count(what === '@index' ? 'index' : 'direction', what);
    else this.mapper.unmapped(what);
  };

  /** Returns a walker that collects statements by the name of their graph. */
  private walkerInto(statements: Map<string | undefined, Statement[]>): ExpandedWalker<WriteValue> {
    let labels = 0;
    return new ExpandedWalker<WriteValue>({
      literal: (value) => this.literal(value),
      newLabel: () => ` ${labels++}`,
      onDropped: this.onDropped,
      quad: (subject, predicate, object, graph) => {
        if (graph && !this.hasGraphs) this.mapper.count('graph', '@graph');
        const node = typeof object === 'function' ? '' : this.idOf(object);
        const write: WriteValue = typeof object === 'function' ? object : (writer) => writer.reference(node);
        const graphId = graph && this.hasGraphs ? this.idOf(graph) : undefined;
        pushTo(statements, graphId, [this.idOf(subject), this.idOf(predicate), write]);
      },
    });
  }

  private write(graph: string | undefined, triples: Statement[]): void {
    const { writer } = this.mapper.emitter;
    const bySubject = new Map<string, [string, WriteValue][]>();
    for (const [subject, predicate, write] of triples) pushTo(bySubject, subject, [predicate, write]);
    const terms = new Map<string, Iri>();
    writer.openDocument(triples[0][0], graph);
    for (const [subject, properties] of bySubject) {
      if (subject !== triples[0][0]) writer.openDetached(subject);
      for (const [predicate, write] of properties) {
        writer.property(getOrAdd(terms, predicate, () => new Iri(predicate)));
        write(writer);
      }
      if (subject !== triples[0][0]) writer.closeNode();
    }
    writer.closeDocument();
  }

  private idOf({ termType, value }: TermLike): string {
    if (termType === 'BlankNode') return this.mapper.emitter.labelledId(`_:${value}`);
    if (isValidIri(value)) return value;
    throw new BadValue(`${quote(value)} is not a valid absolute IRI. Mend the value, or the context.`);
  }

  private toJson(value: Value, key = ''): unknown {
    const { type, bytes } = value;
    if (key === '@context' || type === T.boolean) return toJson(value);
    if (type === T.string) return stringAt(bytes);
    if (type === T.null) {
      this.mapper.count('null', key);
      return null;
    }
    if (type === T.array) return elementsOf(bytes).map((item) => this.toJson(item, key));
    if (type === T.document)
      return Object.fromEntries(elementsOf(bytes).map((item) => [item.key, this.toJson(item, item.key)]));
    return this.values.push(value) - 1;
  }

  private restored(json: unknown, key = ''): unknown {
    if (key === '@context') return json;
    if (Array.isArray(json)) return json.map((item) => this.restored(item));
    if (isRecord(json))
      return Object.fromEntries(Object.entries(json).map(([name, item]) => [name, this.restored(item, name)]));
    return typeof json === 'number' ? toJson(this.values[json]) : json;
  }

  private literal(object: Expanded): WriteValue {
    const json = object['@value'];
    const datatype = object['@type'] as string | undefined;
    const language = object['@language'] as string | undefined;
    if (language !== undefined) checkedLanguage(language);
    if (datatype === '@json')
      return (writer) => writeText(writer, canonicalJson(this.restored(json)), new Iri(RDF_JSON));

    if (datatype !== undefined && (!isValidIri(datatype) || isLanguageDatatype(datatype))) {
      throw new BadValue(`${quote(datatype)} is not a valid datatype. Mend the value, or the context.`);
    }
    const kind = language ?? (datatype === undefined || datatype === XSD_STRING ? STRING : new Iri(datatype));
    if (typeof json === 'boolean' && datatype === undefined) return (writer) => writer.boolean(json);
    if (typeof json !== 'number') return (writer) => writeText(writer, String(json), kind);
    const value = this.values[json];
    const text = datatype === undefined ? undefined : jsonLdText(value, datatype);
    return (writer) =>
      text === undefined ? writeScalar(writer, value.bytes, value.type, 0) : writeText(writer, text, kind);
  }
}
