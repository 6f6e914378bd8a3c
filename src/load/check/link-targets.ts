import { keysAt } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import type { Join } from '../../mapping/rules/definition.js';
import { asKey, Lookup } from '../../spill/lookup.js';
import { Shelf, type Shelved } from '../../spill/scratch.js';
import { linkKey, type AssembledBlock } from '../assemble/block-assembler.js';
import type { LoadRun } from '../job.js';
import { draftsOf, findByNodes, type DraftSink } from './draft.js';

/** Finds the key that each link stands for, where the target's IRI does not hold it: in the input, else in the store. */
export class LinkTargets implements DraftSink {
  readonly collections = new Set<string>();
  private readonly joins: Join[];
  private readonly keys: Lookup;
  private readonly storedKeys: Lookup;
  private readonly shelf: Shelf;
  private readonly sought = new Map<number, Shelved>();
  private isComplete = false;

  constructor(private readonly run: LoadRun) {
    const { scratch } = run.blocks;
    this.joins = run.placer.plan.joins.filter(({ isKeyHidden }) => isKeyHidden);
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
      if (key) links.set(link, key[0]);
    }
    return links;
  }

  async prepare({ drafts, sought }: AssembledBlock, block: number, plan: Plan): Promise<() => Promise<void>> {
    this.sought.set(block, this.shelf.put(Buffer.from(JSON.stringify(sought))));
    const texts = this.run.blocks.get(block);
    const found: [Join, string, Buffer[]][] = [];
    for (const packed of drafts) {
      this.collections.add(packed.collection);
      const bound = plan.classesOf(packed.collection)[packed.classIndex];
      const joins = this.joins.filter(({ className }) => plan.familyOf(plan.classNamed(className)).includes(bound));
      for (const { origin, bytes, stored } of joins.length > 0 ? await draftsOf(this.run, plan, packed, block) : [])
        for (const join of joins) found.push([join, texts.text(origin.root), [bytes, ...stored]]);
    }
    return async () => found.forEach((target) => add(this.keys, ...target));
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
          for (const [iri, document] of await findByNodes(store, plan, bound, iris))
            add(this.storedKeys, join, iri, [document]);
      }
    }
    this.isComplete = true;
  }

  private soughtBy(block: number): string[] {
    const shelved = this.sought.get(block);
    return shelved ? JSON.parse(this.shelf.get(shelved).toString()) : [];
  }
}

/** Records the key that a link to `iri` stands for, from the first of `documents` that has one. */
function add(keys: Lookup, join: Join, iri: string, documents: Buffer[]): void {
  const [key] = documents.flatMap((document) => keysAt(document, join.path));
  if (key) keys.add(asKey(linkKey(join, iri)), String.fromCharCode(key.type) + key.bytes.toString('latin1'));
}
