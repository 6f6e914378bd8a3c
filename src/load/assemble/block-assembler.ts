import { inTurn } from '../../base/async.js';
import { pushTo } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { Pending, settled } from '../../base/pending.js';
import { PendingTally, Tally, type Counts } from '../../base/tally.js';
import { int32At, type Value } from '../../bson/read.js';
import { BsonWriter } from '../../bson/write.js';
import { Subjects } from '../../graph/subjects.js';
import type { Catalog } from '../../mapping/plan.js';
import type { Join } from '../../mapping/rules/definition.js';
import { ALIAS, type BoundClass } from '../../mapping/shape.js';
import type { Settings } from '../../model/settings.js';
import { reasonOfDamage } from '../../rdf/blocks/bad-terms.js';
import { Block, DAMAGED, isGraphMark } from '../../rdf/blocks/block.js';
import { NO_DOCUMENT, placerOfBlock, type Placement, type Placer } from '../place/placer.js';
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
  /** The key that each link stands for, by `linkKey`: a type byte and BSON, in Latin-1. Absent in the round that collects links. */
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
  /** The links whose keys the block needs, by `linkKey`. */
  sought: string[];
  /** By subject, the computed fields whose triples disagree with its draft. */
  unstored?: Map<number, string[]>;
}

/** A subject that gives no draft. */
export interface Fault {
  root: number;
  detail: string;
  path?: string;
  /** The model's class for it, if its IRI has that form. */
  className?: string;
}

/** A document in the assembler's buffer. */
interface Written {
  bound: BoundClass;
  root: number;
  start: number;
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
    const { names, placed } = findings ?? { names: new Map(), placed: new Map<number, string>() };
    const [tally, pending] = [new Tally(), new PendingTally()];
    const sought = new Set<string>();
    const keyOf = (join: Join, iri: string): Value | undefined => {
      const text = links ? links.get(linkKey(join, iri)) : void sought.add(linkKey(join, iri));
      return text === undefined ? undefined : { type: text.charCodeAt(0), bytes: Buffer.from(text.slice(1), 'latin1') };
    };
    const assembler = new Assembler(placer, subjects, names, out, pending, { keyOf, isSeeking: !links });
    const written = new Map<BoundClass, Written[]>();
    const damaged = subjects.block.find(DAMAGED);

    out.length = 0;
    const { nodeOf, place } = placerOfBlock(placer, subjects, names);
    for (const root of subjects.roots) {
      const node = nodeOf(root);
      const selfPlaced = place(root, node);
      const damage = damaged < 0 ? undefined : reasonOfDamage(subjects.block, subjects.treeOf(root), damaged);
      if (damage !== undefined) result.faults.push({ root, detail: damage });
      if (selfPlaced === NO_DOCUMENT || damage !== undefined) continue;
      if (!findings && (!selfPlaced || selfPlaced.bound.isInferred))
        return { ...result, faults: [], needsSurvey: true };
      const surveyed = selfPlaced ? undefined : placed.get(root);
      const placement = surveyed === undefined ? selfPlaced : { bound: placer.plan.classOf(surveyed), node };
      const start = out.length;
      const undo = (): void => {
        out.length = start;
        pending.discard();
        assembler.unstored.delete(root);
      };
      const write = (): void => {
        undo();
        if (!placement) this.countUnplaced(subjects, root, pending);
        else
          for (const made of this.writeDocuments(assembler, root, placement, pending))
            pushTo(written, made.bound, made);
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
        result.faults.push(faultOf(error, root, node, placement));
      }
    }
    const drafts = [...written].map(([bound, documents]) => this.collect(bound, documents, written.size === 1));
    return { ...result, drafts, sought: [...sought], unstored: assembler.unstored, counts: tally.toJSON() };
  }

  /** Writes a document for each class of a subject that the options select. */
  private writeDocuments(assembler: Assembler, root: number, first: Placement, pending: PendingTally): Written[] {
    const { only, excluded } = this.setup;
    const placements = first.others ? [first, ...first.others] : [first];
    const classes = placements.map(({ bound }) => bound);
    const made: Written[] = [];
    for (const placement of placements) {
      const { collection } = placement.bound;
      const start = this.out.length;
      if ((only.length > 0 && !only.includes(collection)) || excluded.includes(collection))
        pending.add('other-collection', collection, predicatesOf(assembler.subjects, root).length);
      else if (assembler.document(root, placement, classes)) made.push({ bound: placement.bound, root, start });
    }
    return made;
  }

  /** Counts the triples of a subject that fits no class. */
  private countUnplaced(subjects: Subjects, root: number, pending: PendingTally): void {
    const { block } = subjects;
    // A triple that was turned round for a @reverse term may have been stored the other way.
    const lost = predicatesOf(subjects, root).filter(
      (predicate) => !predicate.startsWith('^') || !this.placer.vocabulary.forward.has(predicate.slice(1)),
    );
    if (lost.length > 0 && this.setup.settings.unmapped === 'error')
      throw new BadValue(
        'neither its IRI nor its rdf:type is of a class of the model. Give it one, or pass --unmapped skip or keep.',
      );
    for (const type of lost.length > 0 ? subjects.typesOf(root) : []) pending.add('other-class', block.text(type));
    for (const predicate of lost) pending.add('no-class', predicate === ALIAS ? 'owl:sameAs' : predicate);
  }

  private collect(bound: BoundClass, documents: Written[], isOnlyClass: boolean): Drafts {
    const { collection } = bound;
    const classIndex = this.placer.plan.classesOf(collection).indexOf(bound);
    const { bytes: all } = this.out;
    const roots = documents.map(({ root }) => root);
    if (isOnlyClass) return { collection, classIndex, roots, bytes: this.out.take() };
    const bytes = Buffer.allocUnsafeSlow(documents.reduce((sum, { start }) => sum + int32At(all, start), 0));
    let at = 0;
    for (const { start } of documents) at += all.copy(bytes, at, start, start + int32At(all, start));
    return { collection, classIndex, roots, bytes };
  }
}

function predicatesOf(subjects: Subjects, root: number): string[] {
  const { block } = subjects;
  const predicates = subjects.treeOf(root).map((triple) => block.text(block.predicate(triple)));
  return predicates.filter((predicate) => !isGraphMark(predicate));
}

function faultOf({ message, path }: BadValue, root: number, node: string, placement?: Placement): Fault {
  const { definition, template } = placement?.bound ?? {};
  return { root, detail: message, path, className: template?.matches(node) ? definition?.name : undefined };
}
