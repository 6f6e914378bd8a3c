import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { Store } from 'oxigraph';
import { chromium } from 'playwright-core';
import { createHandler } from '#src/index.js';
import { findComunica } from '../../scripts/find-program.js';
import { DATA, NEEDS_DATA, ROOT } from '../helpers/files.js';
import { dumped, loaded, quadsOf } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';
import { serving, termText } from '../helpers/serving.js';

const server = useServer();
const EVERYTHING = 'SELECT * { ?s ?p ?o }';
const COSTLY = `ASK { VALUES ?text { "${'a'.repeat(60)}!" } FILTER regex(?text, "^(a+)+$") }`;
const at = (query, more) => `/sparql?${new URLSearchParams({ query, ...more })}`;

async function shop(more) {
  const place = await server.database();
  await loaded((await dumped({ from: join(ROOT, 'samples', 'shop') })).text, { ...place, model: 'none' });
  return { ...place, model: join(ROOT, 'samples', 'shop.yaml'), ...more };
}

/** A database with more documents than one batch holds. The last has a character that XML cannot hold. */
async function notes(more) {
  const documents = Array.from({ length: 5000 }, (_, _id) => ({ _id, text: _id < 4999 ? `note ${_id}` : '\x01' }));
  return { ...(await server.database({ notes: documents })), model: 'none', sparql: true, ...more };
}

async function until(isSo) {
  for (let tries = 0; !(await isSo()); tries++) {
    assert.ok(tries < 1000, `${isSo} never held`);
    await setTimeout(20);
  }
}

/** The answer starts well, and its connection is then broken. */
async function assertBroken(url) {
  const [response] = await once(
    get(url).on('error', () => undefined),
    'response',
  );
  assert.equal(response.statusCode, 200);
  await assert.rejects(once(response.resume(), 'end'), { code: 'ECONNRESET' });
}

/** The operations and open cursors that MongoDB has for queries. */
async function workOfQueries() {
  const tag = /^mjld sparql/;
  const $match = { $or: [{ 'command.comment': tag }, { 'cursor.originatingCommand.comment': tag }] };
  return server.client
    .db('admin')
    .aggregate([{ $currentOp: { idleCursors: true } }, { $match }])
    .toArray();
}

test("the W3C's protocol tests pass, except those that need an update to succeed", NEEDS_DATA, async () => {
  const textOf = (name) => readFileSync(join(DATA, 'w3c-sparql', 'sparql11', 'protocol', name), 'utf8');
  const manifest = quadsOf(textOf('manifest.ttl'), 'turtle', { base_iri: 'https://suite.example/' });
  const localName = ({ value }) => value.replace(/^.*[/#]/, '');
  const all = (node, name) =>
    manifest
      .filter(({ subject, predicate }) => (!node || subject.value === node.value) && localName(predicate) === name)
      .map(({ object }) => object);
  const one = (node, name) => all(node, name)[0];
  const list = (node) => (node?.termType === 'BlankNode' ? [one(node, 'first'), ...list(one(node, 'rest'))] : []);
  const graphs = all(undefined, 'graphData').map((data) =>
    textOf(localName(one(data, 'graph'))).replace(/\.\s*$/, `<${one(data, 'label').value}> .\n`),
  );
  const place = await server.database();
  await loaded([...new Set(graphs)].join(''), { ...place, keepGraphs: true });
  const entries = list(one(undefined, 'entries')).filter((entry) => !localName(entry).startsWith('update_'));
  assert.equal(entries.length, 27);

  await serving({ ...place, model: 'none', sparql: true }, async (site) => {
    for (const entry of entries)
      for (const request of list(one(one(entry, 'action'), 'requests'))) {
        const [body, expected] = [one(request, 'body'), one(request, 'resp')];
        const encoding = body && one(body, 'characterEncoding').value === 'UTF-16' ? 'utf16le' : 'utf8';
        const headers = list(one(request, 'headers')).map((own) => [
          one(own, 'fieldName').value,
          one(own, 'fieldValue').value,
        ]);
        const response = await site.request(one(request, 'absolutePath').value.replace('/sparql/', '/sparql'), {
          method: one(request, 'methodName').value,
          headers: Object.fromEntries(headers),
          body: body && Buffer.from(one(body, 'chars').value, encoding),
        });
        const about = `${localName(entry)}: ${response.text}`;
        const statuses = all(expected, 'expectedStatus').map(localName);
        assert.ok(statuses.includes(`StatusCode${String(response.status)[0]}xx`), about);
        const [format, answer] = [one(expected, 'expectedFormat')?.value, one(expected, 'expectedBoolean')?.value];
        if (format === 'boolean') assert.equal(typeof response.json.boolean, 'boolean', about);
        if (format === 'tabular') assert.ok(response.json.results.bindings, about);
        if (format === 'RDF') assert.match(response.headers.get('content-type'), /^text\/turtle/, about);
        if (answer) assert.equal(String(response.json.boolean), answer, about);
      }
  });
});

test('there is no endpoint unless it is asked for', async () => {
  const options = await shop();
  await serving(options, async (site) => {
    assert.equal((await site.get(at('ASK {}'))).status, 404);
    for (const path of ['/', '/?format=html', '/openapi.json'])
      assert.doesNotMatch((await site.get(path)).text, /\/sparql/);
  });
  await assert.rejects(createHandler({ ...options, queryTimeout: 5 }), /Add --sparql/);
});

test('the endpoint is announced, chooses a format by the form of the query, and refuses by name', async () =>
  serving(await shop({ sparql: true, cors: ['https://app.example'], write: true, token: 'secret' }), async (site) => {
    for (const path of ['/', '/?format=html', '/openapi.json']) assert.match((await site.get(path)).text, /\/sparql/);
    const description = quadsOf((await site.get('/sparql', 'application/n-triples')).text);
    assert.equal(
      description.find(({ predicate }) => predicate.value.endsWith('#endpoint')).object.value,
      `${site.url}/sparql`,
    );

    const name = '{ <https://shop.example/api/customer/1> schema:name ?name }';
    assert.equal(
      (await site.get(at(`SELECT * ${name}`), 'text/turtle, text/csv;q=0.5')).text,
      'name\r\nInes Varga\r\n',
    );
    assert.equal(
      quadsOf((await site.get(at(`CONSTRUCT WHERE ${name}`), 'text/csv, application/n-triples;q=0.5')).text).length,
      1,
    );
    assert.equal((await site.get(at(`CONSTRUCT WHERE ${name}`), 'text/csv')).status, 406);
    assert.equal((await site.get(at(`ASK ${name}`, { format: 'tsv' }))).text, 'true\n');
    assert.doesNotMatch((await site.get(at(EVERYTHING))).text, /not-a-real-hash|"bnode"/);

    const origin = 'https://app.example';
    const post = (type, body) =>
      site.request('/sparql', { method: 'POST', headers: { 'content-type': type, origin }, body });
    const asked = await post('application/sparql-query', 'ASK {}');
    assert.deepEqual([asked.json.boolean, asked.headers.get('access-control-allow-origin')], [true, origin]);
    for (const [response, reason] of [
      [await post('application/sparql-update', 'CLEAR ALL'), /SPARQL update/],
      [await post('application/sparql-query', 'CLEAR ALL'), /SPARQL update/],
      [await site.get(at(`ASK { SERVICE <${site.url}/sparql> {} }`)), /SERVICE/],
      [await site.get(at('ASK {\n ?s }')), /line 2, column 5/],
    ]) {
      assert.equal(response.status, 400);
      assert.match(response.json.detail, reason);
    }
  }));

test('costly regular expressions stop at the time limit, while pages are answered and other queries are turned away', async () =>
  serving(await shop({ sparql: true, queryTimeout: 3, maxWait: 0.05 }), async (site) => {
    let ended = 0;
    const queries = [1, 2, 3].map(() => site.get(at(COSTLY)).finally(() => ended++));
    const turnedAway = await Promise.race(queries);
    assert.deepEqual([turnedAway.status, turnedAway.headers.get('retry-after')], [503, '5']);
    assert.equal((await site.get('/api/customer/1')).json.name, 'Ines Varga');
    assert.equal(ended, 1);
    const stopped = (await Promise.all(queries)).filter(({ json }) => /limit of 3 s/.test(json.detail));
    assert.deepEqual(
      stopped.map(({ status }) => status),
      [503, 503],
    );
    assert.equal((await site.get(at('ASK {}'))).json.boolean, true);
  }));

test('a query stops at the memory limit, whether or not the engine counts what it holds', async () =>
  serving(await notes({ queryMemory: 8 }), async (site) => {
    const doublings = Array.from({ length: 15 }, (_, n) => `BIND (CONCAT(?v${n}, ?v${n}) AS ?v${n + 1})`).join(' ');
    for (const query of [
      'SELECT * { ?s ?p ?o . ?a ?b ?c } ORDER BY ?o',
      `SELECT (STRLEN(?v15) AS ?n) { ?s ?p ?o BIND (STR(?o) AS ?v0) ${doublings} }`,
    ]) {
      const { status, json } = await site.get(at(query));
      assert.equal(status, 503);
      assert.match(json.detail, /8 MB of memory|text of more than 4 MB/);
    }
    const more = Array.from({ length: 30 }, (_, n) => `BIND (CONCAT(?v${n}, ?v${n}) AS ?v${n + 1})`).join(' ');
    const huge = await site.get(at(`ASK { BIND ("text" AS ?v0) ${more} }`));
    assert.match(huge.json.detail, /CONCAT could make a text of more than 4 MB/);
    assert.equal((await site.get(at('ASK { ?s ?p ?o }'))).json.boolean, true);
  }));

test('MongoDB stops working for a client that has left', async () =>
  serving(await notes({ queryTimeout: 600, client: server.client, uri: undefined }), async (site) => {
    const admin = server.client.db('admin');
    const { version } = await admin.command({ buildInfo: 1 });
    const inFind = parseInt(version) < 8 ? 'waitInFindBeforeMakingBatch' : 'shardWaitInFindBeforeMakingBatch';
    for (const configureFailPoint of [inFind, 'waitAfterPinningCursorBeforeGetMoreBatch']) {
      await site.get(at('ASK {}'));
      await admin.command({ configureFailPoint, mode: 'alwaysOn', data: { shouldCheckForInterrupt: true } });
      try {
        const request = get(site.url + at(`${EVERYTHING} ORDER BY ?o`)).on('error', () => undefined);
        await until(async () => (await workOfQueries()).some((own) => /wait/i.test(own.failpointMsg ?? own.msg)));
        request.destroy();
        await until(async () => (await workOfQueries()).length === 0);
      } finally {
        await admin.command({ configureFailPoint, mode: 'off' });
      }
    }
    assert.equal((await site.get(at(`${EVERYTHING} LIMIT 1`))).json.results.bindings.length, 1);
    await until(async () => (await workOfQueries()).length === 0);
  }));

test('a result that is cut short never looks complete', async () =>
  serving(await notes(), async (site) => {
    const texts = (await site.get(at(EVERYTHING))).json.results.bindings.filter(({ p }) => p.value.endsWith('text'));
    assert.equal(texts.length, 5000);
    const early = await site.get(at('SELECT ?o { ?s ?p ?o FILTER (?o = "\\u0001") }', { format: 'xml' }));
    assert.equal(early.status, 406);
    assert.match((await site.get(at(EVERYTHING), 'text/html')).text, /only the first 1,000 rows/);

    await assertBroken(site.url + at(EVERYTHING, { format: 'xml' }));
  }));

test('a result that is still being sent at the time limit is broken off', async () =>
  serving(await notes({ queryTimeout: 5 }), async (site) => {
    const numbers = Array.from({ length: 100 }, (_, number) => number).join(' ');
    const endless = `SELECT * { ${[...'abcdef'].map((name) => `VALUES ?${name} { ${numbers} }`).join(' ')} }`;
    // The time limit includes the start of a thread, so one must be running.
    await until(async () => (await site.get(at('ASK {}'))).status === 200);
    await assertBroken(site.url + at(endless, { format: 'csv' }));
  }));

test('Comunica, as a client of the endpoint, gets what Oxigraph finds in the dump', async () => {
  const options = await shop();
  const store = new Store();
  store.load((await dumped(options)).text, { format: 'nq' });
  const { QueryEngine } = (await import(pathToFileURL(findComunica()))).default;
  const query = `PREFIX s: <http://schema.org/>
    SELECT ?city (COUNT(*) AS ?n) { ?order s:customer/s:address/s:addressLocality ?city } GROUP BY ?city`;
  const rowsOf = (rows) => rows.map((row) => ['city', 'n'].map((name) => termText(row.get(name))).join(' ')).sort();
  await serving({ ...options, sparql: true }, async ({ url }) => {
    const bindings = await new QueryEngine().queryBindings(query, { sources: [`${url}/sparql`] });
    const rows = rowsOf(await bindings.toArray());
    assert.ok(rows.length > 0);
    assert.deepEqual(rows, rowsOf(store.query(query)));
  });
});

test('a visitor runs the examples, mends a mistake and follows a result, with nothing from another host', async (context) => {
  const planted = '</textarea><img src="/planted"><b>bold</b>';
  const options = await shop({ sparql: true });
  await server.insert(options, 'customers', [{ _id: 99, name: planted }]);
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  context.after(() => browser.close());
  await serving(options, async ({ url }) => {
    const page = await browser.newPage({ viewport: { width: 360, height: 700 } });
    const faults = [];
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    await page.route(
      ({ origin }) => origin !== url,
      (route) => faults.push(route.request().url()) && route.abort(),
    );
    const run = async (query) => {
      await page.getByLabel('Query').fill(query);
      await page.getByRole('button', { name: 'Run' }).click();
    };
    await page.goto(`${url}/sparql`);
    const examples = await page.locator('ul.rows a').evaluateAll((links) => links.map(({ href }) => href));
    assert.equal(examples.length, 5);
    for (const example of examples) {
      await page.goto(example);
      assert.ok((await page.locator('.result td a').count()) > 0, example);
      assert.ok(await page.locator('html').evaluate((own) => own.scrollWidth <= own.clientWidth), 'it is too wide');
    }

    const mistaken = `# ${planted}\nSELECT * { ?who schema:name }`;
    await run(mistaken);
    assert.match(await page.getByRole('alert').innerText(), /line 2/);
    assert.equal(await page.getByLabel('Query').inputValue(), mistaken);
    await run('SELECT * { ?who schema:name ?name }');
    await page.getByRole('cell', { name: planted }).waitFor();
    assert.equal(await page.locator('img, b').count(), 0);
    await page.getByRole('link', { name: 'https://shop.example/api/customer/1', exact: true }).click();
    await page.getByRole('heading', { name: 'Ines Varga' }).waitFor();
    assert.deepEqual(faults, []);
  });
});
