import { getOrAdd } from '../../base/collections.js';
import { ModelDescription } from '../../schema/schema.js';
import type { Dataset } from './dataset.js';

const descriptions = new WeakMap<Dataset, ModelDescription>();
const terms = new WeakMap<Dataset, Set<unknown>>();

/** Returns undefined if there is no model to describe. */
export function descriptionOf(dataset: Dataset): ModelDescription | undefined {
  if (!dataset.plan.settings.model || dataset.collections.length === 0) return undefined;
  return getOrAdd(descriptions, dataset, () => new ModelDescription(dataset.plan, dataset.collections));
}

/** Whether the ontology has an entry for a class or a property. */
export function isInOntology(dataset: Dataset, iri: string): boolean {
  return getOrAdd(
    terms,
    dataset,
    () =>
      new Set(
        descriptionOf(dataset)
          ?.nodes('owl')
          .map(({ id }) => id),
      ),
  ).has(iri);
}
