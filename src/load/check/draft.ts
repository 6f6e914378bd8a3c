import { asBuffer } from '../../base/bytes.js';
import { getOrAdd, pushTo, toArray } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { storedAt } from '../../bson/paths.js';
import { documentsIn, elementsOf, fieldOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import { namingFields } from '../../mapping/rules/reads.js';
import { keysNamedBy } from '../../mapping/search/naming.js';
import { isOfClass, type BoundClass, type Field } from '../../mapping/shape.js';
import type { Store } from '../../mongo/write/store.js';
import { asKey, Lookup } from '../../spill/lookup.js';
import type { AssembledBlock, Drafts } from '../assemble/block-assembler.js';
import { byId, idIn } from '../ids.js';
import type { LoadRun } from '../job.js';
import { keysOf } from '../place/stored-nodes.js';
import type { Origin } from '../rejects.js';

/** A document that a subject gives under one class, with the stored documents that it stands for. */
export interface Draft {
  bound: BoundClass;
  origin: Origin;
  bytes: Buffer;
  stored: readonly Buffer[];
  /** Whether the stored document says what the subject does, so that the draft need not be looked at. */
  isHeld?: boolean;
  /** The stored paths whose triples are those of the subject. */
  unchanged?: string[][];
}

/** Takes the drafts of each block. */
export interface DraftSink {
  /** The collections that have had drafts. */
  readonly collections: Iterable<string>;
  /** The keys that a block's links stand for. Nothing while they are sought. */
  linksOf(block: number): Map<string, string> | undefined;
  /** May run beside that of other blocks. It returns the step that must run in the order of the blocks. */
  prepare(assembled: AssembledBlock, block: number, plan: Plan): Promise<() => Promise<void>>;
}

const NOTHING_STORED: readonly Buffer[] = [];

/** The drafts of one class in a block. One that is found by its key takes the stored `_id`. */
export async function draftsOf(run: LoadRun, plan: Plan, packed: Drafts, block: number): Promise<Draft[]> {
  const { store, job } = run;
  const { collection, classIndex, bytes, roots } = packed;
  const bound = plan.classesOf(collection)[classIndex];
  let index = 0;
  const drafts = Array.from(documentsIn(asBuffer(bytes)), (document): Draft => ({
    bound,
    origin: { block, root: roots[index++] },
    bytes: document,
    stored: NOTHING_STORED,
  }));
  if (job.drop || !(await store.hasDocuments(collection))) return drafts;
  const { template } = bound;
  const idField = bound.context && bound.idField;
  if (template.isComputed) {
    const texts = run.blocks.get(block);
    const nodes = drafts.map(({ origin }) => texts.text(origin.root));
    const found = await findByComputedIris(run, plan, bound, nodes);
    drafts.forEach((draft, place) => {
      draft.stored = found.get(nodes[place]) ?? NOTHING_STORED;
      if (draft.stored.length === 1) draft.bytes = withEntry(draft.bytes, '_id', idIn(draft.stored[0]));
    });
  } else if (idField || !template.keys.some(({ name, byText }) => name === '_id' && !byText)) {
    const found = await (idField
      ? findByIdField(store, bound, idField, drafts)
      : findByKeys(
          store,
          plan,
          bound,
          drafts.map((draft) => keysIn(bound, draft.bytes)),
        ));
    // The IRI does not tell which type such a key is stored as.
    const storedAsFound = template.keys.flatMap(({ path, byText }) =>
      path.length === 1 && (template.isSimple || byText) ? path : [],
    );
    drafts.forEach((draft, place) => {
      draft.stored = found[place];
      const keys = draft.stored.length === 1 ? ['_id', ...(idField ? [idField.key] : storedAsFound)] : [];
      for (const key of keys) draft.bytes = withEntry(draft.bytes, key, fieldOf(draft.stored[0], key)!);
    });
  }
  const rest = drafts.filter(({ stored }) => stored.length === 0);
  const documents = byId(
    await store.find(
      collection,
      '_id',
      rest.map((draft) => idIn(draft.bytes)),
    ),
  );
  for (const draft of rest) draft.stored = toArray(documents.get(sortKey(idIn(draft.bytes))));
  return drafts;
}

function keysIn({ template }: BoundClass, document: Buffer): (Value | undefined)[] {
  return template.keys.map(({ path }) => storedAt(document, path));
}

/** For each of some keys of a class's template, the stored documents that have them. */
export async function findByKeys(
  store: Store,
  plan: Plan,
  bound: BoundClass,
  wanted: (Value | undefined)[][],
): Promise<Buffer[][]> {
  const { template, collection } = bound;
  const isWhole = (keys: (Value | undefined)[]): keys is Value[] => keys.every(Boolean);
  // A `Plain` key may be stored in any form that gives the same IRI.
  const byText = template.keys.some((key) => key.byText);
  const identify = (keys: (Value | undefined)[]): string =>
    byText && isWhole(keys) ? template.fillAll(keys) : keys.map((key) => key && sortKey(key)).join('\0');
  const whole = wanted
    .filter(isWhole)
    .flatMap((keys) => [keys, ...(byText ? keysNamedBy(template, identify(keys)) : [])]);
  const found = new Map<string, Buffer[]>();
  const stored = await store.findByKeys(
    collection,
    template.keys.map(({ path }) => path),
    whole,
  );
  // Several spellings may find one document.
  for (const document of byText ? byId(stored).values() : stored)
    pushTo(found, identify(keysIn(bound, document)), document);
  return wanted.map((keys) => {
    const all = (keys.every(Boolean) && found.get(identify(keys))) || [];
    // Another class of the collection may use the same keys. A document of no class is kept, so that it is not doubled.
    const ofClass = all.filter((document) => plan.writerOf(plan.rootOf(bound), document));
    return ofClass.length > 0
      ? ofClass
      : all.filter((document) => !plan.classesOf(collection).some((other) => isOfClass(other, document)));
  });
}

/** The stored documents that a class writes under some IRIs. */
export async function findByNodes(
  run: LoadRun,
  plan: Plan,
  bound: BoundClass,
  nodes: string[],
): Promise<Map<string, Buffer>> {
  const { template, collection } = bound;
  const { store } = run;
  if (template.isComputed)
    return new Map([...(await findByComputedIris(run, plan, bound, nodes))].map(([node, [first]]) => [node, first]));
  const byKeys = await findByKeys(
    store,
    plan,
    bound,
    nodes.flatMap((node) => keysNamedBy(template, node)),
  );
  const others = nodes.filter((node) => !template.matches(node)).flatMap((node) => keysOf(bound, node));
  const wanted = new Set(nodes);
  const found = new Map<string, Buffer>();
  for (const document of [...byKeys.flat(), ...(await store.find(collection, '_id', others))]) {
    const node =
      plan.writerOf(plan.rootOf(bound), document) === bound && unlessBad(() => nodeOfDocument(bound, document));
    if (node && wanted.has(node)) found.set(node, document);
  }
  return found;
}

const iriIndexes = new WeakMap<LoadRun, Map<string, Promise<Lookup>>>();

/** No query can select by a computed IRI, so the collection is read once, and the `_id` of each IRI is noted. */
async function findByComputedIris(
  run: LoadRun,
  plan: Plan,
  bound: BoundClass,
  nodes: string[],
): Promise<Map<string, Buffer[]>> {
  const { collection, definition } = bound;
  const root = plan.rootOf(bound);
  const nodeOf = (document: Buffer): string | undefined =>
    unlessBad(() => nodeOfDocument(plan.writerOf(root, document) ?? bound, document));
  const indexes = getOrAdd(iriIndexes, run, () => new Map());
  const ids = await getOrAdd(indexes, definition?.name ?? '', async () => {
    const lookup = new Lookup(run.blocks.scratch);
    const fields = ['_id', ...namingFields(plan.familyOf(root))];
    for await (const { documents } of run.store.asSource().read(collection, { fields }))
      for (const document of documents) {
        const node = nodeOf(document);
        if (node !== undefined) lookup.add(asKey(node), toValue([idIn(document)]).bytes.toString('latin1'));
      }
    return lookup;
  });
  const wanted = nodes
    .flatMap((node) => ids.get(asKey(node)) ?? [])
    .map((id) => elementsOf(Buffer.from(id, 'latin1'))[0]);
  const found = new Map<string, Buffer[]>();
  for (const document of await run.store.find(collection, '_id', wanted))
    pushTo(found, nodeOf(document) ?? '', document);
  return found;
}

async function findByIdField(
  store: Store,
  bound: BoundClass,
  { key, resolver }: Field,
  drafts: Draft[],
): Promise<Buffer[][]> {
  const spellings = drafts.map(({ bytes }) => {
    const id = fieldOf(bytes, key);
    const node = id?.type === T.string ? resolver.expand(stringAt(id.bytes), false) : undefined;
    return node ? keysOf(bound, node) : toArray(id);
  });
  const byKey = new Map<string, Buffer[]>();
  for (const document of await store.find(bound.collection, key, spellings.flat()))
    pushTo(byKey, sortKey(fieldOf(document, key)!), document);
  return spellings.map((ids) => [...new Set(ids.flatMap((id) => byKey.get(sortKey(id)) ?? []))]);
}

/** A document with one key set: in its place, or else right after `_id`. */
export function withEntry(document: Buffer, key: string, value: Value): Buffer {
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
