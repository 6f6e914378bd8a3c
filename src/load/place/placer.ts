import { BadValue } from '../../base/errors.js';
import { T, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import type { Subjects } from '../../graph/subjects.js';
import type { Plan } from '../../mapping/plan.js';
import type { DocumentClass, Shape } from '../../mapping/shape.js';
import type { ModelClass } from '../../mapping/sources/model.js';
import type { Vocabulary } from '../../mapping/vocabulary.js';
import { idOfNode } from '../../model/identity.js';
import { isValidCollectionName } from '../../mongo/address.js';
import { BLANK, EMBEDDED, SHARED } from '../../rdf/blocks/block.js';

/** The document that a subject becomes. */
export interface Placement {
  collection: DocumentClass;
  /** An IRI, or the name of a blank node. */
  node: string;
  /** The value that the IRI holds, if it has the form of the collection's template. */
  key?: Value;
}

/** For a subject that the model accounts for without a document. */
export const NO_DOCUMENT = Symbol('no document');

/** Says which collection a subject belongs to, by what the subject itself shows. */
export class Placer {
  /** Whether subjects with no placement get one in an inferred collection. */
  readonly infers: boolean;

  constructor(
    readonly plan: Plan,
    readonly vocabulary: Vocabulary,
    /** Under a context, the one collection. */
    private readonly contextCollection?: string,
  ) {
    this.infers = !plan.context && (plan.classes.length === 0 || plan.settings.unmapped === 'keep');
  }

  /** The placement that an IRI names by its form alone. */
  ofIri(node: string): Placement | undefined {
    const { plan } = this;
    const direct = this.infers || plan.settings.lossless ? plan.directDocument(node) : undefined;
    const collection =
      plan.classOfIri(node) ?? (plan.context && !direct ? plan.collection(this.contextCollection!) : undefined);
    if (!collection) return direct && { collection: plan.collection(direct.collection), node, key: direct.id };
    const key = collection.template.keyOf(node);
    return key || collection.kind === 'class' ? { collection, node, key } : undefined;
  }

  /** `referred` is the class that a reference to the subject expects. Nothing if the subject alone does not tell. */
  of(
    subjects: Subjects,
    root: number,
    node: string,
    referred?: DocumentClass,
  ): Placement | typeof NO_DOCUMENT | undefined {
    const { plan, vocabulary } = this;
    const { block } = subjects;
    const named = block.has(root, BLANK) ? undefined : this.ofIri(node);
    if (named && vocabulary.valueClasses.size === 0 && !block.has(root, EMBEDDED)) return named;

    const types = subjects.typesOf(root).map((type) => block.text(type));
    const areImplied = types.every((type) => vocabulary.valueClasses.has(type));
    const isOnlyTyped = types.length === subjects.triplesOf(root).length;
    if (named && types.some((type) => named.collection.shape.impliedTypes.has(type))) return named;
    if ((isOnlyTyped && areImplied && !referred) || (block.has(root, EMBEDDED) && areImplied)) return NO_DOCUMENT;
    if (named) return named;
    const collection = plan.context
      ? plan.collection(this.contextCollection!)
      : (referred ?? this.classOf(types) ?? this.directOf(subjects, root, types));
    if (collection) return { collection, node };
    return block.has(root, EMBEDDED) ? NO_DOCUMENT : undefined;
  }

  /** Of the classes that a subject has, the one that accounts for most of its types. */
  private classOf(types: string[]): ModelClass | undefined {
    const cover = ({ shape }: ModelClass): number => types.filter((type) => shape.impliedTypes.has(type)).length;
    const matching = this.plan.classes.filter(({ accepts }) => accepts.some((iri) => types.includes(iri)));
    return matching.sort((a, b) => cover(b) - cover(a))[0];
  }

  /** The direct mapping writes a document without a unique `_id` as a blank node. */
  private directOf(subjects: Subjects, root: number, types: string[]): DocumentClass | undefined {
    const { block } = subjects;
    const { direct } = this.plan;
    if (
      !this.infers ||
      !block.has(root, BLANK) ||
      block.has(root, SHARED) ||
      subjects.parents[root] !== -1 ||
      types.length !== 1
    )
      return undefined;
    const name = direct.keyOf(types[0]);
    const isDirect = (triple: number): boolean =>
      subjects.isType(block.predicate(triple)) || direct.keyOf(block.text(block.predicate(triple))) !== undefined;
    return name !== undefined && isValidCollectionName(name) && subjects.triplesOf(root).every(isDirect)
      ? this.plan.collection(name)
      : undefined;
  }
}

/** The `_id` of a subject's document, unless the subject states one or a stored document is found by its key. */
export function idOf(placement: Placement, shape: Shape): Value {
  const { collection, node, key } = placement;
  const { kind, template } = collection;
  if (kind === 'class' && !key && template.segmentOf(node) !== undefined) {
    throw new BadValue(
      `its IRI does not hold a valid ${template.keyType ?? 'key'} where ${template.key} stands. Mend the IRI.`,
    );
  }
  const idField = kind === 'context' && shape.style !== 'exact' ? collection.shape.idField! : undefined;
  if (idField?.key === '_id' && (!key || key.type === T.string)) return spelledId(placement, shape);
  if (key && template.key === '_id') return key;
  return kind === 'direct'
    ? { type: T.objectId, bytes: Buffer.from(node.slice(2), 'hex') }
    : idOfNode(collection, node);
}

/** A document's IRI as its id field holds it. A short form must also hold in the `shape` that its classes give it. */
export function spelledId({ collection, node }: Placement, shape: Shape): Value {
  const [short] = collection.shape.idField!.resolver.spellings(node, false);
  return stringValue(
    shape === collection.shape || shape.idField!.resolver.expand(short, false) === node ? short : node,
  );
}
