import { BadValue, DataError, UsageError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { MB } from '../../base/limits.js';
import type { Counts, TallyKind } from '../../base/tally.js';
import { toValue } from '../../bson/literal.js';
import { entriesOf, setEntry } from '../../bson/paths.js';
import { elementsOf, fieldOf } from '../../bson/read.js';
import { splitPredicate } from '../../graph/named-graphs.js';
import { objectText } from '../../graph/print.js';
import { draftsOfInput, type InputDrafts } from '../../load/drafts.js';
import { idIn } from '../../load/ids.js';
import { checkLoad, type LoadJob } from '../../load/job.js';
import type { Published } from '../../mapping/published/shown.js';
import { publishedWithin } from '../../mapping/rules/definition.js';
import { setEqualities } from '../../mapping/rules/filter.js';
import type { BoundClass } from '../../mapping/shape.js';
import { mergeDocuments } from '../../mapping/update/merge.js';
import { GRAPH_KEY, PARTS_KEY } from '../../mapping/update/named-graphs.js';
import { ServerStore } from '../../mongo/write/server-store.js';
import { FORMATS, type Format } from '../../rdf/formats.js';
import { RdfReader, type QuadLike, type RdfInput } from '../../rdf/parse/read.js';
import { namedNode, type TermLike } from '../../rdf/term.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import { inBrackets } from '../../rdf/write/nquads-writer.js';
import type { Call } from '../call.js';
import type { Dataset } from '../data/dataset.js';
import { Problem } from '../http/problem.js';
import { throughArray } from './casting.js';
import type { Statement } from './edit.js';
import { forClient } from './messages.js';
import { withOwnContext } from './own-context.js';

/** What an RDF body says of a document. `<>` stands for the IRI of `old`. The subject of a new one may be blank. */
export async function statementOfRdf(
  call: Call,
  bound: BoundClass,
  body: { bytes: Buffer; format: Format },
  old?: Published,
): Promise<Statement> {
  const { dataset } = call;
  if (body.format === 'jsonld') body = { ...body, bytes: withOwnContext(call, body.bytes) };
  if (old && bound.keepsGraphs && !FORMATS[body.format].namedGraphs && fieldOf(old.bytes, PARTS_KEY))
    throw new Problem(415, 'this document lies in several graphs. Send JSON, or a syntax that has graphs.');
  try {
    const { drafts, comparison, hasId } = await draftsOfBody(dataset, bound, body, old);
    if (old && comparison?.saysSame)
      return { form: 'rdf', stated: old, unchanged: elementsOf(old.bytes).map(({ key }) => [key]) };
    const [first] = drafts;
    if (!first || drafts.some((draft) => draft.node !== first.node || draft.bound.collection !== bound.collection))
      throw new Problem(
        422,
        `the body must describe one document of ${bound.definition?.name ?? bound.collection}, and nothing else.`,
      );
    // The load has bound the classes anew.
    const writers = dataset.plan
      .classesOf(bound.collection)
      .filter(({ definition }) => drafts.some((draft) => draft.bound.definition === definition));
    const entries = entriesOf(drafts.map((draft) => draft.bytes).reduce((a, b) => mergeDocuments(a, b, bound.shape)));
    setEqualities(
      entries,
      writers.flatMap(({ filters = [] }) => filters),
    );
    if (old) entries.set('_id', idIn(old.bytes));
    else if (!hasId) entries.delete('_id');
    // A body that names no graph leaves the document in the one where it is.
    if (
      old &&
      bound.keepsGraphs &&
      !entries.has(GRAPH_KEY) &&
      !entries.has(PARTS_KEY) &&
      !fieldOf(old.bytes, PARTS_KEY)
    )
      setEntry(entries, [GRAPH_KEY], fieldOf(old.bytes, GRAPH_KEY));
    return { form: 'rdf', stated: { bytes: toValue(entries).bytes, writers }, unchanged: comparison?.unchanged };
  } catch (error) {
    if (!(error instanceof DataError || error instanceof UsageError)) throw error;
    if (!(error instanceof DataError) || 'file' in error.at) throw new Problem(400, forClient(error.message));
    throw new BadValue(forClient(error.detail)).within(error.at.path ?? '');
  }
}

/** The documents that `load` would make of a body. `hasId` says that their `_id` is stated, and not made up by `load`. */
async function draftsOfBody(
  dataset: Dataset,
  bound: BoundClass,
  { bytes, format }: { bytes: Buffer; format: Format },
  old?: Published,
): Promise<InputDrafts & { hasId: boolean }> {
  const { plan, source } = dataset;
  const iri = old && dataset.nodeOf(bound, old.bytes);
  const placeholder = `${plan.settings.genid}new`;
  const settings = { inputBase: iri ?? placeholder, isInputBaseChosen: true, allowRemoteContexts: false };
  const options = { format, jobs: 1, sameAs: 'keep', memory: Infinity, keepGraphs: bound.keepsGraphs } as const;
  const collections = plan.context && [bound.collection];
  const job = await checkLoad({ ...options, collections, input: { quads: [] } }, () => undefined, plan.with(settings));
  const quads = await readQuads({ name: 'the body', stream: [bytes] }, job);
  const subject = iri === undefined ? onlyRoot(quads) : quads.find((quad) => quad.subject.value === iri)?.subject;
  if (!subject)
    throw new Problem(422, iri ? `the body says nothing of <${iri}>.` : 'the body must describe one document.');
  // The address of the request says which class is meant, so the body need not. One that does may change the subclass.
  const { graph } = quads.find((quad) => quad.subject.value === subject.value) ?? {};
  const stated = quads.filter((quad) => quad.subject.value === subject.value && quad.predicate.value === RDF_TYPE);
  const family = old ? plan.familyOf(plan.rootOf(bound)) : [];
  const namesClass = family.some(({ shape }) => stated.some(({ object }) => shape.impliedTypes.has(object.value)));
  const types = (namesClass && bound.definition ? [] : bound.shape.types).map((type) => ({
    subject,
    predicate: namedNode(RDF_TYPE),
    object: namedNode(type.iri),
    graph,
  }));
  const loaded = await draftsOfInput(
    { ...job, contextCollection: collections?.[0], joinsByKey: true },
    { quads: [...quads, ...types] },
    new ServerStore(source.connection, new Map(source.collections.map((info) => [info.name, info]))),
    old && iri ? { node: iri, bound, bytes: old.bytes } : undefined,
  );
  if (!loaded.comparison?.saysSame) demandMapped(loaded.counts, ['unmapped', 'no-class']);
  const [skipped] = Object.keys(loaded.counts.skipped?.fields ?? {});
  if (skipped !== undefined && !loaded.comparison?.saysSame)
    throw new BadValue('its value cannot be cast to the type of the field. Mend it.').within(
      skipped.slice(bound.collection.length + 1),
    );
  const spread = [...publishedWithin(bound.definition?.object.fields ?? [])].find(
    ({ isMoved, source, name }) =>
      isMoved && source.op === 'path' && loaded.counts.unstored?.fields[`${bound.collection}.${name}`],
  );
  if (spread && !loaded.comparison?.saysSame) throw throughArray(spread.name);
  if (loaded.extendsModel)
    throw new Problem(400, 'the body has a class or a property that this data does not. Add it with mjld load.');
  const isNamed = subject.termType === 'NamedNode' && subject.value !== placeholder;
  return {
    ...loaded,
    hasId: isNamed && (bound.template.keys.some(({ name }) => name === '_id') || bound.shape.mapsId),
  };
}

/** A statement that would be left out is most often a slip, and a PUT would then remove the field that it meant. */
function demandMapped(counts: Counts, kinds: TallyKind[]): void {
  const [unknown] = kinds.flatMap((kind) => Object.keys(counts[kind]?.fields ?? {}));
  if (unknown !== undefined) throw Problem.ofField(400, unknown, 'there is no such property.');
}

async function readQuads(input: RdfInput, { reading }: LoadJob): Promise<QuadLike[]> {
  const lines: string[] = [];
  const reader = new RdfReader({ ...reading, blockBytes: MB });
  for await (const block of reader.read([input]))
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const [predicate, graph] = splitPredicate(block.text(block.predicate(triple)));
      lines.push(
        `${block.display(block.subject(triple))} <${predicate}> ${objectText(block, triple)} ${graph && inBrackets(graph)} .\n`,
      );
    }
  demandMapped(reader.tally.toJSON(), ['json-ld']);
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
