import { compareText } from '../../base/order.js';
import type { Value } from '../../bson/read.js';
import { Joins } from '../../dump/read/joins.js';
import type { Found } from '../../mapping/links/links.js';
import { joinKey, joinKeysOf } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import { publishesKey } from '../../mapping/published/plain-value.js';
import type { Join } from '../../mapping/rules/definition.js';
import { asKey, Lookup } from '../../spill/lookup.js';
import { Shelf, type Shelved } from '../../spill/scratch.js';
import { MJLD } from '../../values/terms.js';
import { linkKey, type AssembledBlock } from '../assemble/block-assembler.js';
import type { LoadRun } from '../job.js';
import { draftsOf, findByNodes, type DraftSink } from './draft.js';

/** A link whose target the load takes away leads here. It still counts as published, and no input states it. */
const LOST_TARGET = `${MJLD}lost`;

/** Finds the key that each link stands for, where the target's IRI does not hold it: in the input, else in the store. */
export class LinkTargets implements DraftSink {
  readonly collections = new Set<string>();
  private readonly joins: Join[];
  private readonly stored: Joins;
  /** The targets in the input: their keys by `linkKey`, where the empty text is none, and their IRIs by `joinKey`. */
  private readonly keys: Lookup;
  private readonly iris: Lookup;
  private readonly storedKeys: Lookup;
  private readonly shelf: Shelf;
  private readonly sought = new Map<number, Shelved>();
  private isComplete = false;

  /** With `areAllNeeded`, the targets of the joins that only `dump` makes are recorded too, for `finalLinks`. */
  constructor(
    private readonly run: LoadRun,
    areAllNeeded: boolean,
  ) {
    const { scratch } = run.blocks;
    const { plan } = run.placer;
    this.joins = plan.joins.filter(({ isKeyHidden }) => isKeyHidden || areAllNeeded);
    this.stored = new Joins(plan, run.store.asSource(), run.job.joinsByKey ? undefined : scratch);
    this.iris = new Lookup(scratch);
    this.keys = new Lookup(scratch);
    this.storedKeys = new Lookup(scratch);
    this.shelf = new Shelf(scratch);
  }

  get areNeeded(): boolean {
    return this.joins.length > 0;
  }

  linksOf(block: number): Map<string, string> | undefined {
    if (!this.isComplete) return undefined;
    const links = new Map<string, string>();
    for (const link of this.soughtBy(block)) {
      const key = this.keys.get(asKey(link)) ?? this.storedKeys.get(asKey(link));
      if (key?.[0]) links.set(link, key[0]);
    }
    return links;
  }

  async prepare({ drafts, sought }: AssembledBlock, block: number, plan: Plan): Promise<() => Promise<void>> {
    this.sought.set(block, this.shelf.put(Buffer.from(JSON.stringify(sought))));
    const texts = this.run.blocks.get(block);
    const found: [Join, string, Value[]][] = [];
    for (const packed of drafts) {
      this.collections.add(packed.collection);
      const bound = plan.classesOf(packed.collection)[packed.classIndex];
      const joins = this.joins.filter(({ className }) => plan.familyOf(plan.classNamed(className)).includes(bound));
      for (const { origin, bytes, stored } of joins.length > 0 ? await draftsOf(this.run, plan, packed, block) : [])
        for (const join of joins) found.push([join, texts.text(origin.root), this.finalKeys(join, bytes, stored)]);
    }
    return async () => {
      for (const [join, iri, keys] of found) {
        add(this.keys, join, iri, keys);
        if (!this.run.job.drop) for (const key of keys) this.iris.add(joinKey(join, key), iri);
      }
    };
  }

  /** The keys by which a join will find a document of the input. A stored key stays if the update does not touch it. */
  private finalKeys(join: Join, draft: Buffer, stored: readonly Buffer[]): Value[] {
    const { job, placer } = this.run;
    const stated = joinKeysOf(join, draft);
    const isRemoved = job.mode === 'replace' || (job.mode === 'mirror' && publishesKey(placer.plan, join));
    return stated.length > 0 || isRemoved ? stated : stored.flatMap((document) => joinKeysOf(join, document));
  }

  /** Where the links of some documents will lead once the whole input is written. */
  async finalLinks(collection: string, documents: Buffer[]): Promise<Found | undefined> {
    const { job, placer } = this.run;
    const { plan } = placer;
    const found = await this.stored.find(plan.feedsOf(collection)[0], documents);
    if (!found || this.joins.length === 0) return found;
    const get = (key: string): readonly string[] | undefined => {
      const before = found.get(key);
      const join = this.joins.find(({ id }) => key.startsWith(id));
      if (!join) return before;
      const isMirrored = job.mode === 'mirror' && job.covers(plan.classNamed(join.className).collection);
      const staying = isMirrored ? [] : (before ?? []).filter((iri) => !this.keys.get(asKey(linkKey(join, iri))));
      const after = [...new Set([...staying, ...(this.iris.get(key) ?? [])])].sort(compareText);
      if (after.length > 0) return after;
      return before?.length ? [LOST_TARGET] : before;
    };
    return Object.assign(new Map(found), { get });
  }

  /** Looks in the store for the targets that the input lacks. */
  async addStored(): Promise<void> {
    const { store, job, placer } = this.run;
    const { plan } = placer;
    for (const block of this.sought.keys()) {
      const missing = this.soughtBy(block).filter((link) => !this.keys.get(asKey(link)));
      for (const join of this.joins) {
        const iris = missing.filter((link) => link.startsWith(join.id)).map((link) => link.slice(join.id.length));
        const target = plan.classNamed(join.className);
        const isBeingReplaced = job.drop
          ? this.collections.has(target.collection)
          : job.mode === 'mirror' && job.covers(target.collection);
        if (iris.length === 0 || isBeingReplaced || !(await store.hasDocuments(target.collection))) continue;
        for (const bound of plan.familyOf(target))
          for (const [iri, document] of await findByNodes(this.run, plan, bound, iris))
            add(this.storedKeys, join, iri, joinKeysOf(join, document));
      }
    }
    this.isComplete = true;
  }

  private soughtBy(block: number): string[] {
    const shelved = this.sought.get(block);
    return shelved ? JSON.parse(this.shelf.get(shelved).toString()) : [];
  }
}

/** Records the key that a link to `iri` stands for. */
function add(lookup: Lookup, join: Join, iri: string, [key]: Value[]): void {
  lookup.add(asKey(linkKey(join, iri)), key ? String.fromCharCode(key.type) + key.bytes.toString('latin1') : '');
}
