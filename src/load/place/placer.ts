import { viewOf } from '../../base/bytes.js';
import { BadValue } from '../../base/errors.js';
import { T, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import type { NamesOfBlock } from '../../graph/blank-names.js';
import { NO_PARENT, type Subjects } from '../../graph/subjects.js';
import type { BoundModelClass, Plan } from '../../mapping/plan.js';
import { isIgnored } from '../../mapping/rules/definition.js';
import type { BoundClass, DocumentClass, Field, ModelClass, Shape } from '../../mapping/shape.js';
import { Vocabulary } from '../../mapping/vocabulary/vocabulary.js';
import { isValidCollectionName } from '../../mongo/address.js';
import { BLANK, EMBEDDED, SHARED, type Block } from '../../rdf/blocks/block.js';

/** The document that a subject becomes. */
export interface Placement {
  bound: BoundClass;
  /** An IRI, or the name of a blank node. */
  node: string;
  /** The value that the IRI holds, if it has the form of the collection's template. */
  key?: Value;
  /** Further classes of the subject, each of which makes a draft of its own. */
  others?: Placement[];
}

/** For a subject that the model accounts for without a document. */
export const NO_DOCUMENT = Symbol('no document');

/** Says which collection a subject belongs to, by what the subject itself shows. */
export class Placer {
  /** Whether subjects with no placement get one in an inferred collection. */
  readonly infers: boolean;
  /** With no model and no context, only IRIs with this start name their documents. */
  private readonly ownStart?: DataView;
  private readonly constants: [BoundClass, Field[]][];
  /** The classes with no field whose nodes the documents of another class give again, by a reference within their collection. */
  private readonly restored: Set<BoundClass>;

  private constructor(
    readonly plan: Plan,
    readonly vocabulary: Vocabulary,
    /** The collection that a load with a JSON-LD context fills. */
    readonly contextCollection?: string,
  ) {
    const isRequiredConstant = ({ definition }: Field): boolean =>
      definition?.source.op === 'constant' && definition.rules.required === true;
    this.constants = plan.classes
      .map((bound): [BoundClass, Field[]] => [bound, bound.shape.declared.filter(isRequiredConstant)])
      .filter(([, fields]) => fields.length > 0)
      .sort(([, a], [, b]) => b.length - a.length);
    this.infers = infersUnder(plan);
    if (this.infers && plan.classes.length === 0) this.ownStart = viewOf(Buffer.from(plan.settings.api));
    const isRestoredBy = ({ collection }: BoundClass, target: BoundModelClass): boolean =>
      target.collection === collection &&
      target.definition.mayRepeat &&
      target.definition.object.fields.every(isIgnored);
    this.restored = new Set(
      plan.classes.flatMap((bound) =>
        bound.shape.declared.flatMap((field) => plan.targetsOf(field)).filter((target) => isRestoredBy(bound, target)),
      ),
    );
  }

  static async of(plan: Plan, contextCollection: string | undefined): Promise<Placer> {
    return new Placer(plan, await Vocabulary.of(plan), contextCollection);
  }

  /** Whether `place` would surely find nothing for a subject. This is quick to tell, since no text is decoded. */
  isForeign(block: Block, root: number): boolean {
    return this.ownStart !== undefined && !block.has(root, BLANK | EMBEDDED) && !block.startsWith(root, this.ownStart);
  }

  /** The placement that an IRI names by its form alone. */
  ofIri(node: string): Placement | undefined {
    const { plan } = this;
    const direct = this.infers || plan.settings.lossless ? plan.directDocument(node) : undefined;
    const bound = plan.classesOfIri(node)[0] ?? (direct ? undefined : this.contextClass());
    if (!bound) return direct && { bound: plan.classOf(direct.collection), node, key: direct.id };
    const key = simpleKeyOf(bound, node);
    return key || bound.definition ? { bound, node, key } : undefined;
  }

  /** Returns undefined if the subject alone does not tell. `referred` is the class that a reference to it expects. */
  place(
    subjects: Subjects,
    root: number,
    node: string,
    referred?: DocumentClass,
  ): Placement | typeof NO_DOCUMENT | undefined {
    const { plan, vocabulary } = this;
    const { block } = subjects;
    let named = block.has(root, BLANK) ? undefined : this.ofIri(node);
    if (named && this.restored.has(named.bound) && subjects.typesOf(root).length === subjects.statementsOf(root).length)
      return NO_DOCUMENT;
    if (named && plan.hasRivals) named = this.amongRivals(subjects, root, node) ?? named;
    if (named && vocabulary.valueClasses.size === 0 && !block.has(root, EMBEDDED)) return named;

    const types = subjects.typesOf(root).map((type) => block.text(type));
    const areImplied = types.every((type) => vocabulary.valueClasses.has(type));
    const isOnlyTyped = types.length === subjects.statementsOf(root).length;
    if (named && types.some((type) => named.bound.shape.impliedTypes.has(type))) return named;
    if ((isOnlyTyped && areImplied && !referred) || (block.has(root, EMBEDDED) && areImplied)) return NO_DOCUMENT;
    if (named) return named;
    const bound = this.classOfUnnamed(subjects, root, types, referred);
    if (bound) return { bound, node };
    return block.has(root, EMBEDDED) ? NO_DOCUMENT : undefined;
  }

  private contextClass(): BoundClass | undefined {
    return this.plan.context && this.plan.classOf(this.contextCollection!);
  }

  /** The class of a subject whose IRI fits no template. */
  private classOfUnnamed(
    subjects: Subjects,
    root: number,
    types: string[],
    referred?: DocumentClass,
  ): BoundClass | undefined {
    return (
      this.contextClass() ??
      (referred && this.plan.bound(referred)) ??
      this.classOf(types) ??
      this.classByConstants(subjects, root) ??
      this.directOf(subjects, root, types)
    );
  }

  /** Of the classes that a subject has, the one that accounts for most of its types. */
  private classOf(types: string[], classes = this.plan.classes): BoundModelClass | undefined {
    const cover = ({ shape }: ModelClass): number => types.filter((type) => shape.impliedTypes.has(type)).length;
    const matching = classes.filter(({ accepts }) => accepts.some((iri) => types.includes(iri)));
    return matching.sort((a, b) => cover(b) - cover(a))[0];
  }

  /** Places an IRI that fits several templates: in the best class by type, and in each other that takes more of its triples. */
  private amongRivals(subjects: Subjects, root: number, node: string): Placement | undefined {
    const { plan } = this;
    const { block } = subjects;
    const rivals = plan.classesOfIri(node);
    if (rivals.length < 2) return undefined;
    const types = subjects.typesOf(root).map((type) => block.text(type));
    const predicates = [...subjects.statementsOf(root)].map((triple) => block.text(block.predicate(triple)));
    const chosen = [this.classOf(types, rivals) ?? rivals.find(({ accepts }) => accepts.length === 0) ?? rivals[0]];
    for (const rival of rivals.toSorted((a, b) => plan.familyOf(a).length - plan.familyOf(b).length)) {
      const accepted = types.filter((type) => rival.accepts.includes(type));
      if (accepted.length === 0 && rival.accepts.length > 0) continue;
      if (chosen.some((other) => plan.rootOf(other) === plan.rootOf(rival))) continue;
      const addsType = accepted.some((type) => !chosen.some(({ shape }) => shape.impliedTypes.has(type)));
      const isAdded = (iri: string): boolean =>
        declaresPredicate(rival.shape, iri) && !chosen.some(({ shape }) => declaresPredicate(shape, iri));
      if (addsType || predicates.some(isAdded)) chosen.push(rival);
    }
    const [first, ...others] = chosen.map((bound) => ({ bound, node, key: simpleKeyOf(bound, node) }));
    return { ...first, others };
  }

  /** Of the classes whose required constants a subject states, the one that has most. */
  private classByConstants(subjects: Subjects, root: number): BoundClass | undefined {
    const { block } = subjects;
    const states = ({ accepts, claims }: Field): boolean =>
      subjects
        .statementsOf(root)
        .some(
          (triple) =>
            accepts.includes(block.text(block.predicate(triple))) &&
            claims!(block.isLiteral(triple) ? block.value(triple) : block.text(block.object(triple))),
        );
    return this.constants.find(([, fields]) => fields.every(states))?.[0];
  }

  /** The direct mapping writes a document without a unique `_id` as a blank node. */
  private directOf(subjects: Subjects, root: number, types: string[]): BoundClass | undefined {
    const { block } = subjects;
    const { direct } = this.plan;
    const isUnusedBlank = block.has(root, BLANK) && !block.has(root, SHARED) && subjects.parents[root] === NO_PARENT;
    if (!this.infers || !isUnusedBlank || types.length !== 1) return undefined;
    const name = direct.keyOf(types[0]);
    const isDirect = (triple: number): boolean =>
      subjects.isType(block.predicate(triple)) || direct.keyOf(block.text(block.predicate(triple))) !== undefined;
    return name !== undefined && isValidCollectionName(name) && subjects.statementsOf(root).every(isDirect)
      ? this.plan.classOf(name)
      : undefined;
  }
}

export function declaresPredicate({ declared }: Shape, predicate: string): boolean {
  return declared.some(({ accepts }) => accepts.includes(predicate));
}

/** Returns undefined unless the template is simple. The keys of other templates are read when the document is restored. */
function simpleKeyOf({ template }: BoundClass, node: string): Value | undefined {
  return template.isSimple ? template.keyOf(node) : undefined;
}

/** The `_id` of a subject's document, unless the subject states one or a stored document is found by its key. */
export function idOf(placement: Placement, shape: Shape): Value {
  const { bound, node, key } = placement;
  const { template, idField, identity } = bound;
  if (bound.definition && !key && template.isSimple && template.matches(node)) {
    throw new BadValue(
      `its IRI does not hold a valid ${template.keyType ?? 'key'} where ${template.key} stands. Mend the IRI.`,
    );
  }
  if (bound.context && idField?.key === '_id' && (!key || key.type === T.string)) return spelledId(placement, shape);
  return key && template.key === '_id' ? key : identity.idOf(node);
}

/** A document's IRI as its id field stores it. It is shortened only if the node's type-scoped `shape` expands it back. */
export function spelledId({ bound, node }: Placement, shape: Shape): Value {
  const [short] = bound.shape.idField!.resolver.spellings(node, false);
  return stringValue(shape === bound.shape || shape.idField!.resolver.expand(short, false) === node ? short : node);
}

/** Gives the subjects of a block their nodes, and the placements that they name for themselves. */
export function placerOfBlock(
  placer: Placer,
  subjects: Subjects,
  names: NamesOfBlock,
): { nodeOf(root: number): string; place(root: number, node?: string): ReturnType<Placer['place']> } {
  const { block } = subjects;
  const { referring } = placer.vocabulary;
  const referred = new Map<number, DocumentClass | undefined>();
  for (const target of new Set(subjects.hasBlankRoots ? referring.values() : [])) {
    const refers = block.memo((iri) => target !== undefined && referring.get(iri) === target);
    for (const triple of subjects.valuesOf(refers)) referred.set(block.blankObject(triple), target);
  }
  const nodeOf = (root: number): string => (block.has(root, BLANK) ? `_:${names.get(root)}` : block.text(root));
  return {
    nodeOf,
    place: (root, node) =>
      placer.isForeign(block, root)
        ? undefined
        : placer.place(subjects, root, node ?? nodeOf(root), referred.get(root)),
  };
}

export function infersUnder(plan: Plan): boolean {
  return !plan.context && (plan.classes.length === 0 || plan.settings.unmapped === 'keep');
}
