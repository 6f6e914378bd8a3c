import { hash } from 'node:crypto';
import { excerpt, MjldError } from '../base/errors.js';
import { MB } from '../base/limits.js';
import { forSparql } from '../rdf/sparql.js';
import { MJLD } from '../values/terms.js';
import { Refused, type Endpoint } from './endpoint.js';

/*
 * The graphs that sync owns in a store, and its state there. The state is one graph for each base. It has a hash for
 * each owned graph, and about itself a version and, while following, a position.
 */

const STATE_VERSION = '1';
const [HASH, HAS_VERSION, POSITION] = ['hash', 'version', 'position'].map((name) => `<${MJLD}${name}>`);
/** For a graph that was added to, so that the next pass writes it whole. */
const UNKNOWN_HASH = '0';
const REQUEST_BYTES = 2 * MB;
/** Requests are not made smaller than this, since a refusal at this size has another cause. */
const LEAST_REQUEST_BYTES = 100_000;

/** What is to become of one graph. */
export interface Change {
  graph: string;
  /** As N-Triples. With none, the graph is deleted. */
  triples?: string;
  /** Absent if the triples are only to be added. */
  hash?: string;
  /** Whether the graph is known not to exist. */
  isNew?: boolean;
}

export function digestOf(data: string | Uint8Array): string {
  return hash('sha256', data).slice(0, 32);
}

export class SyncedStore {
  /** What the names of all owned graphs start with. */
  readonly prefix: string;
  private readonly state: string;
  private requestBytes = REQUEST_BYTES;

  constructor(
    readonly endpoint: Endpoint,
    base: string,
  ) {
    this.prefix = `${base}/.well-known/mjld/`;
    this.state = `<${this.prefix}state>`;
  }

  /** What the store says of itself. It has no version before the first pass, or once it is wiped. */
  async head(): Promise<{ isBegun: boolean; position?: string }> {
    const said = new Map<string, string>();
    await this.endpoint.select(
      `SELECT ?key ?value WHERE { GRAPH ${this.state} { ${this.state} ?key ?value } }`,
      (key, value) => said.set(`<${key}>`, value),
    );
    const version = said.get(HAS_VERSION);
    if (version !== undefined && version !== STATE_VERSION)
      throw new MjldError(
        'store',
        `the state in ${this.state} is of version ${excerpt(version)}, and this mjld knows ${STATE_VERSION}. Upgrade mjld.`,
      );
    return { isBegun: version !== undefined, position: said.get(POSITION) };
  }

  /** Comes before the writes of a pass, so that a run that is stopped half-way is followed by a full pass. */
  forgetPosition(): Promise<void> {
    return this.endpoint.update(this.withoutPosition());
  }

  /** The same, for a store that has no state yet. */
  async begin(): Promise<void> {
    const { state, endpoint } = this;
    await endpoint.update(
      `${this.withoutPosition()} ;\nINSERT DATA { GRAPH ${state} { ${state} ${HAS_VERSION} "${STATE_VERSION}" } }`,
    );
    if (!(await this.head()).isBegun)
      throw new MjldError(
        'store',
        `what was sent to ${endpoint.name} does not show in queries. Check --endpoint and --query-endpoint.`,
      );
  }

  /** The position is saved only if the state still exists, so that a store that was wiped is filled again. */
  savePosition(position: string): Promise<void> {
    const { state } = this;
    const where = `GRAPH ${state} { ${state} ${HAS_VERSION} ?version }`;
    return this.endpoint.update(
      `${this.withoutPosition()} ;\nINSERT { GRAPH ${state} { ${state} ${POSITION} "${position}" } } WHERE { ${where} }`,
    );
  }

  private withoutPosition(): string {
    return `DELETE WHERE { GRAPH ${this.state} { ${this.state} ${POSITION} ?position } }`;
  }

  /** Gives each owned graph with its hash. One may come twice. */
  async eachHash(onHash: (graph: string, hash: string) => void): Promise<void> {
    const { endpoint, prefix } = this;
    const pattern = `GRAPH ${this.state} { ?key ${HASH} ?value }`;
    let [total, rows] = [0, 0];
    let last: string;
    const onRow = (graph: string, value: string): void => {
      rows++;
      // Whatever the state says, no other graph is ever dropped.
      if (graph.startsWith(prefix) && /^(document|node)\/[\w%!'()*.~/-]+$/.test(graph.slice(prefix.length)))
        onHash(graph, value);
    };
    await endpoint.select(
      `SELECT ("all" AS ?key) (COUNT(*) AS ?value) WHERE { GRAPH ${this.state} { ?graph ${HASH} ?hash } }`,
      (_, count) => (total = Number(count)),
    );
    if (total > 0) await endpoint.select(`SELECT ?key ?value WHERE { ${pattern} }`, onRow);
    // Some stores cut a long result short without saying so. Then it is read again in pages.
    for (let from = rows < total ? '' : undefined; from !== undefined; from = last === from ? undefined : last) {
      last = from;
      const page = `SELECT ?key ?value WHERE { ${pattern} FILTER (STR(?key) > ${JSON.stringify(from)}) } ORDER BY STR(?key) LIMIT 10000`;
      await endpoint.select(page, (graph, value) => onRow((last = graph), value));
    }
  }

  /** Sends changes in order, a request at a time. `onSent` is called with those of each request. */
  async apply(changes: Iterable<Change>, onSent: (sent: Change[]) => void): Promise<void> {
    let [batch, bytes]: [Change[], number] = [[], 0];
    const flush = async (): Promise<void> => {
      await this.send(batch, bytes);
      onSent(batch);
      [batch, bytes] = [[], 0];
    };
    for (const change of changes) {
      const size = 3 * change.graph.length + (change.triples?.length ?? 0);
      if (batch.length > 0 && bytes + size > this.requestBytes) await flush();
      batch.push(change);
      bytes += size;
    }
    if (batch.length > 0) await flush();
  }

  /** A request that is refused may only be too large, so it is halved. */
  private async send(changes: Change[], bytes: number): Promise<void> {
    try {
      await this.endpoint.update(this.updateFor(changes));
    } catch (error) {
      if (!(error instanceof Refused) || ![400, 413, 500].includes(error.status)) throw error;
      if (changes.length === 1) {
        const subject = /^<[^>]*>/.exec(changes[0].triples ?? '')?.[0] ?? `<${changes[0].graph}>`;
        throw new MjldError('store', `the store refused what is said of ${excerpt(subject, 200)}: ${error.message}`, {
          cause: error,
        });
      }
      this.requestBytes = Math.max(LEAST_REQUEST_BYTES, Math.min(this.requestBytes, bytes / 2));
      for (const half of [changes.slice(0, changes.length >> 1), changes.slice(changes.length >> 1)])
        await this.send(half, bytes / 2);
    }
  }

  /** The SPARQL Update for some changes. It is safe to apply more than once. */
  private updateFor(changes: Change[]): string {
    const { state } = this;
    const replaced = changes
      .filter(({ isNew, triples, hash }) => !isNew && (triples === undefined || hash !== undefined))
      .map(({ graph }) => `<${graph}>`);
    const filled = changes.filter(({ triples }) => triples !== undefined);
    const hashes = `GRAPH ${state} { ?graph ${HASH} ?hash }`;
    const data = filled.map(({ graph, triples }) => `GRAPH <${graph}> {\n${triples}}\n`).join('');
    const stated = filled.map(({ graph, hash = UNKNOWN_HASH }) => `<${graph}> ${HASH} "${hash}" .\n`).join('');
    return [
      ...replaced.map((graph) => `DROP SILENT GRAPH ${graph}`),
      ...(replaced.length > 0
        ? [`DELETE { ${hashes} } WHERE { VALUES ?graph { ${replaced.join(' ')} } ${hashes} }`]
        : []),
      ...(filled.length > 0 ? [`INSERT DATA {\n${forSparql(data)}GRAPH ${state} {\n${stated}} }`] : []),
    ].join(' ;\n');
  }
}
