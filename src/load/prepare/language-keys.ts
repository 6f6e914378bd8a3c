import { elementsOf, fieldOf, T } from '../../bson/read.js';
import { isReshaped } from '../../mapping/rules/definition.js';
import type { Store } from '../../mongo/write/store.js';
import { inUsualCase, isWritableLanguage } from '../../rdf/iri.js';
import { Placer } from '../place/placer.js';

const MOST_KEYS = 10_000;

/** The placer for a store that spells some language keys in another case than the usual, which new documents then follow. */
export async function withStoredLanguageKeys(placer: Placer, store: Store): Promise<Placer> {
  const { plan } = placer;
  const maps = [
    ...plan.catalog.inferred.fields.filter(({ within, datatype }) => within === '' && datatype === '@language'),
    ...plan.classes.flatMap(({ collection, shape }) =>
      shape.declared.flatMap(({ map, key, definition }) =>
        map === 'language' && !(definition && isReshaped(definition)) ? [{ collection, key }] : [],
      ),
    ),
  ];
  const keys = new Set<string>();
  for (const { collection, key } of maps) {
    for await (const documents of (await store.hasDocuments(collection)) ? store.scan(collection, key) : []) {
      for (const map of documents.map((document) => fieldOf(document, key)!))
        if (map.type === T.document)
          for (const entry of elementsOf(map.bytes)) if (keys.size < MOST_KEYS) keys.add(entry.key);
    }
  }
  const unusual = [...keys].filter((key) => isWritableLanguage(key) && !keys.has(inUsualCase(key))).sort();
  return unusual.length === 0 ? placer : Placer.of(plan.bind({ languageKeys: unusual }), placer.contextCollection);
}
