import type { Warn } from '../base/hooks.js';
import { group } from '../graph/group.js';
import type { ReadInput } from '../graph/read-blocks.js';
import { Subjects } from '../graph/subjects.js';
import { Inference, type FieldSurvey } from '../mapping/infer/infer.js';
import { freeName, namingOf, type NamingOptions } from '../mapping/infer/naming.js';
import type { FieldRecord } from '../model/inferred.js';
import { isPrefixedName, unknownTerm } from '../model/namespaces.js';
import { isValidIri, localName } from '../rdf/iri.js';
import type { InputPrefixes } from '../rdf/prefixes.js';
import { BUILT_IN_PREFIXES, RDF_TYPE, XSD, XSD_STRING } from '../rdf/vocabulary.js';
import { INTEGER_RANGES, mjld, xsd } from '../values/terms.js';
import type { Draft } from './from-documents.js';
import { SpecificClasses } from './specific-classes.js';
import { commented, fieldLines, indented, scalar } from './yaml-text.js';

/** Embedded objects may contain their own kind, and a model cannot. */
const MAX_NESTING = 4;

const TYPES = new Map([
  [XSD_STRING, 'String'],
  [xsd.integer.iri, 'Number'],
  [xsd.long.iri, 'Long'],
  [xsd.double.iri, 'Double'],
  [xsd.decimal.iri, 'Decimal128'],
  [xsd.boolean.iri, 'Boolean'],
  [xsd.dateTime.iri, 'Date'],
  [xsd.base64Binary.iri, 'Buffer'],
  [mjld.objectId.iri, 'ObjectId'],
  [mjld.uuid.iri, 'UUID'],
  ['@id', 'IRI'],
]);

/** The type of a field whose values all have one datatype. */
function typeOf(datatype: string): string {
  if (datatype === `${XSD}date`) return 'Date';
  const isNumber = INTEGER_RANGES.has(datatype) || datatype === `${XSD}float`;
  return TYPES.get(datatype) ?? (isNumber ? 'Number' : 'String');
}

/** Whether a property holds only objects, only values of its datatype, or a mixture. */
function formOf({ datatype, list }: FieldRecord, survey: FieldSurvey, depth: number): 'objects' | 'values' | 'mixed' {
  const areOnlySomeLists = survey.lists !== (list ? survey.uses : 0);
  if (areOnlySomeLists) return 'mixed';
  const kinds = [...survey.kinds.keys()].filter((kind) => datatype !== '@language' || kind !== XSD_STRING);
  if (survey.nodes > 0) return depth <= MAX_NESTING && kinds.every((kind) => kind === '@id') ? 'objects' : 'mixed';
  const isUniform = kinds.length === 1 && (kinds[0] === datatype || !list);
  return isUniform && (/^(@|xsd:)/.test(datatype) || isSpellable(datatype)) ? 'values' : 'mixed';
}

function mixtureNote({ kinds, nodes }: FieldSurvey): string {
  const seen = [...kinds].map(([kind, count]) => `${kind.startsWith('@') ? kind : localName(kind)} ${count}`);
  if (nodes > 0) seen.push(`objects ${nodes}`);
  return `mixed: ${seen.join(', ')}`;
}

/** Drafts a model from a whole graph. It may choose better names than `load` does, as no stored data uses them yet. */
export async function draftFromGraph(
  { blocks, reader }: ReadInput,
  options: NamingOptions,
  warn: Warn,
): Promise<Draft> {
  const naming = namingOf(options, reader.prefixes);
  naming.prefixed ??= options.fieldNames === undefined ? 'clashing' : undefined;
  await group(blocks, {});
  const inference = new Inference({ collections: [], fields: [] }, naming);
  const specific = new SpecificClasses();
  const counts = new Map<string, number>();
  const withFurtherClasses = new Set<string>();
  await blocks.each((block) => {
    const subjects = new Subjects(block);
    const textOf = block.memo((text) => text);
    for (const root of subjects.roots) {
      const types = subjects.typesOf(root).map(textOf);
      inference.countClasses(types);
      specific.add(types);
    }
  });
  if (!naming.isClosed) naming.first = specific.choose();
  inference.chooseCollections([], warn);
  await blocks.each((block) => {
    const subjects = new Subjects(block);
    const textOf = block.memo((text) => text);
    for (const root of subjects.roots) {
      const types = subjects.typesOf(root).map(textOf);
      const collection = inference.collectionOf(types);
      if (new Set(types).size > 1) withFurtherClasses.add(collection);
      counts.set(collection, (counts.get(collection) ?? 0) + 1);
      inference.survey(subjects, root, collection, textOf);
    }
  });
  const { collections, fields } = inference.finish().model;
  const writer = new GraphWriter(inference, fields, reader.prefixes, withFurtherClasses);
  const draft: Draft = { lines: [], classes: {}, secrets: [] };
  for (const { collection, class: iri } of collections) {
    const read = counts.get(collection) ?? 0;
    if (iri === null || !isSpellable(iri)) {
      draft.lines.push('', `# ${read} subjects have none of these classes. --unmapped keep loads them too.`);
      continue;
    }
    draft.classes = { ...draft.classes, [collection]: { collection, read, total: read } };
    const head = [`'@collection': ${scalar(collection)}`, `'@context': {'@id': ${writer.name(iri)}}`];
    draft.lines.push(
      '',
      commented(`${scalar(collection)}:`, [`${read} subjects`, unknownNote(iri)]),
      ...indented([...head, ...writer.fieldsOf(collection, [''])]),
    );
  }
  const prefixes = [...writer.prefixes].map(([namespace, prefix]) => `${prefix}: ${scalar(namespace)}`);
  return { ...draft, lines: [...(prefixes.length > 0 ? ["'@ns':", ...indented(prefixes)] : []), ...draft.lines] };
}

/** An IRI such as `<rdf:Bag>` is a mistake in the data, and a model would read it as a prefixed name. */
function isSpellable(iri: string): boolean {
  return isValidIri(iri) && !isPrefixedName(iri);
}

/** The model does not warn of an unknown term that is spelled in full, so a comment points it out. */
function unknownNote(iri: string): string | undefined {
  const unknown = unknownTerm(iri);
  return unknown && `${unknown.name} is not a known term of ${unknown.prefix}`;
}

class GraphWriter {
  /** By namespace. */
  readonly prefixes = new Map<string, string>();

  constructor(
    private readonly inference: Inference,
    private readonly records: FieldRecord[],
    private readonly declared: InputPrefixes,
    /** The collections in which some subject has more than one class. */
    private readonly withFurtherClasses: Set<string>,
  ) {}

  name(iri: string): string {
    const [, namespace, local] = /^(.*[/#])([A-Za-z_][\w-]*)$/.exec(iri) ?? [];
    // A model warns of a prefixed name that its vocabulary lacks, so such an IRI is written in full.
    if (namespace === undefined || unknownTerm(iri)) return scalar(iri);
    const builtIn = Object.keys(BUILT_IN_PREFIXES).find((prefix) => BUILT_IN_PREFIXES[prefix] === namespace);
    if (!builtIn && !this.prefixes.has(namespace)) {
      const declared = /^[A-Za-z][\w-]*$/.exec(this.declared.prefixOf(namespace) ?? '')?.[0];
      const word = declared ?? /^[a-z][a-z0-9]*/.exec(localName(namespace).toLowerCase())?.[0] ?? 'ns';
      const isTaken =
        word in BUILT_IN_PREFIXES || /^(https?|urn)$/.test(word) || [...this.prefixes.values()].includes(word);
      this.prefixes.set(namespace, isTaken ? `${word}_${this.prefixes.size + 1}` : word);
    }
    return `${builtIn ?? this.prefixes.get(namespace)}:${local}`;
  }

  /** `path` lists the predicates that lead here. */
  fieldsOf(collection: string, path: string[]): string[] {
    const records = this.records.filter((record) => record.collection === collection && record.within === path.at(-1));
    return records.flatMap((record) => {
      if (!isSpellable(record.predicate))
        return [commented('', [`${record.predicate} is left out: a model cannot spell this IRI`])];
      if (record.predicate !== RDF_TYPE) return this.field(record, path);
      const key = records.some((other) => other.key === 'types') ? 'rdf.type' : 'types';
      const lines = fieldLines({
        key,
        type: '[IRI]',
        context: ["'@id': '@type'"],
        notes: [path.length === 1 && 'further classes'],
      });
      // A dump warns of a field that no document has.
      return path.length > 1 || this.withFurtherClasses.has(collection) ? lines : lines.map((line) => `# ${line}`);
    });
  }

  /** A Mixed field declares no fields, so a scoped context names the properties of its objects, at any depth. */
  private termsUnder(collection: string, predicate: string): string[] {
    const [places, terms] = [new Set([predicate]), new Map<string, string>()];
    for (const within of places) {
      for (const record of this.records) {
        if (record.collection !== collection || record.within !== within) continue;
        places.add(record.predicate);
        if (
          record.predicate === RDF_TYPE ||
          !isSpellable(record.predicate) ||
          [...terms.values()].includes(record.predicate)
        )
          continue;
        terms.set(
          freeName(record.predicate, (name) => terms.has(name) || name === '_id'),
          record.predicate,
        );
      }
    }
    return ["'@version': 1.1", ...[...terms].map(([name, iri]) => `${scalar(name)}: ${scalar(iri)}`)];
  }

  private field(record: FieldRecord, path: string[]): string[] {
    const { collection, key, predicate, datatype, list, many } = record;
    const survey = this.inference.surveyOf(record);
    const form = formOf(record, survey, path.length);
    const isArray = list || (form === 'mixed' ? survey.hasSeveral : many);
    const context = [`'@id': ${this.name(predicate)}`];
    if (form === 'values' && datatype === '@language') context.push("'@container': '@language'");
    else {
      if (form === 'values' && !TYPES.has(datatype)) context.push(`'@type': ${this.name(datatype)}`);
      if (isArray) context.push(`'@container': '${list ? '@list' : '@set'}'`);
    }
    if (form === 'mixed' && survey.nodes > 0)
      context.push(`'@context': {${this.termsUnder(collection, predicate).join(', ')}}`);
    const type = { objects: 'Object', values: typeOf(datatype), mixed: 'Mixed' }[form];
    const fields = form === 'objects' ? this.fieldsOf(collection, [...path, predicate]) : undefined;
    const notes = [form === 'mixed' && mixtureNote(survey), unknownNote(predicate), unknownNote(datatype)];
    return fieldLines({ key, type: isArray ? `[${type}]` : type, context, fields, notes });
  }
}
