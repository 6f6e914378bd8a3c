// A real triple store for the tests of sync. MJLD_TEST_STORE chooses fuseki, rdf4j or virtuoso in place of Oxigraph.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { after, before } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { sync } from '#src/index.js';
import { startStore } from '../../scripts/triple-store.js';
import { dumped, quadsOf } from './graphs.js';
import { HANG_UP, LOSE_REPLY } from './proxy.js';

/** Stores respell booleans, and the types of integers. */
function keyOf(subject, predicate, isIri, value, language, datatype = '') {
  const type = language || datatype.replace(/.*#string$/, '').replace(/#(int|long)$/, '#integer');
  const spelled = (type.endsWith('#boolean') && { 0: 'false', 1: 'true' }[value]) || value;
  return JSON.stringify([subject.value, predicate.value, isIri ? 'IRI' : type, spelled]);
}

/** Tests keep apart in one store by their bases. */
export function useStore() {
  const store = {
    /** The triples in the graphs whose names start so, as `{graph, key}`. */
    async triples(start) {
      const all = [];
      // In pages, since a store may cut a result short.
      for (let rows; !rows || rows.length === 1000; all.push(...rows))
        rows = await store.select(
          `SELECT * { GRAPH ?g { ?s ?p ?o } FILTER (STRSTARTS(STR(?g), "${start}")) } ORDER BY ?g ?s ?p ?o LIMIT 1000 OFFSET ${all.length}`,
        );
      return all.map(({ g, s, p, o }) => ({
        graph: g.value,
        key: keyOf(s, p, o.type === 'uri', o.value, o['xml:lang'], o.datatype),
      }));
    },
    async wipe({ base }) {
      const graphs = new Set((await store.triples(`${base}/.well-known/mjld/`)).map(({ graph }) => graph));
      if (graphs.size > 0) await store.update([...graphs].map((graph) => `DROP SILENT GRAPH <${graph}>`).join(';'));
    },
    /** A triple in two graphs counts as a difference. While following, one about a value's node may be left over. */
    async assertEqualsDump({ uri, db, model, base }, { isFollowing = false, hasFailed = () => false } = {}) {
      const { text } = await dumped({ uri, db, model, base, skolem: true, jobs: 1 });
      const expected = new Set(
        quadsOf(text).map(({ subject, predicate, object: { termType, value, language, datatype } }) =>
          keyOf(subject, predicate, termType === 'NamedNode', value, language, datatype?.value),
        ),
      );
      const prefix = `${base}/.well-known/mjld/`;
      for (let attempt = 1; ; attempt++) {
        const actual = (await store.triples(prefix))
          .filter(({ graph }) => graph !== `${prefix}state`)
          .filter(({ graph, key }) => !isFollowing || expected.has(key) || !graph.startsWith(`${prefix}node/`));
        try {
          return assert.deepEqual(actual.map(({ key }) => key).sort(), [...expected].sort());
        } catch (error) {
          if (!isFollowing || attempt === 50 || hasFailed()) throw error;
          await setTimeout(25 * attempt);
        }
      }
    },
  };
  store.ready = startStore(process.env.MJLD_TEST_STORE).then((started) => Object.assign(store, started));
  before(() => store.ready);
  after(() => store.stop?.());
  return store;
}

/** Follows while `use` runs, from the moment that the store is up to date. Resolves to the summary. */
export async function whileFollowing(options, use) {
  const controller = new AbortController();
  let running;
  await new Promise((onCaughtUp, reject) => {
    running = sync({ ...options, follow: true, signal: controller.signal, onCaughtUp });
    running.catch(reject);
  });
  await Promise.race([use(), running]).finally(() => controller.abort());
  return running;
}

/**
 * Calls `use` with an endpoint that leads to the store through a proxy. `intercept(body, request)` may return HANG_UP,
 * LOSE_REPLY, `{status, text, headers}`, or nothing to let the request pass.
 */
export async function withStoreProxy({ endpoint }, intercept, use) {
  const relay = async (request, response) => {
    const body = await buffer(request);
    const action = await intercept(body.toString(), request);
    if (action === HANG_UP) return response.destroy();
    if (action?.status) return response.writeHead(action.status, action.headers).end(action.text);
    const headers = { 'content-type': request.headers['content-type'], accept: request.headers.accept };
    const answer = await fetch(new URL(endpoint).origin + request.url, { method: 'POST', headers, body });
    const text = await answer.text();
    return action === LOSE_REPLY ? response.destroy() : response.writeHead(answer.status).end(text);
  };
  const proxy = createServer((request, response) => relay(request, response).catch(() => response.destroy()));
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  try {
    return await use(`http://127.0.0.1:${proxy.address().port}${new URL(endpoint).pathname}`);
  } finally {
    proxy.close().closeAllConnections();
  }
}
