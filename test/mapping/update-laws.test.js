// Edits made-up documents through every caller of the update, and judges the results without the update's own code.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DataError } from '#src/index.js';
import { assertIsomorphic, dumped, loaded, loadedTurtle, quadsOf } from '../helpers/graphs.js';
import { forMadeUp, MARK } from '../helpers/made-up-models.js';
import { isPlanted, madeUpForUpdates } from '../helpers/made-up-updates.js';
import { useServer } from '../helpers/server.js';
import { serving, termText } from '../helpers/serving.js';

const server = useServer();
const PATH = '/api/thing/1';
const FORMATS = ['application/json', 'application/ld+json', 'text/turtle', 'application/n-triples', 'text/html'];
const isObject = (value) => value?.constructor === Object;

/** Replaces the documents of some collections. One database serves every seed, since a new one is slow to make. */
async function store({ db }, documents) {
  for (const [name, all] of Object.entries(documents)) {
    const collection = server.client.db(db).collection(name);
    await collection.deleteMany({});
    if (all.length > 0) await collection.insertMany(all);
  }
}

const graphOf = async (place) => (await dumped({ ...place, format: 'ntriples', jobs: 1 })).text;

/** Each planted value of a document, with its path and the label of the object that holds it. */
function ownersIn(value, path = '', owners = new Map()) {
  if (Array.isArray(value)) for (const item of value) ownersIn(item, path, owners);
  else if (isObject(value))
    for (const [key, inner] of Object.entries(value)) {
      // The key of a link is private too, but it belongs to the link, which an edit may change.
      if (!isPlanted(inner) || key === 'by') ownersIn(inner, `${path}${key}.`, owners);
      else {
        assert.ok(!owners.has(inner), `${inner} is stored twice`);
        owners.set(inner, { place: `${path}${key} of ${value.label}`, secret: value.secret });
      }
    }
  return owners;
}

/** The third law. `wanted` says which objects survive the edit, and what their labels are then. */
function assertOwnersKept(stored, wanted, result, { isMerge, isCounted }) {
  const [before, meant, after] = [stored, wanted, result].map((document) => ownersIn(document));
  for (const [value, { place, secret }] of before) {
    const now = after.get(value);
    if (now) assert.equal(now.secret, secret, `${value} has left its object`);
    if (value !== secret) assert.equal(Boolean(now), after.has(secret), `${value} is lost`);
    else if (meant.has(value)) assert.equal(now?.place, meant.get(value).place, `${value} is not with its owner`);
    else if (now) assert.ok(isMerge && now.place === place, `${value} has outlived its owner, as ${now.place}`);
    else assert.notEqual(isCounted, false, `the removal of ${value} is not counted`);
  }
}

/** Whether a graph says all that another does. Blank nodes form trees here, so each is compared by what it says. */
function includes(whole, part) {
  const about = (quads, node) => quads.filter(({ subject }) => subject.value === node.value);
  const isSaid = ({ predicate, object }, subject) =>
    about(whole, subject).some(
      (other) =>
        other.predicate.value === predicate.value &&
        (object.termType === 'BlankNode'
          ? about(part, object).every((quad) => isSaid(quad, other.object))
          : termText(other.object) === termText(object)),
    );
  return part.every((quad) => quad.subject.termType === 'BlankNode' || isSaid(quad, quad.subject));
}

/** The JSON Merge Patch that turns one object into another. */
function patchBetween(before, after) {
  if (!isObject(before) || !isObject(after)) return after ?? null;
  const keys = Object.keys({ ...before, ...after });
  const changed = keys.filter((key) => JSON.stringify(before[key]) !== JSON.stringify(after[key]));
  return Object.fromEntries(changed.map((key) => [key, patchBetween(before[key], after[key])]));
}

/** An array of hidden items alone is shown as empty, so an empty array says the same as none. */
const withoutEmpty = (json) => JSON.parse(JSON.stringify(json), (_, value) => (value.length === 0 ? undefined : value));

async function byLoad({ place }, text, mode) {
  const warnings = [];
  try {
    const { counts } = await loaded(text, {
      ...place,
      format: 'ntriples',
      mode,
      jobs: 1,
      onWarning: (warning) => warnings.push(warning),
    });
    return { warnings, isCounted: 'private-removed' in counts };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return { refusal: { field: error.at.path, message: error.message } };
  }
}

async function byRequest({ site }, method, type, body) {
  const reply = await site.request(PATH, { method, body, headers: { 'content-type': type } });
  if (reply.status === 200) return { warnings: site.warnings.splice(0) };
  assert.ok([400, 409, 422].includes(reply.status), reply.text);
  return { refusal: { field: reply.json.field, message: reply.text } };
}

/** Each sends the published forms of a document: `graph` is the whole dump, and `rdf` and `json` are what GET gives. */
const CALLERS = {
  merge: (world, { graph }) => byLoad(world, graph, 'merge'),
  mirror: (world, { graph }) => byLoad(world, graph, 'mirror'),
  'PUT of RDF': (world, { rdf }) => byRequest(world, 'PUT', 'text/turtle', rdf),
  'PUT of JSON': (world, { json }) => byRequest(world, 'PUT', 'application/json', JSON.stringify(json)),
  PATCH: (world, { json }, before) =>
    byRequest(world, 'PATCH', 'application/merge-patch+json', JSON.stringify(patchBetween(before.json, json))),
};

async function publishedForms({ place, site }) {
  const graph = await graphOf(place);
  const rdf = graph.replaceAll(/^<\S+\/person\/.*\n/gm, '');
  return { graph, rdf, json: (await site.get(PATH)).json };
}

/** Applies one edit through each caller, and counts what became of it in `outcomes`. */
async function checkEdit(world, { model, documents, edited }, outcomes) {
  const { place } = world;
  const [[stored], wanted] = [documents.things, edited()];
  await store(place, { things: [wanted] });
  const input = await publishedForms(world);
  await store(place, { things: [] });
  await loaded(input.graph, { ...place, format: 'ntriples', jobs: 1 });
  const expected = quadsOf(await graphOf(place));
  await store(place, { things: [stored] });
  const [before, bytes] = [await publishedForms(world), await server.contents(place)];

  for (const [caller, send] of Object.entries(CALLERS)) {
    try {
      await store(place, { things: [stored] });
      assert.equal((await send(world, before, before)).refusal, undefined);
      assert.deepEqual(await server.contents(place), bytes, 'stating what is published has changed the document');

      const { refusal, warnings, isCounted } = await send(world, input, before);
      outcomes.push({ caller, isAccepted: !refusal });
      if (refusal) {
        assert.match(refusal.field ?? '', /^(part\d+|only\d|sort)\b/, `no field is named: ${refusal.message}`);
        assert.deepEqual(await server.contents(place), bytes, 'a refused edit has changed the document');
        continue;
      }
      const after = await publishedForms(world);
      assert.ok(!after.graph.includes(MARK), 'a private value is published');
      if (caller === 'merge') assert.ok(includes(quadsOf(after.graph), expected), `it publishes only\n${after.graph}`);
      else if (/JSON|PATCH/.test(caller)) assert.deepEqual(withoutEmpty(after.json), withoutEmpty(input.json));
      else await assertIsomorphic(quadsOf(after.graph), expected);

      const [result] = await server.documents(place, 'things');
      if (warnings.some(({ message }) => message.includes('@key'))) assert.equal(model['@version'], 2, 'it guessed');
      else assertOwnersKept(stored, wanted, result, { isMerge: caller === 'merge', isCounted });
    } catch (cause) {
      const shown = JSON.stringify([wanted, ...(await server.documents(place, 'things'))]);
      throw new Error(`${caller}: ${cause.message}\nThe edit and its result: ${shown}`, { cause });
    }
  }
}

test('an edit through any caller keeps the three laws, or is refused by its field and changes nothing', async (t) => {
  const database = await server.database();
  const outcomes = [];
  await forMadeUp({ runs: 5, make: madeUpForUpdates }, async (made) => {
    const place = { ...database, model: made.model };
    await store(place, made.documents);
    await serving({ ...place, write: true }, async (site) => {
      await checkEdit({ place, site }, made, outcomes);
      assert.equal(
        site.said.find((text) => text.includes(MARK)),
        undefined,
      );
    });
  });
  for (const caller of Object.keys(CALLERS)) {
    const own = outcomes.filter((outcome) => outcome.caller === caller);
    const accepted = own.filter(({ isAccepted }) => isAccepted).length;
    const share = `${caller} accepted ${accepted} of ${own.length} edits`;
    t.diagnostic(share);
    assert.ok(accepted > own.length / 2, share);
  }
});

test('no answer of the server changes when only private values do', async () => {
  const database = await server.database();
  await forMadeUp({ runs: 3, make: madeUpForUpdates }, async ({ model, documents, pick }) => {
    const guesses = [...ownersIn(documents.things)].map(([value, { place }]) => `${place.split(' ')[0]}=${value}`);
    const links = guesses.flatMap((guess) =>
      documents.people.map(({ email }) => guess.replace(/\w+=.*/, `by=${email}`)),
    );
    const filters = [guesses, guesses, guesses, links, links, links].map((all) => `/api/thing?${pick(all)}`);
    const paths = [
      '/',
      PATH,
      '/api/thing',
      '/api/person',
      `/api/person?email=${documents.people[0].email}`,
      ...filters,
    ];
    await store(database, documents);
    await serving({ ...database, model }, async (site) => {
      const answers = async () => {
        const all = [];
        for (const path of paths)
          for (const format of FORMATS) {
            const { status, headers, text } = await site.get(path, format);
            // An answer may repeat the guess that its own request holds.
            assert.ok(!text.replaceAll(path.split('=')[1] ?? '\0', '').includes(MARK), `${path}: ${text}`);
            all.push({ path, status, text, headers: [...headers].filter(([name]) => name !== 'date') });
          }
        return all;
      };
      const before = await answers();
      assert.ok(before.some(({ headers }) => headers.some(([name]) => name === 'etag')));
      await store(database, JSON.parse(JSON.stringify(documents).replaceAll(MARK, `${MARK}-other`)));
      assert.deepEqual(await answers(), before);
    });
  });
});

test('an object that replaces one with another key gets the values that both have, and nothing private', async () => {
  const engine = { '@key': 'serial', fields: { serial: 'String', power: 'Int32' } };
  const model = { '@version': 3, Boat: { '@collection': 'boats', _id: 'String', engine } };
  for (const mode of ['merge', 'mirror']) {
    const place = await server.database({ boats: [{ _id: 'a', engine: { serial: 'x', power: 90, cost: 5 } }] });
    await loadedTurtle('<boat/a> s:engine [ s:serial "y" ; s:power 90 ] .', { ...place, model, mode });
    assert.deepEqual(await server.documents(place, 'boats'), [{ _id: 'a', engine: { serial: 'y', power: 90 } }]);
  }
});
