import { getOrAdd } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { MB } from '../../base/limits.js';
import { compareText } from '../../base/order.js';
import { toValue } from '../../bson/literal.js';
import { elementsOf, fieldOf, T, type Value } from '../../bson/read.js';
import { Links, type Found } from '../../mapping/links/links.js';
import { fieldsOfJoin, joinKey, joinKeysOf, nodeOfDocument, spellingsOfKey } from '../../mapping/links/references.js';
import type { Feed, Plan } from '../../mapping/plan.js';
import type { Join } from '../../mapping/rules/definition.js';
import type { Filter } from '../../mapping/rules/filter.js';
import { namingFields } from '../../mapping/rules/reads.js';
import { FileSource } from '../../mongo/read/file-source.js';
import { hasCollation, type DocumentSource } from '../../mongo/read/source.js';
import { Lookup } from '../../spill/lookup.js';
import { Scratch } from '../../spill/scratch.js';

/** The most keys in one `$in`. */
const KEYS_PER_QUERY = 5000;

/** A group ends with the document that brings its links to about this many bytes of output. */
const GROUP_BYTES = MB;
/** What the subject and the predicate of a link are taken to add to its target's IRI. */
const LINK_OVERHEAD = 100;

/** Some consecutive documents, and what was looked up for them. */
export interface JoinedGroup {
  documents: Buffer[];
  found: Found;
}

/** Finds out, before some documents are mapped, all that only other documents or a server can tell about them. */
export class Joins {
  private readonly lookups = new Map<Join, Promise<Lookup>>();

  constructor(
    private readonly plan: Plan,
    private readonly source: DocumentSource,
    /** With scratch space, a target collection is read once and whole, which needs no index. Otherwise it is queried by key. */
    private readonly scratch?: Scratch,
  ) {}

  /**
   * Returns undefined, without reading `documents`, if the feed has no join and no filter that needs a server. The server
   * can judge only documents that it has, so `areStored` is false for those that are about to be written.
   */
  async find(feed: Feed, documents: Iterable<Buffer>, areStored = true): Promise<Found | undefined> {
    const groups = await this.findInGroups(feed, documents, { areStored, groupBytes: Infinity });
    return groups && [...groups][0].found;
  }

  /**
   * As `find`, but cuts the documents into groups by the size of their links, since a small document may join a key with
   * thousands of targets. There is always one group, and the cuts depend on the data alone.
   */
  async findInGroups(
    feed: Feed,
    documents: Iterable<Buffer>,
    { areStored = true, groupBytes = GROUP_BYTES } = {},
  ): Promise<Iterable<JoinedGroup> | undefined> {
    const { plan } = this;
    const family = feed.classes.flatMap((root) => plan.familyOf(root));
    if (!family.some(({ reshape }) => reshape?.joins) && this.filtersForServer(feed).length === 0) return undefined;
    const all = [...documents];
    const verdicts = await this.judge(feed, areStored ? all : []);
    const wanted = new Map<Join, Map<string, Value>>(plan.joins.map((join) => [join, new Map()]));
    const references: [Join, string][][] = [];
    const run = Object.assign(new Links(plan, () => undefined), {
      onlyJoins: true,
      targetsOf: (join: Join, value: Value): undefined => {
        const key = joinKey(join, value);
        wanted.get(join)!.set(key, value);
        references.at(-1)!.push([join, key]);
      },
    });
    for (const object of all) {
      references.push([]);
      for (const root of feed.classes)
        unlessBad(() => plan.writerOf(root, object, verdicts)?.reshape?.publishIn({ run, object }));
    }
    const lookups = new Map<Join, Lookup>();
    for (const [join, keys] of wanted)
      if (keys.size > 0) lookups.set(join, await this.lookupFor(join, [...keys.values()]));

    function* groups(): Generator<JoinedGroup> {
      let group: JoinedGroup = { documents: [], found: new Map(verdicts) };
      let bytes = 0;
      for (const [index, document] of all.entries()) {
        if (bytes >= groupBytes) {
          yield group;
          group = { documents: [], found: new Map(verdicts) };
          bytes = 0;
        }
        group.documents.push(document);
        for (const [join, key] of references[index]) {
          const iris = group.found.get(key) ?? targetsIn(lookups.get(join)!, key);
          if (!iris) continue;
          group.found.set(key, iris);
          bytes += iris.length * ((iris[0]?.length ?? 0) + LINK_OVERHEAD);
        }
      }
      yield group;
    }
    return groups();
  }

  /** The filters that only the server can judge. Under a collation, it may disagree with the bytes on any filter. */
  private filtersForServer({ collection, classes }: Feed): Filter[] {
    const { plan, source } = this;
    const filters = new Set(classes.flatMap((root) => plan.familyOf(root)).flatMap((bound) => bound.filters ?? []));
    const isCollated = filters.size > 0 && !(source instanceof FileSource) && hasCollation(source, collection);
    return [...filters].filter(({ needsServer }) => needsServer || isCollated);
  }

  /** Has the server judge the filters that only it can. */
  async judge(feed: Feed, documents: Buffer[]): Promise<Found> {
    const { collection, pipeline } = feed;
    const found: Found = new Map();
    for (const filter of documents.length > 0 ? this.filtersForServer(feed) : []) {
      found.set(filter.place, []);
      const match = {
        $and: [filter.query, { _id: { $in: documents.map((document) => fieldOf(document, '_id') ?? null) } }],
      };
      const options = pipeline
        ? { pipeline: [...pipeline, toValue({ $match: match })] }
        : { filter: toValue(match), fields: ['_id'] };
      for await (const run of this.source.read(collection, options))
        for (const document of run.documents) found.set(filter.verdictKey(document), []);
    }
    return found;
  }

  private lookupFor(join: Join, keys: Value[]): Promise<Lookup> {
    const { scratch, lookups } = this;
    if (scratch) return getOrAdd(lookups, join, () => this.index(join, scratch, [undefined]));
    if (join.computed) return this.index(join, new Scratch({ memory: Infinity }), [undefined]);
    const filters = Array.from({ length: Math.ceil(keys.length / KEYS_PER_QUERY) }, (_, index) => {
      // The server would run a regular expression in `$in` as a pattern, instead of comparing it.
      const part = keys
        .slice(index * KEYS_PER_QUERY, (index + 1) * KEYS_PER_QUERY)
        .filter(({ type }) => type !== T.regex);
      const valuesOf = (place: number): Value[] =>
        join.paths.length === 1
          ? part
          : part.map(({ bytes }) => elementsOf(bytes)[place]).filter(({ type }) => type !== T.regex);
      return toValue(
        new Map(
          join.paths.map((path, place) => [
            path.join('.'),
            { $in: valuesOf(place).flatMap((key) => spellingsOfKey(join, key)) },
          ]),
        ),
      );
    });
    return this.index(join, new Scratch({ memory: Infinity }), filters);
  }

  private async index(join: Join, scratch: Scratch, filters: (Value | undefined)[]): Promise<Lookup> {
    const { plan, source } = this;
    const lookup = new Lookup(scratch);
    const target = plan.classNamed(join.className);
    const { collection } = target;
    const pipeline = target.definition.pipeline?.stages;
    const root = plan.rootOf(target);
    const feed = { collection, pipeline, classes: [root] };
    if (!source.collections.some(({ name }) => name === collection)) return lookup;
    const fields = [...fieldsOfJoin(join), ...namingFields(plan.familyOf(root))];
    for (const filter of filters) {
      const stages = pipeline && filter ? [...pipeline, toValue({ $match: filter })] : pipeline;
      for await (const run of source.read(collection, {
        pipeline: stages,
        filter: pipeline ? undefined : filter,
        fields,
        onBadText: () => undefined,
      })) {
        const documents = [...run.documents];
        const verdicts = await this.judge(feed, documents);
        for (const document of documents) {
          const writer =
            target.filters.every((condition) => condition.matches(document, verdicts)) &&
            plan.writerOf(root, document, verdicts);
          const iri = writer ? unlessBad(() => nodeOfDocument(writer, document)) : '';
          if (iri !== undefined) for (const key of joinKeysOf(join, document)) lookup.add(joinKey(join, key), iri);
        }
      }
    }
    return lookup;
  }
}

/** The IRIs that a key leads to, each once and in order. */
function targetsIn(lookup: Lookup, key: string): string[] | undefined {
  const iris = lookup.get(key);
  // The empty text stands for a document that is filtered out.
  return !iris || (iris.length === 1 && iris[0]) ? iris : [...new Set(iris)].filter(Boolean).sort(compareText);
}
