import { BadValue } from '../base/errors.js';
import { pushTo } from '../base/order.js';
import { type Counts, PendingTally, Tally } from '../base/tally.js';
import { int32At } from '../bson/read.js';
import { BsonWriter } from '../bson/write.js';
import type { NamesOfBlock } from '../graph/blank-names.js';
import { Subjects } from '../graph/subjects.js';
import type { InferredModel } from '../model/inferred.js';
import { Plan } from '../model/plan.js';
import type { Settings } from '../model/settings.js';
import { type CollectionPlan, Pending } from '../model/shape.js';
import { BLANK, Block, DAMAGED } from '../rdf/block.js';
import { Assembler } from './assembler.js';
import { type Home, Homes, NO_DOCUMENT } from './homes.js';
import { Vocabulary } from './vocabulary.js';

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

export async function homesFor({ settings, existing, inferred, contextCollection }: AssemblySetup): Promise<Homes> {
  const plan = await Plan.compile(settings, () => undefined);
  plan.bind(existing, inferred);
  return new Homes(plan, await Vocabulary.of(plan), contextCollection);
}

/** The subjects of a block, each with the home that it names for itself, if any. */
export function* rootsOf(
  homes: Homes,
  subjects: Subjects,
  names: NamesOfBlock,
): Generator<[number, string, ReturnType<Homes['of']>]> {
  const { block } = subjects;
  const referred = new Map<number, CollectionPlan>();
  for (const target of new Set(subjects.hasBlankRoots ? homes.vocabulary.referring.values() : [])) {
    const refers = block.memo((iri) => target !== undefined && homes.vocabulary.referring.get(iri) === target);
    for (const triple of subjects.valuesOf(refers)) referred.set(block.blankObject(triple), target!);
  }
  for (const root of subjects.roots) {
    const node = block.has(root, BLANK) ? `_:${names.get(root)}` : block.text(root);
    yield [root, node, homes.of(subjects, root, node, referred.get(root))];
  }
}

/** Turns grouped blocks into documents. The result depends on the task alone, so any thread gives the same. */
export class BlockAssembler {
  private readonly out = new BsonWriter();

  constructor(
    private readonly homes: Homes,
    private readonly setup: AssemblySetup,
  ) {}

  async assemble({ words, findings }: AssemblyTask): Promise<AssembledBlock> {
    const { homes, out } = this;
    const subjects = new Subjects(new Block(words), homes.vocabulary.canonicalPredicate);
    const result: AssembledBlock = { needsSurvey: false, drafts: [], counts: {}, faults: [] };
    if (!findings && subjects.hasBlankRoots) return { ...result, needsSurvey: true };
    const names = findings?.names ?? new Map();
    const [tally, pending] = [new Tally(), new PendingTally()];
    const assembler = new Assembler(homes, subjects, names, out, pending);
    const written = new Map<string, [root: number, start: number][]>();
    const damaged = subjects.block.find(DAMAGED);
    homes.plan.trim();
    out.length = 0;
    for (const [root, node, own] of rootsOf(homes, subjects, names)) {
      if (own === NO_DOCUMENT) continue;
      if (!findings && (!own || own.collection.kind === 'inferred'))
        return { ...result, faults: [], needsSurvey: true };
      const placed = own ? undefined : findings!.placed.get(root);
      const home = placed === undefined ? own : { collection: homes.plan.collection(placed), node };
      for (const start = out.length; ;) {
        try {
          if (damaged >= 0 && subjects.treeOf(root).some((triple) => subjects.block.predicate(triple) === damaged))
            throw new BadValue(
              'a line about a blank node of it could not be read. Mend that line, and load both again.',
            );
          if (this.takes(home, subjects, root, pending) && assembler.document(root, home))
            pushTo(written, home.collection.name, [root, start]);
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
  private takes(home: Home | undefined, subjects: Subjects, root: number, pending: PendingTally): home is Home {
    const { only, excluded, settings } = this.setup;
    const { block } = subjects;
    if (home) {
      const { name } = home.collection;
      if ((only.length === 0 || only.includes(name)) && !excluded.includes(name)) return true;
      pending.add('other-collection', name, subjects.treeOf(root).length);
      return false;
    }
    const predicates = subjects.treeOf(root).map((triple) => block.text(block.predicate(triple)));
    // A triple that was turned round for a @reverse term may have been stored the other way.
    const lost = predicates.filter(
      (predicate) => !predicate.startsWith('^') || !this.homes.vocabulary.forward.has(predicate.slice(1)),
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
