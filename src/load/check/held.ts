import { asBuffer } from '../../base/bytes.js';
import { pushTo } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { hashText, hexOf } from '../../base/hash.js';
import { LIMITS } from '../../base/limits.js';
import { settled } from '../../base/pending.js';
import { startsWith, storedAt } from '../../bson/paths.js';
import { elementsOf, T } from '../../bson/read.js';
import { BatchMapper } from '../../dump/map/batch-mapper.js';
import type { DigestOptions } from '../../graph/digest.js';
import { Subjects } from '../../graph/subjects.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import { templateOf } from '../../mapping/rules/definition.js';
import { ALIAS, storedPath, withInner, type BoundClass, type Field, type Shape } from '../../mapping/shape.js';
import { embedsNamedNodes, type Vocabulary } from '../../mapping/vocabulary/vocabulary.js';
import { BLANK, IN_GRAPH, type Block } from '../../rdf/blocks/block.js';
import { LineParser } from '../../rdf/parse/line-parser.js';
import { OWL_SAME_AS } from '../../rdf/vocabulary.js';
import { spellingOf } from '../../values/spelling.js';
import type { LoadRun } from '../job.js';
import type { LinkTargets } from './link-targets.js';

/** What a node says, by predicate. */
type Description = Map<string, Objects>;

interface Objects {
  /** Equal for the same statements. */
  text: string;
  /** Those that are embedded nodes, and the IRI of each. */
  nodes: Description[];
  names: string[];
}

/** How a stored document compares with what the input says of its subject. */
export interface Comparison {
  /** Whether it says all that the input does. */
  saysAll: boolean;
  /** Whether it says exactly that. */
  saysSame: boolean;
  /** The stored paths whose triples are those of the input. */
  unchanged: string[][];
}

const DIFFERENT: Comparison = { saysAll: false, saysSame: false, unchanged: [] };

/**
 * Finds what an input leaves as it is, by comparing it with what `dump` would write. A draft cannot tell: it lacks the
 * order, the repeats, the time of day and the stored types that the dump left out.
 */
export class HeldStatements {
  private readonly plan: Plan;
  private readonly mapper: BatchMapper;

  constructor(
    private readonly run: LoadRun,
    plan: Plan,
    private readonly targets: LinkTargets,
  ) {
    this.plan = plan.relaxed();
    this.mapper = new BatchMapper(this.plan, 'nquads', false);
  }

  /** `pairs` are subjects of one block and class, each with its stored document. */
  async compare(bound: BoundClass, block: number, pairs: { root: number; stored: Buffer }[]): Promise<Comparison[]> {
    if (pairs.length === 0) return [];
    const { plan, run } = this;
    const { vocabulary } = run.placer;
    const dumped = await this.dump(
      bound.collection,
      pairs.map(({ stored }) => stored),
    );
    const manyLabelled = new Set<string>();
    const [held, stated] = [dumped, run.blocks.get(block)].map(
      (triples) => new Describer(new Subjects(triples, vocabulary.canonicalPredicate), vocabulary, manyLabelled),
    );
    // A node's description lacks the triples that lead to it, so those of a @reverse field cannot be compared.
    const hasReversed = [...vocabulary.reversed].some((predicate) => dumped.find(predicate) >= 0);
    const shapes = plan.classesOf(bound.collection).map(({ shape }) => shape);
    const compareOne = ({ root, stored }: (typeof pairs)[number]): Comparison => {
      const writer = plan.writerOf(plan.rootOf(bound), stored) ?? bound;
      const node = unlessBad(() => nodeOfDocument(writer, stored));
      const after = stated.describe(root, shapes);
      const before = node === undefined ? undefined : held.ofNode(node, shapes);
      if (!before) return DIFFERENT;
      const saysAll = [...after].every(([predicate, { text }]) => before.get(predicate)?.text === text);
      const unchanged = unchangedPaths([bound.shape, writer.shape], stored, before, after);
      return { saysAll, saysSame: saysAll && before.size === after.size && !hasReversed, unchanged };
    };
    return settled(() => pairs.map(compareOne));
  }

  private async dump(collection: string, documents: Buffer[]): Promise<Block> {
    const found = await this.targets.finalLinks(collection, documents);
    const batch = { collection, found, bytes: Buffer.concat(documents), position: 0, hasUniqueIds: true };
    const bytes = asBuffer((await this.mapper.map(batch)).bytes);
    return new LineParser({}).parse({ bytes, format: 'nquads', fileNumber: 1, stopAtError: false }).block;
  }
}

/** The paths of a stored object at which every field of some shapes has the same triples before and after. */
function unchangedPaths(shapes: Shape[], stored: Buffer, before: Description, after: Description): string[][] {
  const fields = [...new Set(shapes)].flatMap((shape) => fieldsOf(shape, stored));
  const changed: (readonly string[])[] = [];
  const same = fields.flatMap(([field, path]) => {
    const [old, next] = [before, after].map((description) =>
      field.accepts.map((predicate) => description.get(predicate)).find(Boolean),
    );
    const isFlat = path.length === 0;
    if (old?.text === next?.text && !isFlat && !withInner([field]).some(({ isReverse }) => isReverse))
      return [[...path]];
    // Where two fields share a property, the stored node and the stated one may belong to different fields.
    const isAlone = shapes.every((shape) => shape.fieldsFor(field.accepts[0]).length <= 1);
    const object = storedAt(stored, path);
    const isOneObject = isAlone && !field.depth && !field.map && old?.nodes.length === 1 && next?.nodes.length === 1;
    if (!isOneObject || object?.type !== T.document || old.names[0] !== next.names[0]) {
      changed.push(...(isFlat ? field.inner().declared.flatMap(({ path: inner }) => (inner ? [inner] : [])) : [path]));
      return [];
    }
    return unchangedPaths([field.inner()], object.bytes, old.nodes[0], next.nodes[0]).map((inner) => [
      ...path,
      ...inner,
    ]);
  });
  return same.filter((path) => !changed.some((other) => startsWith(path, other) || startsWith(other, path)));
}

/** The fields that a shape declares or finds in a stored object, each with its path. */
function fieldsOf(shape: Shape, stored: Buffer): [Field, readonly string[]][] {
  const open = shape.isOpen ? elementsOf(stored).map(({ key }) => shape.field(key)) : [];
  return [...shape.declared, ...open.filter(({ definition }) => !definition)].flatMap((field) => {
    if (field.role !== 'value' || field.isReverse) return [];
    const restored = field.definition?.restores?.filter(({ up }) => up === 0).map(({ path }) => path) ?? [];
    const path = storedPath(field);
    return (path ? [path] : restored).map((place): [Field, readonly string[]] => [field, place]);
  });
}

function fieldsTaking(shape: Shape, predicate: string): Field[] {
  return [shape, ...shape.variants].flatMap((kind) => kind.fieldsFor(predicate));
}

class Describer {
  private readonly spelling: NonNullable<DigestOptions['spelling']>;
  private readonly byIri = new Map<string, number>();

  constructor(
    private readonly subjects: Subjects,
    private readonly vocabulary: Vocabulary,
    /** The nodes of values that have several labels in the input, or in the stored documents. */
    private readonly manyLabelled: Set<string>,
  ) {
    const { block, roots } = subjects;
    this.spelling = spellingOf(block);
    for (const root of roots) if (!block.has(root, BLANK)) this.byIri.set(block.text(root), root);
  }

  ofNode(iri: string, shapes: Shape[]): Description | undefined {
    const node = this.byIri.get(iri);
    return node === undefined ? undefined : this.describe(node, shapes);
  }

  /**
   * `shapes` are those that the node may have: one predicate can be a link here and embed its object elsewhere.
   * `above` are the nodes on the way here, since named nodes may embed each other.
   */
  describe(node: number, shapes: Shape[], above: number[] = []): Description {
    const { subjects, vocabulary } = this;
    const { block } = subjects;
    const objects = new Map<string, [string, Description?][]>();
    for (const triple of subjects.triplesOf(node)) {
      const predicate = vocabulary.canonicalPredicate(block.text(block.predicate(triple)));
      if (predicate === IN_GRAPH) continue;
      const fields = block.isLiteral(triple) ? [] : shapes.flatMap((shape) => fieldsTaking(shape, predicate));
      pushTo(objects, predicate === ALIAS ? OWL_SAME_AS : predicate, this.objectOf(triple, fields, [...above, node]));
    }
    const summary = (all: [string, Description?][]): Objects => {
      // The view `all` gives one term under several predicates, but two blank nodes that look alike are still two.
      const texts = all.map(([text]) => text);
      const distinct = [
        ...new Set(texts.filter((text) => text[0] !== '[')),
        ...texts.filter((text) => text[0] === '['),
      ];
      const nodes = all.filter(([, inner]) => inner);
      return {
        text: JSON.stringify(distinct.sort()),
        nodes: nodes.flatMap(([, inner]) => inner ?? []),
        names: nodes.map(([text]) => text.split(' ')[0]),
      };
    };
    return new Map([...objects].map(([predicate, all]) => [predicate, summary(all)]));
  }

  /** Several texts may have one slug. The labels of such a node say nothing of the one document at hand. */
  private hasOthersLabels(name: string, node: number, fields: Field[]): boolean {
    const { subjects, manyLabelled } = this;
    const isComputed = ({ definition }: Field): boolean =>
      Boolean(definition && !definition.object && templateOf(definition)?.isComputed);
    if (!fields.some(isComputed)) return false;
    if ([...subjects.triplesOf(node)].filter((triple) => subjects.block.isLiteral(triple)).length > 1)
      manyLabelled.add(name);
    return manyLabelled.has(name);
  }

  private objectOf(triple: number, fields: Field[], above: number[]): [string, Description?] {
    const { subjects } = this;
    const { block } = subjects;
    const object = block.object(triple);
    if (block.isLiteral(triple))
      return [`"${block.text(object).toLowerCase()} ${this.spelling(triple) ?? block.value(triple)}`];
    const items = subjects.arrayItems(triple);
    if (items && above.length < LIMITS.documentDepth)
      return [`(${JSON.stringify(items.map((item) => this.objectOf(item, fields, [...above, object])[0]))}`];
    const name = block.has(object, BLANK) ? '[' : `<${block.text(object)}`;
    if (this.hasOthersLabels(name, object, fields)) return [name];
    const embeds = fields.some(embedsNamedNodes);
    if (!(embeds || subjects.isEmbedded(object)) || above.includes(object) || above.length > LIMITS.documentDepth)
      return [name];
    const inner = this.describe(object, [...new Set(fields.map((field) => field.inner()))], above);
    const text = [...inner]
      .map(([predicate, objects]) => `${predicate} ${objects.text}`)
      .sort()
      .join();
    return [`${name} ${hexOf(hashText(text), 0, 4)}`, inner];
  }
}
