import { asBuffer } from '../../base/bytes.js';
import { pushTo } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { hashText, hexOf } from '../../base/hash.js';
import { LIMITS } from '../../base/limits.js';
import { BatchMapper } from '../../dump/map/batch-mapper.js';
import { Joins } from '../../dump/read/joins.js';
import type { DigestOptions } from '../../graph/digest.js';
import { Subjects } from '../../graph/subjects.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import { ALIAS, type BoundClass, type Field, type Shape } from '../../mapping/shape.js';
import { embedsNamedNodes, type Vocabulary } from '../../mapping/vocabulary/vocabulary.js';
import { BLANK, IN_GRAPH } from '../../rdf/blocks/block.js';
import { LineParser } from '../../rdf/parse/line-parser.js';
import { OWL_SAME_AS } from '../../rdf/vocabulary.js';
import { spellingOf } from '../../values/spelling.js';
import type { LoadRun } from '../job.js';

/** What a node says: by predicate, its objects as text that is equal for the same statements. */
type Description = Map<string, { text: string; nodes: Description[] }>;

/** How a stored document compares with what the input says of its subject. */
export interface Comparison {
  /** Whether it says all that the input does; under `mirror`, and no more. */
  isSame: boolean;
  /** The stored paths whose triples are those of the input. */
  kept: (readonly string[])[];
}

/**
 * Compares stored documents with the input by what `dump` would write for them. A draft cannot tell: it lacks the order,
 * the repeats, the time of day and the private parts that the dump left out.
 */
export class HeldStatements {
  private readonly plan: Plan;
  private readonly mapper: BatchMapper;
  private readonly joins: Joins;

  constructor(
    private readonly run: LoadRun,
    plan: Plan,
  ) {
    this.plan = plan.relaxed();
    this.mapper = new BatchMapper(this.plan, 'nquads', false);
    this.joins = new Joins(this.plan, run.store.asSource(), run.job.joinsByKey ? undefined : run.blocks.scratch);
  }

  /** `pairs` are subjects of one block and class, each with its stored document. */
  async compare(bound: BoundClass, block: number, pairs: { root: number; stored: Buffer }[]): Promise<Comparison[]> {
    const { plan, run } = this;
    const { vocabulary } = run.placer;
    const { collection } = bound;
    const documents = pairs.map(({ stored }) => stored);
    const found = await this.joins.find(plan.feedsOf(collection)[0], documents);
    const { bytes } = await this.mapper.map({
      collection,
      found,
      bytes: Buffer.concat(documents),
      position: 0,
      hasUniqueIds: true,
    });
    const parsed = new LineParser({}).parse({
      bytes: asBuffer(bytes),
      format: 'nquads',
      fileNumber: 1,
      stopAtError: false,
    });
    const [held, stated] = [parsed.block, run.blocks.get(block)].map(
      (own) => new Describer(new Subjects(own, vocabulary.canonicalPredicate), vocabulary),
    );
    const shapes = plan.classesOf(collection).map(({ shape }) => shape);
    return pairs.map(({ root, stored }) => {
      const node = unlessBad(() => nodeOfDocument(plan.writerOf(plan.rootOf(bound), stored) ?? bound, stored));
      const before = node === undefined ? undefined : held.ofNode(node, shapes);
      if (!before) return { isSame: false, kept: [] };
      const after = stated.describe(root, shapes);
      const isExact = run.job.mode === 'mirror';
      const isSame = [...after.keys(), ...(isExact ? before.keys() : [])].every(
        (key) => before.get(key)?.text === after.get(key)?.text,
      );
      return { isSame, kept: keptPaths(bound.shape, before, after, []) };
    });
  }
}

function keptPaths(
  shape: Shape,
  before: Description,
  after: Description,
  above: readonly string[],
): (readonly string[])[] {
  return shape.declared.flatMap((field) => {
    if (!field.path || field.role !== 'value') return [];
    const path = [...above, ...field.path];
    const [old, next] = [before, after].map((description) =>
      field.accepts.map((predicate) => description.get(predicate)).find(Boolean),
    );
    const isFlat = field.path.length === 0;
    if (old?.text === next?.text && !isFlat) return [path];
    const isOneObject =
      field.depth === 0 && !field.map && (isFlat || (old?.nodes.length === 1 && next?.nodes.length === 1));
    return isOneObject ? keptPaths(field.inner(), old?.nodes[0] ?? new Map(), next?.nodes[0] ?? new Map(), path) : [];
  });
}

function fieldsTaking(shape: Shape, predicate: string): Field[] {
  return [shape, ...shape.variants].flatMap((own) => own.fieldsFor(predicate));
}

class Describer {
  private readonly spelling: NonNullable<DigestOptions['spelling']>;
  private readonly byIri = new Map<string, number>();

  constructor(
    private readonly subjects: Subjects,
    private readonly vocabulary: Vocabulary,
  ) {
    const { block, roots } = subjects;
    this.spelling = spellingOf(block);
    for (const root of roots) if (!block.has(root, BLANK)) this.byIri.set(block.text(root), root);
  }

  ofNode(iri: string, shapes: Shape[]): Description | undefined {
    return this.byIri.has(iri) ? this.describe(this.byIri.get(iri)!, shapes) : undefined;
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
    const summary = (all: [string, Description?][]): { text: string; nodes: Description[] } => ({
      // The view `all` gives one blank node under several predicates, but two that look alike are still two.
      text: JSON.stringify(
        all
          .map(([text]) => text)
          .filter((text, index, texts) => text[0] === '[' || texts.indexOf(text) === index || texts.length > 100)
          .sort(),
      ),
      nodes: all.flatMap(([, inner]) => inner ?? []),
    });
    return new Map([...objects].map(([predicate, all]) => [predicate, summary(all)]));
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
    const embeds = fields.some(embedsNamedNodes);
    if (!(embeds || subjects.isEmbedded(object)) || above.includes(object) || above.length > LIMITS.documentDepth)
      return [name];
    const inner = this.describe(object, [...new Set(fields.map((field) => field.inner()))], above);
    const text = [...inner]
      .map(([predicate, own]) => `${predicate} ${own.text}`)
      .sort()
      .join();
    return [`${name} ${hexOf(hashText(text), 0, 4)}`, inner];
  }
}
