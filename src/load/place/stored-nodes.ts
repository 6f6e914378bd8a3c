import { unlessBad } from '../../base/errors.js';
import { elementsOf, fieldOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import type { BoundClass } from '../../mapping/shape.js';
import type { Store } from '../../mongo/write/store.js';
import { isWritableIri } from '../../rdf/iri.js';
import type { Placer } from './placer.js';

/** What earlier loads stored about nodes whose IRI does not name their document. */
export class StoredNodes {
  private constructor(
    private readonly store: Store,
    /** The classes whose collections hold documents. */
    private readonly classes: BoundClass[],
  ) {}

  /** With `isFresh`, the load replaces what it fills, so stored documents are ignored. */
  static async open(store: Store, { plan, contextCollection }: Placer, isFresh: boolean): Promise<StoredNodes> {
    const names =
      contextCollection === undefined
        ? [...plan.classes, ...plan.catalog.inferred.collections].map(({ collection }) => collection)
        : [contextCollection];
    const filled: BoundClass[] = [];
    for (const name of isFresh ? [] : new Set(names))
      if (await store.hasDocuments(name))
        filled.push(...plan.classesOf(name).filter((bound) => plan.rootOf(bound) === bound));
    return new StoredNodes(store, filled);
  }

  get isEmpty(): boolean {
    return this.classes.length === 0;
  }

  /** Returns the collection of each node that has a stored document. */
  async locate(nodes: string[]): Promise<Map<string, string>> {
    const found = new Map<string, string>();
    for (const bound of this.classes) {
      const field = bound.context ? bound.shape.idField!.key : '_id';
      const wanted = nodes
        .filter((node) => !found.has(node))
        .flatMap((node) => keysOf(bound, node).map((key) => ({ key, node })));
      const documents = await this.store.find(
        bound.collection,
        field,
        wanted.map(({ key }) => key),
        true,
      );
      const held = new Set(documents.map((document) => sortKey(fieldOf(document, field)!)));
      if (held.size > 0)
        for (const { key, node } of wanted) if (held.has(sortKey(key))) found.set(node, bound.collection);
    }
    return found;
  }

  /** Pairs of a stored document's IRI and one of its aliases. */
  async *aliases(): AsyncGenerator<[string, string][]> {
    for (const bound of this.classes) {
      const { aliasField, template, shape, collection: name } = bound;
      if (!aliasField) continue;
      const namingKeys = new Set([...template.reads.map(({ path }) => path[0]), shape.idField?.key ?? '_id']);
      for await (const documents of this.store.scan(name, aliasField.key, [...namingKeys])) {
        yield documents.flatMap((document) => {
          const node = unlessBad(() => nodeOfDocument(bound, document));
          const aliases = textsIn(fieldOf(document, aliasField.key)!).map(
            (text) => aliasField.resolver.expand(text, false) ?? '',
          );
          return node && isWritableIri(node)
            ? aliases.filter(isWritableIri).map((alias): [string, string] => [node, alias])
            : [];
        });
      }
    }
  }
}

/** The values by which a node's document may be stored. */
export function keysOf(bound: BoundClass, node: string): Value[] {
  if (bound.context) return bound.shape.idField!.resolver.spellings(node, false).map(stringValue);
  return unlessBad(() => [bound.identity.idOf(node)]) ?? [];
}

/** The strings in a value: the value itself, the items of an array, or the one entry of an object such as `{"@id"}`. */
function textsIn({ type, bytes }: Value): string[] {
  if (type === T.string) return [stringAt(bytes)];
  const inner = type === T.array || type === T.document ? elementsOf(bytes) : [];
  return type === T.array || (inner.length === 1 && inner[0].key !== '@value') ? inner.flatMap(textsIn) : [];
}
