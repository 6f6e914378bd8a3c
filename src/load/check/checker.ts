import { asBuffer } from '../../base/bytes.js';
import { BadValue, MjldError } from '../../base/errors.js';
import { hashBuffer, hashText } from '../../base/hash.js';
import { pushTo } from '../../base/order.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { documentsIn, elementsOf, fieldOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { parseJson } from '../../io/json.js';
import { settled } from '../../mapping/pending.js';
import { checkRequired, isDemanding } from '../../mapping/rules.js';
import type { BoundClass } from '../../mapping/shape.js';
import { KEY, KeyIndex, type Table } from '../../spill/keys.js';
import type { Drafts } from '../assemble/block-assembler.js';
import type { LoadRun } from '../job.js';
import { keysOf } from '../place/stored-nodes.js';
import type { Origin } from '../rejects.js';
import { byId, idIn, reconcile } from './reconcile.js';
import { OUTCOMES, Spool, type Outcome } from './spool.js';

/** A claim on a key: its hash, the block and term of the subject, the collection, the outcome, and which key it is. */
const CLAIM = KEY + 5;

/** Compares drafts with what is stored and with each other, so that every fault is known before the first write. */
export class Checker {
  private readonly claims: Table;
  readonly spool: Spool;
  /** Those that have had drafts, by the number that claims hold. */
  private readonly classes: BoundClass[] = [];
  private readonly key = new Int32Array(4);
  /** Stored in every document, under `@context`. */
  private readonly context?: Value;

  constructor(private readonly run: LoadRun) {
    const { embeddedContext, context } = run.placer.plan.settings;
    this.claims = run.blocks.table(CLAIM);
    this.spool = new Spool(run.blocks.scratch);
    if (!embeddedContext || !context) return;
    const json = parseJson(JSON.stringify(context.context), 'the context');
    this.context = buildValue((out) => writeExtendedJson(out, json, true));
  }

  /** Finds the stored counterparts of some drafts, and returns the step that checks and spools them. */
  async prepare(
    bound: BoundClass,
    { collection: name, bytes, roots }: Drafts,
    block: number,
  ): Promise<() => Promise<void>> {
    const { context } = this;
    const { store, job } = this.run;
    const kind = store.collections.get(name)?.kind ?? 'collection';
    if (kind !== 'collection')
      throw new MjldError(
        'target',
        `${name} is a ${kind === 'view' ? 'view' : 'time series'}, which cannot be loaded into. Use another database, or --exclude-collection ${name}.`,
      );

    const all = [...documentsIn(asBuffer(bytes))];
    const drafts = context ? all.map((draft) => withEntry(draft, '@context', context)) : all;
    const stored = !job.drop && (await store.hasDocuments(name)) ? await this.findStored(bound, drafts) : undefined;
    return () => this.check(bound, drafts, stored, block, roots);
  }

  /** Rejects subjects that claim one key. Neither is preferred, so that the order of the input does not matter. */
  async checkClaims(): Promise<void> {
    const { rejects } = this.run;
    const index = new KeyIndex();
    await this.claims.each((records) => {
      index.reset(records, records.length / CLAIM);
      const originAt = (at: number): Origin => ({ block: records[at + KEY], root: records[at + KEY + 1] });
      for (let at = 0; at < records.length; at += CLAIM) {
        const first = index.add(at);
        if (first === at) continue;
        const { collection: name, template } = this.classes[records[at + KEY + 2]];
        const key = records[at + KEY + 4] === 0 ? '_id' : template.key;
        for (const [own, other] of [
          [at, first],
          [first, at],
        ]) {
          if (!this.spool.withdraw(name, originAt(own), OUTCOMES[records[own + KEY + 3]])) continue;
          rejects.addSubject(
            originAt(own),
            `MongoDB takes its ${key} as equal to that of ${rejects.nameOf(originAt(other))}. Give them different keys.`,
          );
        }
      }
    });
    this.claims.close();
  }

  private async check(
    bound: BoundClass,
    drafts: Buffer[],
    stored: Buffer[][] | undefined,
    block: number,
    roots: number[],
  ): Promise<void> {
    const { job, rejects } = this.run;
    const { collection: name, template } = bound;
    let number = this.classes.findIndex(({ collection }) => collection === name);
    if (number < 0) number = this.classes.push(bound) - 1;
    const isChecked = isDemanding(bound);
    const outcomes: (Outcome | undefined)[] = [];
    for (let index = 0; index < drafts.length; index++) {
      const draft = drafts[index];
      const found = stored?.[index];
      let outcome: Outcome = 'inserted';
      try {
        if (found && found.length > 1)
          throw new BadValue(`${found.length} documents of ${name} have its key. Remove all but one.`);
        if (!found?.length) {
          if (isChecked) checkRequired(bound, draft);
        } else
          outcome =
            !found[0].equals(draft) && (await settled(() => reconcile(bound, found[0], draft, job.mode)))
              ? 'updated'
              : 'unchanged';
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        rejects.addSubject({ block, root: roots[index] }, error.message, error.path);
        continue;
      }
      outcomes[index] = outcome;
      const about = [block, roots[index], number, OUTCOMES.indexOf(outcome)];
      this.claim(idIn(draft), about, 0);
      const key = template.key === '_id' ? undefined : fieldOf(draft, template.key);
      if (key) this.claim(key, about, 1);
    }
    this.spool.add(name, block, drafts, roots, outcomes);
    if (this.run.store.collections.get(name)?.options.capped)
      this.spool.addIds(name, drafts.filter((_, index) => outcomes[index]).map(idIn));
  }

  private claim(value: Value, [block, root, collection, outcome]: number[], which: number): void {
    const { claims, key } = this;
    const seed = collection * 2 + which;
    if (value.type === T.objectId) hashBuffer(value.bytes, ~seed, key);
    else hashText(sortKey(value), seed, key);
    claims.words.set([block, root, collection, outcome, which], claims.add(key, 0));
  }

  /** The stored documents that each draft stands for. A draft that is found by its key takes the stored `_id`. */
  private async findStored(bound: BoundClass, drafts: Buffer[]): Promise<Buffer[][]> {
    const { store } = this.run;
    const { collection: name, template } = bound;
    const idField = bound.context && bound.idField;
    const field = idField?.key ?? template.key;
    const found: Buffer[][] = drafts.map(() => []);
    if (idField || field !== '_id') {
      const keys = drafts.map((draft) => {
        const key = fieldOf(draft, field);
        const node =
          idField && key?.type === T.string ? idField.resolver.expand(stringAt(key.bytes), false) : undefined;
        return node ? keysOf(bound, node) : key ? [key] : [];
      });
      const byKey = new Map<string, Buffer[]>();
      for (const document of await store.find(name, field, keys.flat()))
        pushTo(byKey, sortKey(fieldOf(document, field)!), document);
      keys.forEach((spellings, index) => {
        found[index] = [...new Set(spellings.flatMap((key) => byKey.get(sortKey(key)) ?? []))];
        for (const key of found[index].length === 1 ? ['_id', field] : [])
          drafts[index] = withEntry(drafts[index], key, fieldOf(found[index][0], key)!);
      });
    }
    const rest = [...drafts.keys()].filter((index) => found[index].length === 0);
    const ids = rest.map((index) => idIn(drafts[index]));
    const documents = byId(await store.find(name, '_id', ids));
    rest.forEach((index, place) => {
      const document = documents.get(sortKey(ids[place]));
      if (document) found[index].push(document);
    });
    return found;
  }
}

/** A document with one key set: in its place, or else right after `_id`. */
function withEntry(document: Buffer, key: string, value: Value): Buffer {
  const elements = elementsOf(document);
  const place = elements.findIndex((element) => element.key === key);
  return buildValue((out) => {
    const start = out.open();
    elements.forEach((element, index) => {
      if (index !== place) out.copy(element.encoded);
      if (index === Math.max(place, 0)) out.element(key, value);
    });
    out.close(start);
    return T.document;
  }).bytes;
}
