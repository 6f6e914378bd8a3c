import { messageOf } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { idIn } from '../../load/ids.js';
import type { Plan } from '../../mapping/plan.js';
import type { Published } from '../../mapping/published/shown.js';
import { equalTo } from '../../mapping/search/conditions.js';
import { namedBy } from '../../mapping/search/naming.js';
import { storedFields } from '../../mapping/search/stored-fields.js';
import type { BoundClass } from '../../mapping/shape.js';
import { maskSecrets } from '../../mongo/address.js';
import { ServerWriter } from '../../mongo/write/server-writer.js';
import type { Refusal } from '../../mongo/write/store.js';
import type { Format } from '../../rdf/formats.js';
import type { Call } from '../call.js';
import type { Listing } from '../data/dataset.js';
import { Describer } from '../data/describer.js';
import { readBody } from '../http/body.js';
import { entityTag, replyOf, tagsIn, VIEWS, type View } from '../http/negotiate.js';
import { changedMeanwhile, isServerFault, Problem, type Reply } from '../http/problem.js';
import { documentsOf, irisOf, renderDocuments } from '../resources.js';
import { edited, parseDocument, statementOfJson, type Target } from './edit.js';
import { statementOfRdf } from './rdf-body.js';

/** How often a document is read and edited again, when others keep changing it. */
const MAX_ROUNDS = 20;

const turns = new Map<string, Promise<unknown>>();

/** Writes to one address wait for each other, so that they need not race in the database. */
async function inTurnAt<Result>(address: string, work: () => Promise<Result>): Promise<Result> {
  const turn = (turns.get(address) ?? Promise.resolve()).then(work, work);
  turns.set(address, turn);
  try {
    return await turn;
  } finally {
    if (turns.get(address) === turn) turns.delete(address);
  }
}

export async function post(call: Call, { bound }: Listing): Promise<Reply> {
  const { dataset } = call;
  const view = call.view();
  const { syntax, bytes } = await readBody(call.request);
  const statement = await (syntax === 'json'
    ? statementOfJson(call, bound, parseDocument(bytes))
    : statementOfRdf(call, bound, { bytes, format: syntax }));
  const next = await edited(dataset, bound, statement);
  const iri = dataset.nodeOf(next.writers[0], next.bytes)!;
  const { collection, template } = bound;
  const { source, plan } = dataset;
  const reply = await replyWith(call, view, next);
  await inTurnAt(iri, async () => {
    // Nothing need keep a key unique, and a hidden document has its IRI too.
    const sameKey = namedBy(next.writers[0], iri, plan.settings.genid) ?? equalTo(['_id'], [idIn(next.bytes)])!;
    const holders = async (): Promise<number> =>
      (template.isComputed ? await dataset.named([iri]) : await source.find(collection, sameKey, 2)).length;
    const taken = Problem.ofField(409, template.key, 'another document has this key.');
    if ((await holders()) > 0) throw taken;
    const writer = writerOf(call, collection);
    if (!source.collections.some(({ name }) => name === collection)) await writer.open(plan.indexesOf(collection));
    await writing(call, iri, async () => {
      demandAccepted(await writer.insert([next.bytes]), plan, bound);
      // Another server may have taken the key meanwhile. Whoever sees the other gives way.
      if ((await holders()) > 1 && (await writer.deleteUnchanged(next.bytes))) throw taken;
    });
  });
  return { ...reply, status: 201, headers: { ...reply.headers, Location: call.linkTo(iri) } };
}

/** If the database's reply is lost, the write may have been made. A client that just tried again could make it twice. */
async function writing<Result>(call: Call, iri: string, write: () => Promise<Result>): Promise<Result> {
  try {
    return await write();
  } catch (error) {
    if (!isServerFault(error)) throw error;
    call.dataset.warn('server', maskSecrets(messageOf(error)));
    const url = call.linkTo(iri);
    const detail = `the database did not confirm the write, so it may have happened. Look at ${url} before you send it again.`;
    throw new Problem(503, detail, { headers: { Location: url } });
  }
}

/** It is made before the write, so that a 406 leaves nothing changed. */
async function replyWith(call: Call, view: View, document: Published): Promise<Reply> {
  return replyOf(view, (await renderDocuments(call, view, [document])) ?? '');
}

/** PUT and PATCH. */
export async function change(call: Call): Promise<Reply> {
  const { dataset, request } = call;
  const view = call.view();
  const { syntax, bytes } = await readBody(request);
  const json = syntax === 'json' ? parseDocument(bytes) : undefined;
  return withDocument(call, async (old) => {
    const [bound] = old.writers;
    const statement = await (json
      ? statementOfJson(call, bound, json, old, request.method === 'PATCH')
      : statementOfRdf(call, bound, { bytes, format: syntax as Format }, old));
    const next = await edited(dataset, bound, statement, old);
    const reply = await replyWith(call, view, next);
    if (next === old) return reply;
    // One command must hold both versions, or the write could not tell that another came first.
    if (old.bytes.length + next.bytes.length >= LIMITS.documentBytes)
      throw new Problem(
        413,
        `the old and the new document together pass the limit of ${megabytes(LIMITS.documentBytes)}.`,
      );
    const { refusals, isComplete } = await writing(call, irisOf(call)[0], () =>
      writerOf(call, old.collection).replace([{ stored: old.bytes, next: next.bytes }]),
    );
    demandAccepted(refusals, dataset.plan, bound);
    return isComplete ? reply : undefined;
  });
}

export async function remove(call: Call): Promise<Reply> {
  await withDocument(
    call,
    async ({ collection, bytes }) =>
      (await writing(call, irisOf(call)[0], () => writerOf(call, collection).deleteUnchanged(bytes))) || undefined,
  );
  return { status: 204, headers: {} };
}

/** Runs a write on the document that a request names. It gives nothing if the document has changed since it was read. */
function withDocument<Result>(call: Call, write: (old: Target) => Promise<Result | undefined>): Promise<Result> {
  return inTurnAt(irisOf(call)[0], async () => {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const documents = await documentsOf(call);
      const old = documents.length > 0 && (await targetOf(call, documents[0]));
      if (!old) throw Problem.notFound();
      if (documents.length > 1) throw new Problem(409, 'several documents have this IRI, and a write touches one.');
      await demandPreconditions(call, documents);
      const result = await write(old);
      if (result !== undefined) return result;
    }
    throw new Problem(409, 'the document kept changing. Try again.');
  });
}

/** A document that `dump` rejects cannot be written either, unless its only fault is a dangling link. */
async function targetOf({ dataset }: Call, document: Published): Promise<Target | undefined> {
  const describer = Describer.of(dataset);
  const { found } = document;
  if (await describer.accepts(document)) return document;
  // With no targets, a link counts as one to a hidden document, which is no fault.
  const forgiving = found && Object.assign(new Map(found), { get: (key: string) => found.get(key) ?? [] });
  return forgiving && (await describer.accepts({ ...document, found: forgiving }))
    ? { ...document, isBroken: true }
    : undefined;
}

async function demandPreconditions(call: Call, documents: Published[]): Promise<void> {
  const holds = async (header: string): Promise<boolean> => {
    const tags = tagsIn(header);
    for (const view of VIEWS.filter((name) => tags.some((tag) => tag.endsWith(`.${name}"`))))
      if (tags.includes(entityTag(view, (await renderDocuments(call, view, documents)) ?? ''))) return true;
    return tags.includes('*');
  };
  const { 'if-match': match, 'if-none-match': noneMatch } = call.request.headers;
  if (match !== undefined && !(await holds(match))) throw changedMeanwhile();
  if (noneMatch !== undefined && (await holds(noneMatch.replaceAll('W/', ''))))
    throw new Problem(412, 'If-None-Match names the document as it is.');
}

function writerOf({ dataset: { source } }: Call, collection: string): ServerWriter {
  if (source.collections.some(({ name, kind }) => name === collection && kind === 'view'))
    throw new Problem(405, 'these documents are a view of others, and cannot be written.', {
      headers: { Allow: 'GET, HEAD, OPTIONS' },
    });
  // Knowing no collections, it leaves alone those that a load is staging.
  return new ServerWriter(source.connection, new Map(), collection, false);
}

/** The server's own message may quote hidden values. */
function demandAccepted([refusal]: Refusal[], plan: Plan, bound: BoundClass): void {
  if (!refusal) return;
  if (!refusal.isDuplicate) throw new Problem(422, "the database refused the document, by its collection's own rules.");
  const key = /dup key: \{ ([^:]+):/.exec(refusal.message)?.[1];
  if (key && storedFields(plan, bound).some(({ path }) => path.join('.') === key))
    throw Problem.ofField(409, key, 'another document has this value, which must be unique.');
  throw new Problem(409, 'another document has one of these values, which must be unique.');
}
