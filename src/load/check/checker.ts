import { asBuffer } from '../../base/bytes.js';
import { toArray } from '../../base/collections.js';
import { BadValue, MjldError, unlessBad } from '../../base/errors.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { elementsOf, fieldOf, int32At, stringAt, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { parseJson } from '../../io/json.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import { isOfClass, type BoundClass } from '../../mapping/shape.js';
import { mergeDocuments } from '../../mapping/update/merge.js';
import { inGraphOf } from '../../mapping/update/named-graphs.js';
import { asNewDocument } from '../../mapping/update/new-document.js';
import { warnOfUpdate, type Updated } from '../../mapping/update/update.js';
import { isDemanding } from '../../mapping/update/validate.js';
import { asKey } from '../../spill/lookup.js';
import { Sorter } from '../../spill/sorter.js';
import type { AssembledBlock, Drafts, Fault } from '../assemble/block-assembler.js';
import { idIn } from '../ids.js';
import type { LoadRun } from '../job.js';
import { Claims } from './claims.js';
import { draftsOf, findByNodes, withEntry, type Draft, type DraftSink } from './draft.js';
import { HeldStatements, type Comparison } from './held.js';
import type { LinkTargets } from './link-targets.js';
import { checkDocument, combineDrafts, reconcile, writersOf, type Pair } from './reconcile.js';
import { Spool, type CheckedDraft } from './spool.js';

/** The drafts of a shared collection that are checked together. */
const SHARED_BATCH = 1000;

/** Hears that the spool has got more documents of a collection. */
export type OnSpooled = (spool: Spool, collection: string, plan: Plan) => void;

/** Compares drafts with what is stored and with each other, so that every fault is known before the first write. */
export class Checker implements DraftSink {
  readonly spool: Spool;
  private readonly claims: Claims;
  /** Stored in every document, under `@context`. */
  private readonly context?: Value;
  /** Drafts that another class may add to, by collection and `_id`. */
  private shared?: Sorter;
  private held?: HeldStatements;

  constructor(
    private readonly run: LoadRun,
    private readonly targets: LinkTargets,
    private readonly onSpooled?: OnSpooled,
  ) {
    const { embeddedContext, context } = run.placer.plan.settings;
    this.claims = new Claims(run);
    this.spool = new Spool(run.blocks.scratch);
    if (!embeddedContext || !context) return;
    const json = parseJson(JSON.stringify(context.context), 'the context');
    this.context = buildValue((out) => writeExtendedJson(out, json, true));
  }

  get collections(): Iterable<string> {
    return this.spool.outcomes.keys();
  }

  linksOf(block: number): Map<string, string> | undefined {
    return this.targets.linksOf(block);
  }

  async prepare(assembled: AssembledBlock, block: number, plan: Plan): Promise<() => Promise<void>> {
    const { run, context } = this;
    const [faults, groups] = await this.forgive(assembled.faults, block, plan);
    const fresh: Drafts[] = [];
    for (const packed of assembled.drafts) {
      const kind = run.store.collections.get(packed.collection)?.kind ?? 'collection';
      if (kind !== 'collection') throw notLoadable(packed.collection, kind);
      if (await this.areNewAndFinal(packed, plan)) {
        fresh.push(packed);
        continue;
      }
      const drafts = await draftsOf(run, plan, packed, block);
      if (context) for (const draft of drafts) draft.bytes = withEntry(draft.bytes, '@context', context);
      await this.findWhatIsHeld(drafts, block, plan, assembled.unstored);
      groups.push(drafts);
    }
    return async () => {
      for (const { root, detail, path } of faults) run.rejects.addSubject({ block, root }, detail, path);
      run.tally.addAll(assembled.counts);
      // A stored document may have the private fields that a value was computed from.
      for (const { origin, isHeld } of assembled.unstored?.size ? groups.flat() : [])
        for (const name of (!isHeld && assembled.unstored?.get(origin.root)) || []) run.tally.add('unstored', name);
      for (const packed of fresh) this.takeWhole(packed, block, plan);
      for (const drafts of groups) {
        const { classes } = plan.feedsOf(drafts[0].bound.collection)[0];
        if (classes.length > 1) for (const draft of drafts) this.defer(draft, plan);
        else
          await this.check(
            drafts.map((draft) => [draft]),
            plan,
          );
      }
    };
  }

  /** Whether some drafts meet no stored document, and no model has a rule or a default for them. */
  private async areNewAndFinal({ collection }: Drafts, plan: Plan): Promise<boolean> {
    const { job, store } = this.run;
    const bound = plan.classOf(collection);
    if (bound.definition || isDemanding(bound) || this.context || this.keepsIds(collection)) return false;
    return job.drop || !(await store.hasDocuments(collection));
  }

  /** Spools drafts as they lie, without an object for each. */
  private takeWhole({ collection, bytes, roots }: Drafts, block: number, plan: Plan): void {
    const origins = new Int32Array(2 * roots.length).fill(block);
    const bound = plan.classOf(collection);
    const documents = asBuffer(bytes);
    for (let index = 0, at = 0; index < roots.length; index++, at += int32At(bytes, at)) {
      origins[2 * index + 1] = roots[index];
      this.claims.addId(bound, fieldOf(documents, '_id', at)!, { block, root: roots[index] }, 'inserted');
    }
    this.spool.addRun(collection, 'inserted', bytes, origins);
    this.onSpooled?.(this.spool, collection, plan);
  }

  private keepsIds(collection: string): boolean {
    const { job, store } = this.run;
    return job.mode === 'mirror' || Boolean(store.collections.get(collection)?.options.capped);
  }

  async finish(): Promise<void> {
    const { plan } = this.run.placer;
    let batch: Draft[][] = [];
    let [previous, group]: [string?, Draft[]?] = [];
    for (const { key, value } of this.shared?.sorted() ?? []) {
      const draft = unpackDraft(value, plan);
      if (key === previous && group?.every(({ bound }) => plan.rootOf(bound) !== plan.rootOf(draft.bound))) {
        group.push(draft);
        continue;
      }
      if (batch.length >= SHARED_BATCH || (group && group[0].bound.collection !== draft.bound.collection)) {
        await this.check(batch, plan);
        batch = [];
      }
      batch.push((group = [draft]));
      previous = key;
    }
    if (batch.length > 0) await this.check(batch, plan);
    await this.claims.settle(this.spool);
  }

  private defer(draft: Draft, plan: Plan): void {
    this.shared ??= new Sorter(this.run.blocks.scratch);
    this.shared.add(`${asKey(draft.bound.collection)}\0${sortKey(idIn(draft.bytes))}`, packDraft(draft, plan));
  }

  /** Without a model or a context, a draft holds all that its triples do, so there is nothing to compare. */
  private heldStatements({ definition, context }: BoundClass, plan: Plan): HeldStatements | undefined {
    const { mode, drop } = this.run.job;
    if (!(definition ?? context) || plan.settings.lossless || mode === 'replace' || drop) return undefined;
    return (this.held ??= new HeldStatements(this.run, plan, this.targets));
  }

  private isHeld({ saysAll, saysSame }: Comparison): boolean {
    return this.run.job.mode === 'mirror' ? saysSame : saysAll;
  }

  /** Notes in each draft which of its stored fields have the triples that the input states. */
  private async findWhatIsHeld(
    drafts: Draft[],
    block: number,
    plan: Plan,
    unstored?: Map<number, unknown>,
  ): Promise<void> {
    const [{ bound }] = drafts;
    const differing = drafts.filter(
      ({ stored, bytes, origin }) => stored.length === 1 && (!stored[0].equals(bytes) || unstored?.has(origin.root)),
    );
    const held = differing.length > 0 && this.heldStatements(bound, plan);
    if (!held) return;
    // Most often the stored document only has private fields besides those of the draft, which is quick to see.
    const isPlainMerge = this.run.job.mode === 'merge' && bound.definition && !bound.reshape && !bound.keepsGraphs;
    for (const draft of isPlainMerge ? differing : []) {
      const [stored] = draft.stored;
      draft.isHeld = isOfClass(bound, stored) && mergeDocuments(stored, draft.bytes, bound.shape).equals(stored);
    }
    const changing = differing.filter(({ isHeld }) => !isHeld);
    const pairs = changing.map(({ origin, stored }) => ({ root: origin.root, stored: stored[0] }));
    (await held.compare(bound, block, pairs)).forEach((comparison, index) => {
      const draft = changing[index];
      const [stored] = draft.stored;
      const isInSameGraph = !bound.keepsGraphs || unlessBad(() => inGraphOf(stored, draft.bytes)) === stored;
      Object.assign(draft, { isHeld: isInSameGraph && this.isHeld(comparison), unchanged: comparison.unchanged });
    });
  }

  /** A subject that cannot be assembled is no fault if its stored document says the same. Returns the others, and drafts for those. */
  private async forgive(faults: Fault[], block: number, plan: Plan): Promise<[Fault[], Draft[][]]> {
    const { store, blocks } = this.run;
    const groups: Draft[][] = [];
    for (const className of new Set(faults.flatMap((fault) => fault.className ?? []))) {
      const bound = plan.classNamed(className);
      const held = (await store.hasDocuments(bound.collection)) && this.heldStatements(bound, plan);
      if (!held) continue;
      const texts = blocks.get(block);
      const roots = faults.filter((fault) => fault.className === className).map(({ root }) => root);
      const found = await findByNodes(
        this.run,
        plan,
        bound,
        roots.map((root) => texts.text(root)),
      );
      const pairs = roots.flatMap((root) => toArray(found.get(texts.text(root))).map((stored) => ({ root, stored })));
      const drafts = (await held.compare(bound, block, pairs)).flatMap((comparison, index): Draft[] => {
        const [{ root, stored }, { unchanged }] = [pairs[index], comparison];
        const draft = { bound, origin: { block, root }, bytes: stored, stored: [stored], isHeld: true, unchanged };
        return this.isHeld(comparison) ? [draft] : [];
      });
      if (drafts.length > 0) groups.push(drafts);
    }
    const forgiven = new Set(groups.flat().map(({ origin }) => origin.root));
    return [faults.filter(({ root }) => !forgiven.has(root)), groups];
  }

  /** Whether the drafts of a document leave the stored one as it is, as far as can be told without an update. */
  private isUnchanged(group: Draft[], stored: Buffer, plan: Plan): boolean {
    const { job, rejects } = this.run;
    const [{ bound }] = group;
    // A line about it was rejected, and a mirror would take that line's value away.
    if (rejects.isAbout(bound, stored)) return true;
    if (!group.every(({ isHeld, bytes }) => isHeld || stored.equals(bytes))) return false;
    // A mirror takes a document out of a class that the input does not give it.
    if (job.mode !== 'mirror' || !group.some(({ isHeld }) => isHeld)) return true;
    const nodes = (writers: BoundClass[]): number =>
      new Set(writers.map((writer) => unlessBad(() => nodeOfDocument(writer, stored)))).size;
    return nodes(writersOf(plan, bound.collection, stored)) <= nodes(group.map((draft) => draft.bound));
  }

  /** Each group is the drafts of one document, and all are of one collection. */
  private async check(groups: Draft[][], plan: Plan): Promise<void> {
    const { job } = this.run;
    const { collection } = groups[0][0].bound;
    const checked: CheckedDraft[] = [];
    const changing: (Pair & { group: Draft[] })[] = [];
    for (const group of groups)
      this.rejectOnFault(group, () => {
        const [{ bound, origin, stored: all, bytes }] = group;
        const [stored, another] = all;
        if (another) throw new BadValue(`${all.length} documents of ${collection} have its key. Remove all but one.`);
        if (stored && this.isUnchanged(group, stored, plan))
          return checked.push({ bound, origin, bytes, outcome: 'unchanged' });
        const combined = combineDrafts(group);
        if (stored) return changing.push({ ...combined, stored, group });
        const document = asNewDocument(combined.stated.writers, combined.stated.bytes);
        for (const draft of group) checkDocument(draft.bound, document);
        checked.push({ bound, origin, bytes: document, outcome: 'inserted' });
      });
    (await reconcile(plan, collection, changing, job.mode, this.targets)).forEach((result, index) =>
      this.rejectOnFault(changing[index].group, () => checked.push(this.accept(changing[index], result, plan))),
    );
    for (const draft of checked) this.claims.add(draft, draft.outcome);
    this.spool.add(collection, checked);
    this.onSpooled?.(this.spool, collection, plan);
    if (this.keepsIds(collection))
      this.spool.addIds(
        collection,
        checked.map(({ bytes }) => idIn(bytes)),
      );
  }

  private accept(
    { group, stored, stated }: Pair & { group: Draft[] },
    result: Updated | BadValue,
    plan: Plan,
  ): CheckedDraft {
    if (result instanceof BadValue) throw result;
    const [{ bound, origin }] = group;
    const { bytes } = stated;
    if (result.bytes === stored) return { bound, origin, bytes, outcome: 'unchanged' };
    for (const draft of group) checkDocument(draft.bound, result.bytes);
    for (const { kind, path, count } of result.notes)
      if (kind !== 'in-doubt') this.run.tally.add(kind, `${bound.collection}.${path}`, count);
    warnOfUpdate(plan, bound.collection, stored, result, this.run.job.warn);
    return { bound, origin, bytes, outcome: 'updated', change: { stored, next: result.bytes } };
  }

  private rejectOnFault(group: Draft[], work: () => unknown): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      for (const { origin } of group) this.run.rejects.addSubject(origin, error.message, error.path);
    }
  }
}

function packDraft({ bound, origin, bytes, stored, isHeld, unchanged }: Draft, plan: Plan): Buffer {
  const about = { name: plan.bound(bound).definition.name, origin, isHeld, unchanged, isStored: bytes === stored[0] };
  return toValue([JSON.stringify(about), ...[bytes, ...stored].map(asDocument)]).bytes;
}

function unpackDraft(packed: Buffer, plan: Plan): Draft {
  const [about, draft, ...others] = elementsOf(packed);
  const { name, isStored, ...rest } = JSON.parse(stringAt(about.bytes));
  const stored = others.map(({ bytes }) => bytes);
  return { ...rest, bound: plan.classNamed(name), bytes: isStored ? stored[0] : draft.bytes, stored };
}

function notLoadable(name: string, kind: string): MjldError {
  const problem = `${name} is a ${kind === 'view' ? 'view' : 'time series'}, which cannot be loaded into`;
  return new MjldError('target', `${problem}. Use another database, or --exclude-collection ${name}.`);
}
