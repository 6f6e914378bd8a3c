import { getOrAdd } from '../../base/collections.js';
import { MjldError } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import { LIMITS } from '../../base/limits.js';
import { compareText } from '../../base/order.js';
import { didYouMean } from '../../base/suggest.js';
import type { Subjects } from '../../graph/subjects.js';
import type { CollectionRecord, FieldRecord, InferredModel } from '../../model/inferred.js';
import { DAMAGED, isGraphMark, LANGUAGE, PART, type Block } from '../../rdf/blocks/block.js';
import { OWL, RDF_TYPE, RDFS, XSD_STRING } from '../../rdf/vocabulary.js';
import { ALIAS, ALIAS_KEY } from '../shape.js';
import { isGraphKey } from '../update/named-graphs.js';
import { fieldNamer, freeName, type NamingRules } from './naming.js';

/** Classes that get a collection each. The subjects of all others share one. */
export const MAX_CLASS_COLLECTIONS = 24;
const REST = 'resources';
/** Bounds the memory of the count, should every subject have a class of its own. */
const MAX_COUNTED_CLASSES = 100_000;

/** These say nothing of what a subject is. */
export const VAGUE_CLASSES = new Set([`${OWL}NamedIndividual`, `${OWL}Thing`, `${RDFS}Resource`]);

/** What was seen of one predicate, in one place. */
export class FieldSurvey {
  /** Values by datatype, `@language` or `@id`. */
  readonly kinds = new Map<string, number>();
  uses = 0;
  lists = 0;
  /** Values that are embedded nodes. */
  nodes = 0;
  hasSeveral = false;
  hasSeveralInLanguage = false;

  get datatype(): string {
    const kinds = new Map(this.kinds);
    // A language map holds plain strings too.
    const tagged = kinds.get('@language');
    if (tagged) kinds.set('@language', tagged + (kinds.get(XSD_STRING) ?? 0));
    return [...kinds].sort(([a, m], [b, n]) => n - m || compareText(a, b))[0]?.[0] ?? '@id';
  }
}

/** The datatype and the arrangement for a field that the model does not have yet. */
function layoutOf(predicate: string, field: FieldSurvey): Pick<FieldRecord, 'datatype' | 'list'> {
  if (predicate === RDF_TYPE) return { datatype: '@id', list: false };
  const list = !field.hasSeveral && field.lists * 2 > field.uses;
  const { datatype } = field;
  return { datatype: list && datatype === '@language' ? XSD_STRING : datatype, list };
}

/** Extends an inferred model to cover more subjects. Every choice goes by counts and IRIs, never by order. */
export class Inference {
  /** By collection, then by the predicate above, then by predicate. */
  private readonly fields = new Map<string, Map<string, Map<string, FieldSurvey>>>();
  private readonly classCounts = new Map<string, number>();
  /** Best first. */
  private candidates: CollectionRecord[] = [];
  private readonly ranks = new Map<string, number>();

  private fieldCount = 0;

  constructor(
    private readonly stored: InferredModel,
    private readonly naming: NamingRules,
  ) {}

  /** Call this for every subject, then `chooseCollections`. */
  countClasses(types: string[]): void {
    const { classCounts } = this;
    for (const type of types) {
      const isPassedOver =
        VAGUE_CLASSES.has(type) || (classCounts.size >= MAX_COUNTED_CLASSES && !classCounts.has(type));
      if (isPassedOver && !this.naming.first.includes(type)) continue;
      classCounts.set(type, (classCounts.get(type) ?? 0) + 1);
    }
  }

  /** `taken` are the names of the collections that are not the inferred model's. */
  chooseCollections(taken: Iterable<string>, warn: Warn): void {
    const { stored, classCounts } = this;
    const { first, isClosed } = this.naming;
    for (const iri of first.filter((wanted) => !classCounts.has(wanted)))
      warn(
        'collect',
        `--collect names <${iri}>, but no subject has that class.${didYouMean(iri, [...classCounts.keys()])}`,
      );
    const names = new Set(
      [...taken, ...stored.collections.map(({ collection }) => collection)].map((name) => name.toLowerCase()),
    );
    const create = (iri: string | null): CollectionRecord => {
      const collection = freeName(iri ?? REST, (name) => names.has(name.toLowerCase()));
      names.add(collection.toLowerCase());
      return { collection, class: iri };
    };
    const byCount = (a: string, b: string): number =>
      (classCounts.get(b) ?? 0) - (classCounts.get(a) ?? 0) || compareText(a, b);
    const rest = stored.collections.find((record) => record.class === null) ?? create(null);
    const known = stored.collections
      .filter((record): record is CollectionRecord & { class: string } => record.class !== null)
      .sort((a, b) => byCount(a.class, b.class));
    const unknown = [...classCounts.keys()]
      .filter((iri) => !isClosed && !first.includes(iri) && !known.some((record) => record.class === iri))
      .sort(byCount);
    this.candidates = [
      ...first.map((iri) => known.find((record) => record.class === iri) ?? create(iri)),
      ...known.filter((record) => !first.includes(record.class)),
      ...unknown.slice(0, Math.max(0, MAX_CLASS_COLLECTIONS - known.length)).map(create),
      rest,
    ];
    this.candidates.forEach((record, rank) => record.class !== null && this.ranks.set(record.class, rank));
  }

  collectionOf(types: string[]): string {
    const rank = types.reduce((best, type) => Math.min(best, this.ranks.get(type) ?? best), this.candidates.length - 1);
    return this.candidates[rank].collection;
  }

  /** Notes the fields of a subject, and of the nodes inside it. */
  survey(subjects: Subjects, root: number, collection: string, textOf: (term: number) => string): void {
    const { block, order } = subjects;
    const places = getOrAdd(this.fields, collection, () => new Map<string, Map<string, FieldSurvey>>());
    const nodes = [{ node: root, within: '' }];
    for (const { node, within } of nodes) {
      const fields = getOrAdd(places, within, () => new Map<string, FieldSurvey>());
      for (let at = subjects.starts[node], end; at < subjects.ends[node]; at = end) {
        end = subjects.endOfProperty(at, subjects.ends[node]);
        const predicate = textOf(block.predicate(order[at]));

        if (predicate === PART) for (const part of subjects.partsOf(node)) nodes.push({ node: part, within: '' });
        let field = fields.get(predicate);
        if (!field) {
          if (!becomesField(predicate)) continue;
          this.checkFieldCount(++this.fieldCount);
          fields.set(predicate, (field = new FieldSurvey()));
        }
        const values = [order[at]];
        for (let place = at + 1; place < end; place++) values.push(order[place]);

        field.uses++;
        field.hasSeveral ||= values.length > 1;
        field.hasSeveralInLanguage ||= values.length > 1 && repeatsLanguage(block, values, textOf);
        for (const triple of values) {
          const object = block.object(triple);
          const items = subjects.listItems(triple);
          if (items) {
            if (triple === order[at]) field.lists++;
            for (const item of items) values.push(item);
          } else if (!block.isLiteral(triple) && subjects.isEmbedded(object)) {
            nodes.push({ node: object, within: predicate });
            field.nodes++;
          } else {
            const kind = kindOfObject(block, triple, textOf);
            field.kinds.set(kind, (field.kinds.get(kind) ?? 0) + 1);
          }
        }
      }
    }
  }

  surveyOf({ collection, within, predicate }: FieldRecord): FieldSurvey {
    return this.fields.get(collection)?.get(within)?.get(predicate) ?? new FieldSurvey();
  }

  /** The stored model with what the survey adds, and those of its records that are new or changed. */
  finish(): { model: InferredModel; changes: (CollectionRecord | FieldRecord)[] } {
    const { stored } = this;
    const created = this.candidates.filter(
      (record) => this.fields.has(record.collection) && !stored.collections.includes(record),
    );
    const changes: FieldRecord[] = [];
    const all = new Map(
      stored.fields.map((record) => [JSON.stringify([record.collection, record.within, record.predicate]), record]),
    );
    const keys = new Set(stored.fields.map(({ collection, within, key }) => JSON.stringify([collection, within, key])));
    for (const [collection, places] of this.fields) {
      for (const [within, fields] of places) {
        const isTaken = (key: string): boolean =>
          key === '_id' ||
          key === ALIAS_KEY ||
          (stored.graphs !== undefined && isGraphKey(key)) ||
          keys.has(JSON.stringify([collection, within, key]));
        const nameOf = fieldNamer(this.naming, fields.keys(), isTaken);
        for (const [predicate, field] of [...fields].sort(([a, x], [b, y]) => y.uses - x.uses || compareText(a, b))) {
          const name = JSON.stringify([collection, within, predicate]);
          const known = all.get(name);
          const isType = predicate === RDF_TYPE;
          const { datatype, list } = known ?? layoutOf(predicate, field);
          const many = isType || (datatype === '@language' ? field.hasSeveralInLanguage : field.hasSeveral);
          if (known && (known.many || !many)) continue;
          const key = known?.key ?? (isType ? '@type' : nameOf(predicate));
          keys.add(JSON.stringify([collection, within, key]));
          const record = { collection, within, key, predicate, datatype, list, many };
          changes.push(record);
          all.set(name, record);
        }
      }
    }
    this.checkFieldCount(all.size);
    return {
      model: { ...stored, collections: [...stored.collections, ...created], fields: [...all.values()] },
      changes: [...changes, ...created],
    };
  }

  /** A stored model that is over the limit already may still be used, but may not grow. */
  private checkFieldCount(count: number): void {
    if (count <= Math.max(LIMITS.inferredFields, this.stored.fields.length)) return;
    throw new MjldError(
      'data',
      `the input needs an inferred model of over ${LIMITS.inferredFields.toLocaleString('en-US')} fields, one for each predicate in each collection. Use fewer collections with --collect, or name the properties that you want in a model.`,
    );
  }
}

function becomesField(predicate: string): boolean {
  return predicate !== ALIAS && predicate !== DAMAGED && !isGraphMark(predicate) && !predicate.startsWith('^');
}

function kindOfObject(block: Block, triple: number, textOf: (term: number) => string): string {
  if (!block.isLiteral(triple)) return '@id';
  const object = block.object(triple);
  return block.has(object, LANGUAGE) ? '@language' : textOf(object);
}

function repeatsLanguage(block: Block, triples: number[], textOf: (term: number) => string): boolean {
  const tags = triples.map((triple) =>
    block.has(block.object(triple), LANGUAGE) ? textOf(block.object(triple)).toLowerCase() : '',
  );
  return tags.length === 2 ? tags[0] === tags[1] : new Set(tags).size < tags.length;
}
