import { breathe, type Warn } from '../../base/hooks.js';
import { BlankNames, type NamesOfBlock } from '../../graph/blank-names.js';
import type { BlockStore } from '../../graph/block-store.js';
import { Subjects } from '../../graph/subjects.js';
import { Inference } from '../../mapping/infer/infer.js';
import type { NamingRules } from '../../mapping/infer/naming.js';
import type { Buckets } from '../../spill/buckets.js';
import { NO_DOCUMENT, placerOfBlock, type Placer } from './placer.js';
import type { StoredNodes } from './stored-nodes.js';

/** What a survey of the whole input found out about one block. */
export interface Findings {
  names: NamesOfBlock;
  /** The collections of subjects that do not name their own. */
  placed: Map<number, string>;
}

/**
 * Decides what only the whole input can tell: names for the blank nodes that are documents, collections for the subjects
 * that name none, and the inferred model. A dump needs none of that, so only the blocks that do are surveyed.
 */
export class Survey {
  readonly inference: Inference;
  private readonly names: BlankNames;
  /** To each block: pairs of a term and an index into `collections`. */
  private readonly placed: Buckets;
  private readonly collections: string[] = [];

  constructor(
    private readonly blocks: BlockStore,
    private readonly placer: Placer,
    private readonly warn: Warn,
    naming: NamingRules,
  ) {
    this.inference = new Inference(placer.plan.catalog.inferred, naming);
    this.names = new BlankNames(blocks);
    this.placed = blocks.mailboxes();
  }

  /** `taken` are collections that an inferred model must not adopt. Without `stored`, no stored document is looked up. */
  async run(blockNumbers: number[], taken: Set<string>, stored?: StoredNodes): Promise<void> {
    const { placer, inference, names } = this;
    await this.each(blockNumbers, (subjects, number, textOf) => {
      names.survey(subjects, number);
      if (!placer.infers) return;
      const { nodeOf, place } = placerOfBlock(placer, subjects, new Map());
      for (const root of subjects.roots) {
        const placement = place(root);
        if (placement === NO_DOCUMENT) continue;
        if (placement) taken.add(placement.bound.collection);
        else {
          const types = subjects.typesOf(root).map(textOf);
          inference.countClasses(types);
          if (types.length === 1 && types[0].includes('/schema/')) this.checkBase(nodeOf(root), types[0]);
        }
      }
    });
    await names.resolve();
    inference.chooseCollections(taken, this.warn);
    if (!placer.infers && (!stored || stored.isEmpty)) return;

    await this.each(blockNumbers, async (subjects, number, textOf) => {
      const { nodeOf, place } = placerOfBlock(placer, subjects, names.of(number));
      const roots = subjects.roots.map((root) => ({ root, placement: place(root) }) as const);
      const located =
        stored?.isEmpty === false
          ? await stored.locate(roots.filter(({ placement }) => !placement).map(({ root }) => nodeOf(root)))
          : undefined;
      for (const { root, placement } of roots) {
        if (placement === NO_DOCUMENT) continue;
        const found = placement?.bound.collection ?? located?.get(nodeOf(root));
        const collection =
          found ?? (placer.infers ? inference.collectionOf(subjects.typesOf(root).map(textOf)) : undefined);
        if (collection === undefined) continue;
        if (!placement) this.place(number, root, collection);
        if (found === undefined || placer.plan.classOf(found).isInferred)
          inference.survey(subjects, root, collection, textOf);
      }
    });
  }

  findingsOf(number: number): Findings {
    const placed = new Map<number, string>();
    const mail = this.placed.load(number);
    for (let at = 0; at < mail.length; at += 2) placed.set(mail[at], this.collections[mail[at + 1]]);
    return { names: this.names.of(number), placed };
  }

  private place(number: number, root: number, collection: string): void {
    const { placed, collections } = this;
    if (!collections.includes(collection)) collections.push(collection);
    const at = placed.reserve(number, 2);
    placed.words[at] = root;
    placed.words[at + 1] = collections.indexOf(collection);
  }

  private checkBase(node: string, type: string): void {
    const [, base, collection] = /^(.+)\/api\/([^/]+)\/[^/]+$/.exec(node) ?? [];
    if (type !== `${base}/schema/${collection}` || base === this.placer.plan.settings.base) return;
    this.warn(
      'other-base',
      `this looks like a dump made with --base ${base}. Pass that, or it is loaded as foreign RDF.`,
    );
  }

  private async each(
    blockNumbers: number[],
    visit: (subjects: Subjects, number: number, textOf: (term: number) => string) => void | Promise<void>,
  ): Promise<void> {
    for (const number of blockNumbers) {
      const block = this.blocks.get(number);
      await visit(
        new Subjects(block, this.placer.vocabulary.canonicalPredicate),
        number,
        block.memo((text) => text),
      );
      await breathe(this.blocks.scratch.signal);
    }
  }
}
