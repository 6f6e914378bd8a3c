import { BadValue, DataError, UsageError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { MB } from '../../base/limits.js';
import { settled } from '../../base/pending.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { entriesOf, type Entries } from '../../bson/paths.js';
import { elementsOf, fieldOf, T, type Value } from '../../bson/read.js';
import { splitPredicate } from '../../graph/named-graphs.js';
import { objectText } from '../../graph/print.js';
import { draftsOfInput } from '../../load/drafts.js';
import { checkLoad, type LoadJob } from '../../load/job.js';
import { LENIENT, shownOf, type Published } from '../../mapping/published/shown.js';
import type { BoundClass, Shape } from '../../mapping/shape.js';
import { isEquivalentValue, mergeDocuments } from '../../mapping/update/merge.js';
import { PARTS_KEY } from '../../mapping/update/named-graphs.js';
import { ServerStore } from '../../mongo/write/server-store.js';
import { FORMATS, type Format } from '../../rdf/formats.js';
import { RdfReader, type QuadLike, type RdfInput } from '../../rdf/parse/read.js';
import type { TermLike } from '../../rdf/term.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import { inBrackets } from '../../rdf/write/nquads-writer.js';
import type { Dataset } from '../data/dataset.js';
import { Describer } from '../data/describer.js';
import { Problem } from '../http/problem.js';

/** The published fields that an RDF body gives. RDF holds less, such as order, so one that is stated as the dump has it stays as it is. */
export async function fieldsOfRdf(
  dataset: Dataset,
  bound: BoundClass,
  bytes: Buffer,
  format: Format,
  old?: Published,
): Promise<Value> {
  const iri = old && dataset.nodeOf(bound, old.bytes);
  const hasGraphs = FORMATS[format].namedGraphs;
  if (old && bound.keepsGraphs && !hasGraphs && fieldOf(old.bytes, PARTS_KEY))
    throw new Problem(415, 'this document lies in several graphs. Send JSON, or a syntax that has graphs.');
  const lines = hasGraphs ? 'nquads' : 'ntriples';
  const given = await draftOfBody(dataset, bound, bytes, format, iri);
  const dumped = old && (await Describer.of(dataset).text([old], lines));
  const before =
    dumped &&
    (await draftOfBody(dataset, bound, dumped, lines, iri).catch((error) => {
      if (!(error instanceof BadValue || error instanceof Problem)) throw error;
    }));
  if (!before) return asDocument(given);
  const shown = await shownOf(dataset.plan, old);
  return toValue(await settled(() => keepUnchanged(given, before, shown, bound.shape)));
}

function keepUnchanged(given: Buffer, before: Buffer, shown: Buffer, shape: Shape): Entries {
  const entries = entriesOf(given);
  for (const entry of elementsOf(shown)) {
    const [now, then] = [given, before].map((object) => fieldOf(object, entry.key));
    const field = shape.field(entry.key);
    if (now && then ? isEquivalentValue(now, then, field) : now === then) entries.set(entry.key, entry);
    else if ([now, then, entry].every((value) => value?.type === T.document))
      entries.set(entry.key, keepUnchanged(now!.bytes, then!.bytes, entry.bytes, field.inner()));
  }
  return entries;
}

/** The one document that `load` would make. Its subject is `iri`, which `<>` stands for. That of a new one may be blank. */
async function draftOfBody(
  dataset: Dataset,
  bound: BoundClass,
  bytes: Buffer,
  format: Format,
  iri?: string,
): Promise<Buffer> {
  const { plan, source } = dataset;
  const own = iri ?? `${plan.settings.genid}new`;
  const settings = { ...plan.settings, inputBase: own, isInputBaseChosen: true, allowRemoteContexts: false };
  try {
    const job = await checkLoad(
      {
        input: { quads: [] },
        format,
        jobs: 1,
        sameAs: 'keep',
        memory: Infinity,
        keepGraphs: bound.keepsGraphs,
        collections: plan.context && [bound.collection],
      },
      () => undefined,
      plan.with(settings),
    );
    const quads = await readQuads({ name: 'the body', stream: [bytes] }, job);
    const subject = iri === undefined ? onlyRoot(quads) : quads.find((quad) => quad.subject.value === iri)?.subject;
    if (!subject)
      throw new Problem(
        422,
        iri === undefined ? 'the body must describe one document.' : `the body says nothing of <${iri}>.`,
      );
    // The address of the request says which class is meant, so the body need not.
    const types = bound.shape.types.map(({ iri: value }) => ({
      subject,
      predicate: named(RDF_TYPE),
      object: named(value),
      graph: quads.find((quad) => quad.subject.value === subject.value)!.graph,
    }));
    const store = new ServerStore(source.connection, new Map(source.collections.map((info) => [info.name, info])));
    const { drafts, counts, extendsModel } = await draftsOfInput(
      { ...job, contextCollection: plan.context && bound.collection, joinsByKey: true },
      { quads: [...quads, ...types] },
      store,
    );
    const [unknown] = (['unmapped', 'no-class'] as const).flatMap((kind) => Object.keys(counts[kind]?.fields ?? {}));
    if (unknown !== undefined) throw Problem.ofField(400, unknown, 'there is no such property.');
    if (extendsModel)
      throw new Problem(400, 'the body has a class or a property that this data does not. Add it with mjld load.');
    const [first, ...others] = drafts;
    if (
      !first ||
      others.some(({ node }) => node !== first.node) ||
      drafts.some((draft) => draft.bound.collection !== bound.collection)
    )
      throw new Problem(
        422,
        `the body must describe one document of ${bound.definition?.name ?? bound.collection}, and nothing else.`,
      );
    const entries = entriesOf(drafts.map((draft) => draft.bytes).reduce((a, b) => mergeDocuments(a, b, bound.shape)));
    // An `_id` that `load` made up is no statement of the client's.
    const hasId =
      subject.termType === 'NamedNode' &&
      subject.value !== `${plan.settings.genid}new` &&
      (bound.template.keys.some(({ name }) => name === '_id') || bound.shape.mapsId);
    if (iri !== undefined || !hasId) entries.delete('_id');
    // What a filter implies is in the draft, and is no published field.

    return await shownOf(
      plan,
      { collection: bound.collection, writers: [bound], bytes: toValue(entries).bytes },
      LENIENT,
    );
  } catch (error) {
    if (!(error instanceof DataError || error instanceof UsageError)) throw error;
    if (!(error instanceof DataError) || 'file' in error.at) throw new Problem(400, error.message);
    throw new BadValue(error.detail).within(error.at.path ?? '');
  }
}

function named(value: string): TermLike {
  return { termType: 'NamedNode', value };
}

async function readQuads(input: RdfInput, { reading }: LoadJob): Promise<QuadLike[]> {
  const lines: string[] = [];
  for await (const block of new RdfReader({ ...reading, blockBytes: MB }).read([input]))
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const [predicate, graph] = splitPredicate(block.text(block.predicate(triple)));
      lines.push(
        `${block.display(block.subject(triple))} <${predicate}> ${objectText(block, triple)} ${graph && inBrackets(graph)} .\n`,
      );
    }
  return new (libraries.n3().Parser)({ format: 'N-Quads', blankNodePrefix: '' }).parse(lines.join(''));
}

/** The one subject that nothing else in the body leads to. */
function onlyRoot(quads: QuadLike[]): TermLike | undefined {
  const objects = new Set(
    quads
      .filter(({ subject, object }) => object.termType !== 'Literal' && subject.value !== object.value)
      .map(({ object }) => object.value),
  );
  const roots = new Map(
    quads.filter(({ subject }) => !objects.has(subject.value)).map(({ subject }) => [subject.value, subject]),
  );
  return roots.size === 1 ? [...roots.values()][0] : undefined;
}
