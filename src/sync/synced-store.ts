import { hash } from 'node:crypto';
import { DataError, excerpt, MjldError } from '../base/errors.js';
import { MB } from '../base/limits.js';
import type { Rejects } from '../io/rejects.js';
import { forSparql } from '../rdf/sparql.js';
import { MJLD } from '../values/terms.js';
import { cutShort, Refused, type Endpoint } from './endpoint.js';

/*
 * The graphs that sync owns in a store, and its state there. The state is one graph for each base. It has a hash for
 * each owned graph, and about itself a version and, while following, a position.
 */

const STATE_VERSION = '1';
const [HASH, HAS_VERSION, POSITION] = ['hash', 'version', 'position'].map((name) => `<${MJLD}${name}>`);
/** For a graph that was added to or is not complete yet, so that the next pass writes it whole. */
const UNKNOWN_HASH = '0';
const REQUEST_BYTES = 2 * MB;
/** Requests are not made smaller than this, since a refusal at this size has another cause. */
const LEAST_REQUEST_BYTES = 100_000;
/** A graph that the store does not take in one request is sent in parts of at most this many triples. */
const PART_TRIPLES = 1000;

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
    private readonly rejects: Rejects,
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
    const onRow = (graph: string, value: string): void => {
      // Whatever the state says, no other graph is ever dropped.
      if (graph.startsWith(prefix) && /^(document|node)\/[\w%!'()*.~/-]+$/.test(graph.slice(prefix.length)))
        onHash(graph, value);
    };
    const total = await this.countHashes();
    if (total === 0) return;
    if ((await endpoint.select(`SELECT ?key ?value WHERE { ${pattern} }`, onRow, { checksCount: true })) >= total)
      return;

    // Some stores cut a long result short, even without saying so. Then it is read again in pages.
    let rows = 0;
    let last = ['', ''];
    const onPagedRow = (graph: string, value: string): void => {
      last = [graph, value];
      onRow(graph, value);
    };
    for (;;) {
      const before = last.join();
      const [graph, value] = last.map((text) => JSON.stringify(text));
      const isLater = `STR(?key) > ${graph} || (STR(?key) = ${graph} && STR(?value) > ${value})`;
      const page = `SELECT ?key ?value WHERE { ${pattern} FILTER (${isLater}) } ORDER BY STR(?key) STR(?value) LIMIT 10000`;
      const found = await endpoint.select(page, onPagedRow, { checksCount: true });
      if (last.join() === before) break;
      rows += found;
    }
    // The hashes are counted again, because the last request of a killed run may have deleted some meanwhile.
    if (rows < total && rows < (await this.countHashes())) throw cutShort(endpoint.name);
  }

  private async countHashes(): Promise<number> {
    let count = NaN;
    await this.endpoint.select(
      `SELECT ("all" AS ?key) (COUNT(*) AS ?value) WHERE { GRAPH ${this.state} { ?graph ${HASH} ?hash } }`,
      (_, value) => (count = parseInt(value)),
    );
    if (Number.isNaN(count)) throw cutShort(this.endpoint.name);
    return count;
  }

  /**
   * Sends changes in order, a request at a time. `onSent` is called with those that the store took. Returns the graphs
   * that it refused, which there can be only under `--on-error skip`.
   */
  async apply(changes: Iterable<Change>, onSent: (sent: Change[]) => void): Promise<string[]> {
    const skipped: string[] = [];
    let [batch, bytes]: [Change[], number] = [[], 0];
    const flush = async (): Promise<void> => {
      const refused = await this.send(batch, bytes);
      onSent(batch.filter((change) => !refused.includes(change)));
      for (const { graph } of refused) skipped.push(graph);
      [batch, bytes] = [[], 0];
    };
    for (const change of changes) {
      const size = 3 * change.graph.length + (change.triples?.length ?? 0);
      if (batch.length > 0 && bytes + size > this.requestBytes) await flush();
      batch.push(change);
      bytes += size;
    }
    if (batch.length > 0) await flush();
    return skipped;
  }

  /** A request that is refused may only be too large, so it is halved. Returns the changes that were skipped. */
  private async send(changes: Change[], bytes: number): Promise<Change[]> {
    if (!(await this.refusalOf(this.updateFor(changes)))) return [];
    if (changes.length === 1) return (await this.sendInParts(changes[0])) ? [] : changes;
    this.requestBytes = Math.max(LEAST_REQUEST_BYTES, Math.min(this.requestBytes, bytes / 2));
    const [first, second] = halvesOf(changes);
    return [...(await this.send(first, bytes / 2)), ...(await this.send(second, bytes / 2))];
  }

  /**
   * Sends one graph in several requests, and says whether the store took them all. The hash comes last. Until then the
   * state lists the graph as unknown, so that after a kill the next pass writes it again or deletes it.
   */
  private async sendInParts(change: Change): Promise<boolean> {
    const { endpoint, state } = this;
    const { graph, triples, hash } = change;
    await endpoint.update(this.updateFor([{ ...change, triples: triples && '', hash: hash && UNKNOWN_HASH }]));
    if (triples === undefined) return true;
    const lines = triples.split(/(?<=\n)/);
    for (let start = 0; start < lines.length; start += PART_TRIPLES) {
      const refusal = await this.insert(graph, lines.slice(start, start + PART_TRIPLES));
      if (!refusal) continue;
      // Half a document is not left published. A graph that was only added to has the triples of others, and stays.
      if (hash !== undefined) await endpoint.update(this.updateFor([{ graph }]));
      const subject = /^<([^>]*)>/.exec(triples)?.[1] ?? graph;
      if (!this.rejects.skips)
        throw new MjldError(
          'store',
          `the store refused what is said of <${excerpt(subject, 200)}>: ${refusal.message}`,
          { cause: refusal },
        );
      this.rejects.add(new DataError(`the store refused it: ${refusal.message}`, { subject }));
      return false;
    }
    const hashed = (value: string): string => `DATA { GRAPH ${state} { <${graph}> ${HASH} "${value}" } }`;
    if (hash !== undefined) await endpoint.update(`INSERT ${hashed(hash)} ;\nDELETE ${hashed(UNKNOWN_HASH)}`);
    return true;
  }

  /** Adds triples to a graph, in halves if need be. Returns the refusal of a single triple, if there is one. */
  private async insert(graph: string, lines: string[]): Promise<Refused | undefined> {
    const update = `INSERT DATA { GRAPH <${graph}> {\n${forSparql(lines.join(''))}} }`;
    if (!(await this.refusalOf(update))) return undefined;
    // The store may have been failing as a whole until a moment ago, so a triple gets a second chance.
    if (lines.length === 1) return this.refusalOf(update);
    const [first, second] = halvesOf(lines);
    return (await this.insert(graph, first)) ?? this.insert(graph, second);
  }

  /** Sends an update, and returns the store's refusal if that is due to the update's size or content. */
  private async refusalOf(update: string): Promise<Refused | undefined> {
    try {
      await this.endpoint.update(update, { canDivide: true });
      return undefined;
    } catch (error) {
      if (!(error instanceof Refused) || !error.mayBeForContent) throw error;
      // No document is to blame if the store also fails an update that does nothing. This waits for it, or throws.
      await this.endpoint.update(`DROP SILENT GRAPH <${this.prefix}nothing>`);
      return error;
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
    const data = filled
      .filter(({ triples }) => triples)
      .map(({ graph, triples }) => `GRAPH <${graph}> {\n${triples}}\n`)
      .join('');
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

function halvesOf<Item>(items: Item[]): [Item[], Item[]] {
  return [items.slice(0, items.length >> 1), items.slice(items.length >> 1)];
}
