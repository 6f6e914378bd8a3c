import { BadValue, MjldError, unlessBad } from '../../base/errors.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { entriesOf, setEntry, storedAt } from '../../bson/paths.js';
import { elementsOf, numberOf, stringAt, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { parseJson } from '../../io/json.js';
import { inGraphOf } from '../../mapping/update/named-graphs.js';
import { settled } from '../../base/pending.js';
import type { Plan } from '../../mapping/plan.js';
import type { BoundClass } from '../../mapping/shape.js';
import { asKey } from '../../spill/lookup.js';
import { Sorter } from '../../spill/sorter.js';
import type { AssembledBlock, Fault } from '../assemble/block-assembler.js';
import type { LoadRun } from '../job.js';
import { Claims } from './claims.js';
import { draftsOf, findByNodes, withEntry, type Draft, type DraftSink } from './draft.js';
import { HeldStatements } from './held.js';
import { checkDocument, completeDraft, idIn, reconcile } from './reconcile.js';
import { Spool, type Outcome } from './spool.js';

/** The drafts of a shared collection that are checked together. */
const SHARED_BATCH = 1000;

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
    private readonly targets: Pick<DraftSink, 'linksOf'>,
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
    for (const packed of assembled.drafts) {
      const kind = run.store.collections.get(packed.collection)?.kind ?? 'collection';
      if (kind !== 'collection') throw notLoadable(packed.collection, kind);
      const drafts = await draftsOf(run, plan, packed, block);
      if (context) for (const draft of drafts) draft.bytes = withEntry(draft.bytes, '@context', context);
      await this.keepWhatIsHeld(drafts, block, plan);
      groups.push(drafts);
    }
    return async () => {
      for (const { root, detail, path } of faults) run.rejects.addSubject({ block, root }, detail, path);
      run.tally.addAll(assembled.counts);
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

  async finish(): Promise<void> {
    const { plan } = this.run.placer;
    let batch: Draft[][] = [];
    let previous: string | undefined;
    for (const { key, value } of this.shared?.sorted() ?? []) {
      const [name, block, root, bytes, ...stored] = elementsOf(value);
      const bound = plan.classNamed(stringAt(name.bytes));
      const draft = {
        bound,
        origin: { block: numberOf(block), root: numberOf(root) },
        bytes: bytes.bytes,
        stored: stored.map((document) => document.bytes),
      };
      const sameId = key === previous ? batch.at(-1) : undefined;
      if (sameId?.every((other) => plan.rootOf(other.bound) !== plan.rootOf(bound))) {
        sameId.push(draft);
        continue;
      }
      if (batch.length >= SHARED_BATCH || (batch.length > 0 && batch[0][0].bound.collection !== bound.collection)) {
        await this.check(batch, plan);
        batch = [];
      }
      batch.push([draft]);
      previous = key;
    }
    if (batch.length > 0) await this.check(batch, plan);
    await this.claims.settle(this.spool);
  }

  private defer({ bound, origin, bytes, stored }: Draft, plan: Plan): void {
    const { name } = plan.bound(bound).definition;
    this.shared ??= new Sorter(this.run.blocks.scratch);
    this.shared.add(
      `${asKey(bound.collection)}\0${sortKey(idIn(bytes))}`,
      toValue([name, origin.block, origin.root, ...[bytes, ...stored].map(asDocument)]).bytes,
    );
  }

  private heldStatements({ definition }: BoundClass, plan: Plan): HeldStatements | undefined {
    const { mode, drop } = this.run.job;
    if (!definition || plan.settings.lossless || mode === 'replace' || drop) return undefined;
    return (this.held ??= new HeldStatements(this.run, plan));
  }

  /** Puts into each draft the stored fields whose triples are those that the input states. */
  private async keepWhatIsHeld(drafts: Draft[], block: number, plan: Plan): Promise<void> {
    const { bound } = drafts[0];
    const held = drafts.some(({ stored }) => stored.length > 0) && this.heldStatements(bound, plan);
    if (!held) return;
    const differs = ({ stored: [stored, another], bytes }: Draft): boolean =>
      stored &&
      !another &&
      !stored.equals(bytes) &&
      unlessBad(() => reconcile([bound], stored, bytes, this.run.job.mode) ?? false) !== false;
    const changing = await settled(() => drafts.filter(differs));
    if (changing.length === 0) return;
    const comparisons = await held.compare(
      bound,
      block,
      changing.map(({ origin, stored }) => ({ root: origin.root, stored: stored[0] })),
    );
    comparisons.forEach(({ isSame, kept }, index) => {
      const draft = changing[index];
      const [stored] = draft.stored;
      const entries = entriesOf(draft.bytes);
      for (const path of kept) unlessBad(() => setEntry(entries, path, storedAt(stored, path)));
      const same = bound.keepsGraphs ? unlessBad(() => inGraphOf(stored, draft.bytes)) : stored;
      draft.bytes = (isSame && same) || toValue(entries).bytes;
    });
  }

  /**
   * A subject that cannot be assembled is no fault if its stored document gives the same triples.
   * Returns the faults that remain, and drafts that leave those stored documents unchanged.
   */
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
        store,
        plan,
        bound,
        roots.map((root) => texts.text(root)),
      );
      const pairs = roots.flatMap((root) => {
        const stored = found.get(texts.text(root));
        return stored ? [{ root, stored }] : [];
      });
      const comparisons = pairs.length > 0 ? await held.compare(bound, block, pairs) : [];
      const same = pairs.filter((_, index) => comparisons[index].isSame);
      if (same.length > 0)
        groups.push(
          same.map(({ root, stored }) => ({ bound, origin: { block, root }, bytes: stored, stored: [stored] })),
        );
    }
    const forgiven = new Set(groups.flat().map(({ origin }) => origin.root));
    return [faults.filter(({ root }) => !forgiven.has(root)), groups];
  }

  /** Each group is the drafts of one document, and all are of one collection. */
  private async check(groups: Draft[][], plan: Plan): Promise<void> {
    const { job, rejects, store } = this.run;
    const { collection } = groups[0][0].bound;
    const classes = plan.classesOf(collection);
    const checked: (Draft & { outcome: Outcome })[] = [];
    for (const group of groups) {
      const [first] = group;
      const [stored] = first.stored;
      try {
        if (first.stored.length > 1)
          throw new BadValue(`${first.stored.length} documents of ${collection} have its key. Remove all but one.`);
        // If a line about the subject was rejected, the document stays as it is: a mirror would delete that line's value.
        const bytes = stored && rejects.isAbout(first.bound, stored) ? stored : completeDraft(group, stored, job.mode);
        const next = stored
          ? !stored.equals(bytes) && (await settled(() => reconcile(classes, stored, bytes, job.mode)))
          : bytes;
        if (next) for (const { bound } of group) checkDocument(bound, next);
        const change = stored ? 'updated' : 'inserted';
        checked.push({
          bound: first.bound,
          origin: first.origin,
          stored: first.stored,
          bytes,
          outcome: next ? change : 'unchanged',
        });
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        for (const { origin } of group) rejects.addSubject(origin, error.message, error.path);
      }
    }
    for (const draft of checked) this.claims.add(draft, draft.outcome);
    this.spool.add(collection, checked);
    if (job.mode === 'mirror' || store.collections.get(collection)?.options.capped)
      this.spool.addIds(
        collection,
        checked.map(({ bytes }) => idIn(bytes)),
      );
  }
}

function notLoadable(name: string, kind: string): MjldError {
  const problem = `${name} is a ${kind === 'view' ? 'view' : 'time series'}, which cannot be loaded into`;
  return new MjldError('target', `${problem}. Use another database, or --exclude-collection ${name}.`);
}
