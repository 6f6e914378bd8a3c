import { inTurn } from '../../base/async.js';
import { pushTo } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { Pending, settled } from '../../base/pending.js';
import { PendingTally, Tally, type Counts } from '../../base/tally.js';
import { int32At, type Value } from '../../bson/read.js';
import { BsonWriter } from '../../bson/write.js';
import { Subjects } from '../../graph/subjects.js';
import type { ModelClass } from '../../mapping/compile/model.js';
import type { Catalog } from '../../mapping/plan.js';
import type { Join } from '../../mapping/reshape/step.js';
import { ALIAS, type BoundClass } from '../../mapping/shape.js';
import type { Settings } from '../../model/settings.js';
import { reasonOfDamage } from '../../rdf/blocks/bad-terms.js';
import { Block, DAMAGED, isGraphMark } from '../../rdf/blocks/block.js';
import { NO_DOCUMENT, rootsOf, type Placement, type Placer } from '../place/placer.js';
import type { Findings } from '../place/survey.js';
import { Assembler } from './assembler.js';

/** All that decides how blocks are assembled, as plain data for threads. */
export interface AssemblySetup {
  settings: Settings;
  catalog: Catalog;
  contextCollection?: string;
  /** The collections to fill; all, if there are none. */
  only: string[];
  excluded: string[];
}

export interface AssemblyTask {
  words: Int32Array;
  findings?: Findings;
  /** The keys that links stand for, by `linkKey`, each as BSON in Latin-1 after its type. Absent while they are sought. */
  links?: Map<string, string>;
}

export function linkKey(join: Join, iri: string): string {
  return join.id + iri;
}

/** Documents of one class, back to back, and the terms that they describe. */
export interface Drafts {
  collection: string;
  /** Which of the collection's classes. */
  classIndex: number;
  bytes: Uint8Array;
  roots: number[];
}

export interface AssembledBlock {
  /** The block was left alone, because it cannot be assembled without findings. */
  needsSurvey: boolean;
  drafts: Drafts[];
  counts: Counts;
  faults: Fault[];
  /** The links that it asked for, by `linkKey`. */
  sought: string[];
}

/** A subject that gives no draft. */
export interface Fault {
  root: number;
  detail: string;
  path?: string;
  /** The model's class for it, if its IRI has that form. */
  className?: string;
}

/** Turns grouped blocks into documents. The result depends on the task alone, so any thread gives the same. */
export class BlockAssembler {
  private readonly out = new BsonWriter();

  constructor(
    private readonly placer: Placer,
    private readonly setup: AssemblySetup,
  ) {}

  /** The assembler may wait for a context, and must not start another block meanwhile. */
  readonly assemble = inTurn((task: AssemblyTask) => this.assembleBlock(task));

  private async assembleBlock({ words, findings, links }: AssemblyTask): Promise<AssembledBlock> {
    const { placer, out } = this;
    const subjects = new Subjects(new Block(words), placer.vocabulary.canonicalPredicate);
    const result: AssembledBlock = { needsSurvey: false, drafts: [], counts: {}, faults: [], sought: [] };
    if (!findings && subjects.hasBlankRoots) return { ...result, needsSurvey: true };
    const names = findings?.names ?? new Map();
    const [tally, pending] = [new Tally(), new PendingTally()];
    const sought = new Set<string>();
    const keyOf = (join: Join, iri: string): Value | undefined => {
      const text = links ? links.get(linkKey(join, iri)) : void sought.add(linkKey(join, iri));
      return text === undefined ? undefined : { type: text.charCodeAt(0), bytes: Buffer.from(text.slice(1), 'latin1') };
    };
    const assembler = new Assembler(placer, subjects, names, out, pending, { keyOf, isSeeking: !links });
    const written = new Map<BoundClass, [root: number, start: number][]>();
    const damaged = subjects.block.find(DAMAGED);

    out.length = 0;
    for (const [root, node, own] of rootsOf(placer, subjects, names)) {
      const damage = damaged < 0 ? undefined : reasonOfDamage(subjects.block, subjects.treeOf(root), damaged);
      if (damage !== undefined) result.faults.push({ root, detail: damage });
      if (own === NO_DOCUMENT || damage !== undefined) continue;
      if (!findings && (!own || own.bound.isInferred)) return { ...result, faults: [], needsSurvey: true };
      const placed = own ? undefined : findings!.placed.get(root);
      const placement = placed === undefined ? own : { bound: placer.plan.classOf(placed), node };
      const start = out.length;
      const undo = (): void => {
        out.length = start;
        pending.discard();
      };
      const write = (): void => {
        undo();

        const all = placement?.others ? [placement, ...placement.others] : [placement];
        const classes = placement ? all.map((own) => own!.bound) : [];
        const made: [BoundClass, number][] = [];
        for (const own of all) {
          const at = out.length;
          if (this.takes(own, subjects, root, pending) && assembler.document(root, own, classes))
            made.push([own.bound, at]);
        }
        for (const [bound, at] of made) pushTo(written, bound, [root, at]);
        pending.commit(tally);
      };
      try {
        try {
          write();
        } catch (error) {
          if (!(error instanceof Pending)) throw error;
          await settled(write);
        }
      } catch (error) {
        undo();
        if (!(error instanceof BadValue)) throw error;
        const { model, template } = (placement?.bound ?? {}) as Partial<ModelClass>;
        result.faults.push({
          root,
          detail: error.message,
          path: error.path,
          className: template?.matches(node) ? model?.name : undefined,
        });
      }
    }
    const drafts = [...written].map(([bound, documents]) => this.collect(bound, documents, written.size === 1));
    return { ...result, drafts, sought: [...sought], counts: tally.toJSON() };
  }

  /** Counts the triples of a subject that is left out. */
  private takes(
    placement: Placement | undefined,
    subjects: Subjects,
    root: number,
    pending: PendingTally,
  ): placement is Placement {
    const { only, excluded, settings } = this.setup;
    const { block } = subjects;
    const predicatesOf = (): string[] =>
      subjects
        .treeOf(root)
        .map((triple) => block.text(block.predicate(triple)))
        .filter((predicate) => !isGraphMark(predicate));
    if (placement) {
      const name = placement.bound.collection;
      if ((only.length === 0 || only.includes(name)) && !excluded.includes(name)) return true;
      pending.add('other-collection', name, predicatesOf().length);
      return false;
    }

    // A triple that was turned round for a @reverse term may have been stored the other way.
    const lost = predicatesOf().filter(
      (predicate) => !predicate.startsWith('^') || !this.placer.vocabulary.forward.has(predicate.slice(1)),
    );
    if (lost.length > 0 && settings.unmapped === 'error')
      throw new BadValue(
        'neither its IRI nor its rdf:type is of a class of the model. Give it one, or pass --unmapped skip or keep.',
      );
    for (const type of lost.length > 0 ? subjects.typesOf(root) : []) pending.add('other-class', block.text(type));
    for (const predicate of lost) pending.add('no-class', predicate === ALIAS ? 'owl:sameAs' : predicate);
    return false;
  }

  private collect(bound: BoundClass, documents: [number, number][], isAll: boolean): Drafts {
    const { collection } = bound;
    const classIndex = this.placer.plan.classesOf(collection).indexOf(bound);
    const { bytes: all } = this.out;
    const roots = documents.map(([root]) => root);
    if (isAll) return { collection, classIndex, roots, bytes: this.out.take() };
    const bytes = Buffer.allocUnsafeSlow(documents.reduce((sum, [, start]) => sum + int32At(all, start), 0));
    let at = 0;
    for (const [, start] of documents) at += all.copy(bytes, at, start, start + int32At(all, start));
    return { collection, classIndex, roots, bytes };
  }
}
