import { BadValue } from '../../base/errors.js';
import { pushTo } from '../../base/order.js';
import { type Counts, PendingTally, Tally } from '../../base/tally.js';
import { int32At } from '../../bson/read.js';
import { BsonWriter } from '../../bson/write.js';
import type { NamesOfBlock } from '../../graph/blank-names.js';
import { Subjects } from '../../graph/subjects.js';
import { Plan } from '../../mapping/plan.js';
import { type DocumentClass, Pending } from '../../mapping/shape.js';
import { Vocabulary } from '../../mapping/vocabulary.js';
import type { InferredModel } from '../../model/inferred.js';
import type { Settings } from '../../model/settings.js';
import { BLANK, Block, DAMAGED } from '../../rdf/blocks/block.js';
import { NO_DOCUMENT, type Placement, Placer } from '../place/placer.js';
import { Assembler } from './assembler.js';

/** All that decides how blocks are assembled, as plain data for threads. */
export interface AssemblySetup {
  settings: Settings;
  existing: string[];
  inferred: InferredModel;
  contextCollection?: string;
  /** The collections to fill; all, if there are none. */
  only: string[];
  excluded: string[];
  stopsAtError: boolean;
}

/** What a survey of the whole input found out about one block. */
export interface Findings {
  names: NamesOfBlock;
  /** The collections of subjects that do not name their own. */
  placed: Map<number, string>;
}

export interface AssemblyTask {
  words: Int32Array;
  findings?: Findings;
}

/** Documents of one collection, back to back, and the terms that they describe. */
export interface Drafts {
  collection: string;
  bytes: Uint8Array;
  roots: number[];
}

export interface AssembledBlock {
  /** The block was left alone, because it cannot be assembled without findings. */
  needsSurvey: boolean;
  drafts: Drafts[];
  counts: Counts;
  faults: { root: number; detail: string; path?: string }[];
}

export async function homesFor({ settings, existing, inferred, contextCollection }: AssemblySetup): Promise<Placer> {
  const plan = await Plan.compile(settings, () => undefined);
  plan.bind(existing, inferred);
  return new Placer(plan, await Vocabulary.of(plan), contextCollection);
}

/** The subjects of a block, each with the placement that it names for itself, if any. */
export function* rootsOf(
  placer: Placer,
  subjects: Subjects,
  names: NamesOfBlock,
): Generator<[number, string, ReturnType<Placer['of']>]> {
  const { block } = subjects;
  const referred = new Map<number, DocumentClass>();
  for (const target of new Set(subjects.hasBlankRoots ? placer.vocabulary.referring.values() : [])) {
    const refers = block.memo((iri) => target !== undefined && placer.vocabulary.referring.get(iri) === target);
    for (const triple of subjects.valuesOf(refers)) referred.set(block.blankObject(triple), target!);
  }
  for (const root of subjects.roots) {
    const node = block.has(root, BLANK) ? `_:${names.get(root)}` : block.text(root);
    yield [root, node, placer.of(subjects, root, node, referred.get(root))];
  }
}

/** Turns grouped blocks into documents. The result depends on the task alone, so any thread gives the same. */
export class BlockAssembler {
  private readonly out = new BsonWriter();

  constructor(
    private readonly placer: Placer,
    private readonly setup: AssemblySetup,
  ) {}

  async assemble({ words, findings }: AssemblyTask): Promise<AssembledBlock> {
    const { placer, out } = this;
    const subjects = new Subjects(new Block(words), placer.vocabulary.canonicalPredicate);
    const result: AssembledBlock = { needsSurvey: false, drafts: [], counts: {}, faults: [] };
    if (!findings && subjects.hasBlankRoots) return { ...result, needsSurvey: true };
    const names = findings?.names ?? new Map();
    const [tally, pending] = [new Tally(), new PendingTally()];
    const assembler = new Assembler(placer, subjects, names, out, pending);
    const written = new Map<string, [root: number, start: number][]>();
    const damaged = subjects.block.find(DAMAGED);
    placer.plan.trim();
    out.length = 0;
    for (const [root, node, own] of rootsOf(placer, subjects, names)) {
      if (own === NO_DOCUMENT) continue;
      if (!findings && (!own || own.collection.kind === 'inferred'))
        return { ...result, faults: [], needsSurvey: true };
      const placed = own ? undefined : findings!.placed.get(root);
      const placement = placed === undefined ? own : { collection: placer.plan.collection(placed), node };
      for (const start = out.length; ;) {
        try {
          if (damaged >= 0 && subjects.treeOf(root).some((triple) => subjects.block.predicate(triple) === damaged))
            throw new BadValue(
              'a line about a blank node of it could not be read. Mend that line, and load both again.',
            );
          if (this.takes(placement, subjects, root, pending) && assembler.document(root, placement))
            pushTo(written, placement.collection.name, [root, start]);
          pending.commit(tally);
        } catch (error) {
          out.length = start;
          pending.discard();
          if (error instanceof Pending) {
            await error.ready;
            continue;
          }
          if (!(error instanceof BadValue)) throw error;
          result.faults.push({ root, detail: error.message, path: error.path });
        }
        break;
      }
      if (this.setup.stopsAtError && result.faults.length > 0) break;
    }
    const drafts = [...written].map(([collection, documents]) =>
      this.collect(collection, documents, written.size === 1),
    );
    return { ...result, drafts, counts: tally.toJSON() };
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
    if (placement) {
      const { name } = placement.collection;
      if ((only.length === 0 || only.includes(name)) && !excluded.includes(name)) return true;
      pending.add('other-collection', name, subjects.treeOf(root).length);
      return false;
    }
    const predicates = subjects.treeOf(root).map((triple) => block.text(block.predicate(triple)));
    // A triple that was turned round for a @reverse term may have been stored the other way.
    const lost = predicates.filter(
      (predicate) => !predicate.startsWith('^') || !this.placer.vocabulary.forward.has(predicate.slice(1)),
    );
    if (lost.length > 0 && settings.unmapped === 'error')
      throw new BadValue(
        'neither its IRI nor its rdf:type is of a class of the model. Give it one, or pass --unmapped skip or keep.',
      );
    for (const predicate of lost) pending.add('no-class', predicate === '=' ? 'owl:sameAs' : predicate);
    return false;
  }

  private collect(collection: string, documents: [number, number][], isAll: boolean): Drafts {
    const { bytes: all } = this.out;
    const roots = documents.map(([root]) => root);
    if (isAll) return { collection, roots, bytes: this.out.take() };
    const bytes = Buffer.allocUnsafeSlow(documents.reduce((sum, [, start]) => sum + int32At(all, start), 0));
    let at = 0;
    for (const [, start] of documents) at += all.copy(bytes, at, start, start + int32At(all, start));
    return { collection, roots, bytes };
  }
}
