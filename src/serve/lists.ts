import { BadValue } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { asDocument } from '../bson/literal.js';
import type { Value } from '../bson/read.js';
import { toRelaxedJson } from '../bson/relaxed-json.js';
import { sortKey } from '../bson/sort-key.js';
import { stringValue } from '../bson/write.js';
import { keysAt } from '../mapping/links/references.js';
import { shownOf, type Published } from '../mapping/published/shown.js';
import { linkOf } from '../mapping/rules/definition.js';
import { allOf, ofClass, type Condition } from '../mapping/search/conditions.js';
import { holding, storedFields, valuesMeantBy } from '../mapping/search/stored-fields.js';
import { ALIAS_KEY, type BoundClass, type Field } from '../mapping/shape.js';
import { isPlainPath } from '../mongo/query.js';
import type { Triple } from '../rdf/triples.js';
import { CURSOR, type Call } from './call.js';
import { openCursor, pagingOf } from './data/cursor.js';
import type { Listing } from './data/dataset.js';
import { Describer } from './data/describer.js';
import { Room, sizeOf } from './data/page-size.js';
import { References, UnknownTarget } from './data/references.js';
import { pageFrom, walk } from './data/walk.js';
import { replyOf } from './http/negotiate.js';
import { Problem, type Reply } from './http/problem.js';
import { MAX_LIMIT } from './options.js';
import { listPage } from './pages/list-page.js';
import { pageLinks } from './present.js';

/** These are no filters, even where a field has their name. */
export const LIST_PARAMETERS = ['limit', 'format', CURSOR];

interface Entry {
  document: Published;
  triples: Triple[];
}

interface FieldFilter {
  path: string[];
  values: Value[];
  condition: Condition;
}

/** A page of a class's documents. */
export async function getList(call: Call, listing: Listing): Promise<Reply> {
  const { dataset, query } = call;
  const { plan } = dataset;
  const { bound } = listing;
  const view = call.view();
  const limit = limitOf(call);
  // A form sends its empty boxes too.
  const isLeftEmpty = (name: string): boolean => view === 'html' && query.getAll(name).join('') === '';
  const names = [...new Set(query.keys())].filter((name) => !LIST_PARAMETERS.includes(name) && !isLeftEmpty(name));
  const filters = await Promise.all(names.map((name) => filterOf(call, bound, name, query.getAll(name))));
  const selection = allOf(ofClass(bound), ...filters.map(({ condition }) => condition));
  const from = openCursor(dataset, [bound.collection], query.get(CURSOR));
  const describer = Describer.of(dataset);
  const family = plan.familyOf(bound);

  const room = new Room<Entry>(limit, ({ document, triples }) =>
    Math.max(
      document.bytes.length,
      triples.reduce((sum, triple) => sum + sizeOf(triple), 0),
    ),
  );
  const walked = await walk(dataset, from, room, {
    collections: [bound.collection],
    filterFor: () => selection,
    firstBatch: limit + (from.isBackward ? 2 : 1),
    async itemsOf(stored) {
      // The bytes are copied, since a view of them would keep the database's whole reply in memory.
      const bytes = Buffer.from(stored.bytes);
      const document = { ...stored, bytes, writers: stored.writers.filter((writer) => family.includes(writer)) };
      if (document.writers.length === 0) return [];
      // The server has seen the hidden items of an array too, so each filter is tried again on what is shown.
      const shown = filters.length > 0 && (await shownOf(plan, document, true));
      if (shown && !filters.every((filter) => passes(filter, shown))) return [];
      const triples = await describer.triples(document);
      return triples ? [{ document, triples }] : [];
    },
  });
  const { items, ...cursors } = pageFrom(from, walked);
  const paging = pagingOf(call, [bound.collection], cursors);
  const links = pageLinks(call, paging);
  if (view === 'json') {
    const shown = await Promise.all(items.map(({ document }) => shownOf(plan, document)));
    return replyOf(view, `[${shown.map((bytes) => toRelaxedJson(asDocument(bytes))).join(',\n')}]`, links);
  }
  const text =
    (await describer.text(
      items.map(({ document }) => document),
      view === 'html' ? 'jsonld' : view,
    )) ?? '';
  if (view !== 'html') return replyOf(view, text, links);
  const entries = items.map(({ document: { writers, bytes }, triples }) => ({
    subject: dataset.nodeOf(writers[0], bytes)!,
    triples,
  }));
  const fields = storedFields(plan, bound)
    .map(({ path }) => path.join('.'))
    .filter((name) => name !== '' && name !== ALIAS_KEY && !LIST_PARAMETERS.includes(name));
  // A count under a class's filter would read the whole collection.
  const total = names.length > 0 || bound.filters?.length ? undefined : await dataset.size(bound);
  const page = {
    title: listing.title,
    bound,
    entries,
    fields,
    filtered: names,
    size: total,
    jsonLd: String(text),
    ...paging,
  };
  return replyOf(view, listPage(call, page), links);
}

function limitOf({ query, site }: Call): number {
  const most = Math.max(MAX_LIMIT, site.pageSize);
  const [text = String(site.pageSize), another] = query.getAll('limit');
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most && another === undefined) return Number(text);
  throw Problem.ofField(400, 'limit', `it takes one whole number from 1 to ${most}.`);
}

/** A field goes by its stored path, or by its name in the model. Any of several values will do. */
async function filterOf(call: Call, bound: BoundClass, name: string, texts: string[]): Promise<FieldFilter> {
  const fields = storedFields(call.dataset.plan, bound);
  const steps = name.split('.');
  const declared =
    fields.find(({ path }) => path.join('.') === name) ??
    fields.find(({ field }) => field.definition?.isMoved && field.key === name);
  const open = fields.find(({ path, isOpen }) => isOpen && path.every((key, index) => key === steps[index]));
  if (!declared && !(open && steps.every((key) => isPlainPath(key) && !key.includes('\0'))))
    throw Problem.ofField(
      400,
      name,
      `there is no such field.${didYouMean(
        name,
        fields.map(({ path }) => path.join('.')),
      )}`,
    );
  const path = declared?.path ?? steps;
  try {
    const values = await valuesOf(call, declared?.field, texts);
    return { path, values, condition: holding(path, values, declared?.field) };
  } catch (error) {
    throw error instanceof BadValue ? Problem.ofField(400, name, error.message) : error;
  }
}

/** The stored values that some texts stand for. A reference may be given as its target's IRI, or its URL here. */
async function valuesOf(call: Call, field: Field | undefined, texts: string[]): Promise<Value[]> {
  const link = linkOf(field?.definition);
  if (!field || !link) return texts.flatMap((text) => valuesMeantBy(text, field));
  const references = new References(call);
  for (const text of texts) references.want(field, stringValue(text));
  await references.lookUp();
  return texts.flatMap((text) => {
    const named = references.keysOf(field.definition, stringValue(text));
    if (named.length > 0) return named.map(({ key }) => key);
    try {
      references.demandPublicKey(link, stringValue(text));
    } catch (error) {
      if (error instanceof UnknownTarget) return [];
      throw error;
    }
    return valuesMeantBy(text, field);
  });
}

function passes({ path, values }: FieldFilter, shown: Buffer): boolean {
  return keysAt(shown, path).some((stored) => values.some((value) => sortKey(value) === sortKey(stored)));
}
