import { pushTo, toArray } from '../../base/collections.js';
import { BadValue, quote } from '../../base/errors.js';
import { stringAt, T, type Value } from '../../bson/read.js';
import type { Part } from '../../mapping/published/part.js';
import { joinKeysOf, keysAt } from '../../mapping/links/references.js';
import { publishesKey } from '../../mapping/published/plain-value.js';
import type { Published } from '../../mapping/published/shown.js';
import { linkOf, type Definition, type Link, type LinkTarget } from '../../mapping/rules/definition.js';
import type { BoundClass, Field } from '../../mapping/shape.js';
import { hasScheme } from '../../rdf/iri.js';
import { spell } from '../../values/literals.js';
import type { Dataset } from './dataset.js';

/** Turns the IRIs and URLs by which a client names documents into the keys that references to them hold. */
export class References {
  private readonly wanted = new Set<string>();
  private readonly documents = new Map<string, Published[]>();
  /** The keys behind the IRIs that the client was shown, since a target may have several. */
  private readonly shownKeys = new Map<string, Value>();

  constructor(
    private readonly call: { dataset: Dataset; iriAt(url: string): string },
    old?: Part,
  ) {
    const remember = ({ key, shown, field, parts }: Part): void => {
      if (key && shown) this.shownKeys.set(`${field?.definition?.name} ${spell(shown).text}`, key);
      parts.forEach(remember);
    };
    if (old) remember(old);
  }

  /** Notes a value whose key only its target's document can tell. `lookUp` then reads all of those at once. */
  want({ definition }: Field, value: Value): void {
    const iri = linkOf(definition)?.targets.some(({ isKeyHidden }) => isKeyHidden) && this.iriIn(value);
    if (iri) this.wanted.add(iri);
  }

  async lookUp(): Promise<void> {
    const { dataset } = this.call;
    const iris = [...this.wanted];
    const collections = [
      ...new Set(dataset.plan.joins.map(({ className }) => dataset.plan.classNamed(className).collection)),
    ];
    for (let start = 0; start < iris.length; start += IRIS_PER_QUERY)
      for (const document of await dataset.named(iris.slice(start, start + IRIS_PER_QUERY), undefined, collections))
        for (const bound of document.writers)
          pushTo(this.documents, dataset.nodeOf(bound, document.bytes) ?? '', { ...document, writers: [bound] });
  }

  /** The first key of the document that a value names. Returns undefined if the value is no IRI of the field's targets. */
  keyOf(definition: Definition, value: Value): { target: LinkTarget; key: Value } | undefined {
    const shown =
      value.type === T.string ? this.shownKeys.get(`${definition.name} ${stringAt(value.bytes)}`) : undefined;
    const [named] = this.keysOf(definition, value);
    return named && { target: named.target, key: shown ?? named.key };
  }

  /** All the keys of the document that a value names. Throws BadValue for an IRI of another class. */
  keysOf(definition: Definition | undefined, value: Value): { target: LinkTarget; key: Value }[] {
    const { plan } = this.call.dataset;
    const [iri, targets] = [this.iriIn(value), linkOf(definition)?.targets];
    if (iri === undefined || !targets) return [];
    const named = targets.flatMap((target) => this.keysIn(target, iri).map((key) => ({ target, key })));
    const isTarget = (bound: BoundClass): boolean =>
      targets.some(({ className }) => plan.familyOf(plan.classNamed(className)).includes(bound));
    const others = named.length > 0 ? [] : plan.classesOfIri(iri);
    if (others.length === 0 || others.some(isTarget)) return named;
    const wanted = targets.map(({ className }) => className).join(' or ');
    throw new BadValue(`${quote(iri)} is an IRI of ${others[0].definition.name}, and this field refers to ${wanted}.`);
  }

  /** A private key is never taken from a client, since the answer would confirm a guess. */
  demandPublicKey({ targets }: Link, value: Value): void {
    const hidden = targets.find(({ join }) => !publishesKey(this.call.dataset.plan, join));
    const iri = this.iriIn(value);
    if (iri !== undefined && targets.some(({ named }) => named.template.matches(iri)))
      throw new UnknownTarget('it refers to no document.');
    if (hidden) throw new BadValue(`it takes the IRI of a ${hidden.className}.`);
  }

  private keysIn({ className, named, key, join, isKeyHidden }: LinkTarget, iri: string): Value[] {
    if (!isKeyHidden) return toArray(named.template.keyOf(iri));
    const { plan } = this.call.dataset;
    const family = plan.familyOf(plan.classNamed(className));
    const documents = (this.documents.get(iri) ?? []).filter(({ writers }) => family.includes(writers[0]));
    return documents.flatMap(({ bytes }) => (join?.computed ? joinKeysOf(join, bytes) : keysAt(bytes, key.path)));
  }

  private iriIn(value: Value): string | undefined {
    const text = value.type === T.string ? stringAt(value.bytes) : '';
    return hasScheme(text) ? this.call.iriAt(text) : undefined;
  }
}

/** An IRI of the right class, which names no published document. */
export class UnknownTarget extends BadValue {}

const IRIS_PER_QUERY = 200;
