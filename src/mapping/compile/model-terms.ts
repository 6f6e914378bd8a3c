import { BadValue } from '../../base/errors.js';
import type { Settings } from '../../model/settings.js';
import { Context } from '../../rdf/jsonld/context.js';
import { BUILT_IN_PREFIXES } from '../../rdf/vocabulary.js';
import type { Coercion } from '../codecs/coerced.js';
import type { Definition } from '../rules/definition.js';
import type { Field, Resolver } from '../shape.js';
import { ContextResolver } from './context-resolver.js';
import { coercionOf, containerOf } from './term-definition.js';

/** What a field's term definition comes to. */
export interface ModelTerm extends Coercion, Pick<Field, 'container' | 'map'> {
  /** The context in which its values are read, if a scoped one applies. */
  context?: Context;
}

/** Reads the JSON-LD in a model's fields. The processor is slow to load, so a model without any never loads it. */
export class ModelTerms {
  private root?: Promise<Context>;

  constructor(
    private readonly prefixes: Record<string, string>,
    private readonly settings: Settings,
  ) {}

  /** Has the processor check a term definition, under a name that is sure to be a valid term. */
  async read({ key, isReverse, published }: Definition, scoped: Context | undefined): Promise<ModelTerm> {
    if (Object.keys(published.term).length === 0 && !scoped) return {};
    const outer = scoped ?? (await this.rootContext());
    const term = { [isReverse ? '@reverse' : '@id']: 'urn:mjld:term', ...published.term };
    const stated = (await outer.with({ term })).terms.get('term')!;
    if (stated['@container']?.includes('@graph'))
      throw new BadValue('a model has no @graph containers. Use --context for these documents.');
    const definition = { ...scoped?.terms.get(key), ...stated };
    if (definition['@index'] !== undefined)
      throw new BadValue('a model has no maps that are indexed by a property. Use --context for these documents.');
    const inner = definition['@context'];
    const context = inner === undefined ? scoped : await outer.with(inner, { overrideProtected: true });
    return { ...containerOf(definition), ...coercionOf(definition, context), context };
  }

  /** Classes in the data are written with the model's prefixes, or by name under its own namespace. */
  async typeResolver(): Promise<Resolver> {
    return new ContextResolver(await (await this.rootContext()).with({ '@vocab': this.settings.schema }));
  }

  /** The model's prefixes, for scoped contexts to use. */
  private rootContext(): Promise<Context> {
    const { settings } = this;
    const prefixes = Object.entries({ ...BUILT_IN_PREFIXES, ...this.prefixes });
    const terms = Object.fromEntries(prefixes.map(([prefix, iri]) => [prefix, { '@id': iri, '@prefix': true }]));
    return (this.root ??= Context.initial(settings, settings.inputBase).with({ ...terms, '@base': null }));
  }
}
