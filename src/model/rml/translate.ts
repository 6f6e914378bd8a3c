import { getOrAdd, setOwn } from '../../base/collections.js';
import { localName } from '../../rdf/iri.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import { INCLUDED, THE_BASE } from '../model.js';
import { givesSeveral } from './functions.js';
import { haveOneSource, isSelfJoin, sideOf, subjectOfOwnItems } from './joins.js';
import { freeName, ObjectDraft, type Keys } from './object-draft.js';
import { Prefixes } from './prefixes.js';
import { allOf } from './sources.js';
import { nameFor, Terms, withCondition, type Spelling } from './terms.js';
import {
  attempt,
  MISPLACED_FILTER,
  referencesIn,
  referencesOf,
  refuse,
  type Level,
  type Link,
  type Mapping,
  type Statement,
  type TermMap,
  type TriplesMap,
} from './triples-map.js';

/**
 * Makes a model of version 3 from the maps that are not refused, and adds to `mapping.refused` those that it cannot say.
 * `given` is the base that the user chose, and `fallback` serves if neither the user nor the mapping has one.
 */
export function translate(mapping: Mapping, given: string | undefined, fallback: string): Keys {
  // A map that is refused halfway has left parts behind, and other maps may link to it, so the work starts again without it.
  for (;;) {
    const known = JSON.stringify([...mapping.refused]);
    const base = given ?? (/^\w+:[^?#]*#?$/.test(mapping.base ?? '') ? mapping.base : undefined);
    const spelling = {
      prefixes: new Prefixes(mapping.prefixes),
      base: (base ?? fallback).replace(/[^/#:]$/, '$&/'),
      usesBase: false,
    };
    const classes = new Translator(mapping, spelling).classes();
    if (JSON.stringify([...mapping.refused]) !== known) continue;
    const { used } = spelling.prefixes;
    return {
      '@version': 3,
      ...((given !== undefined || spelling.usesBase) && base !== undefined && { '@base': base }),
      ...(spelling.usesBase && { '@api': THE_BASE }),
      '@encode': 'iri',
      '@unique': 'load',
      ...(Object.keys(used).length > 0 && { '@ns': used }),
      ...classes,
    };
  }
}

interface ClassDraft {
  name: string;
  head: Keys;
  types: string[];
  draft: ObjectDraft;
}

/** Where the triples of one map go: into a class, or into an object that lies inside the documents of one. */
interface Home {
  owner: ClassDraft;
  terms: Terms;
  /** The classes of its subject, which are filled in as its statements are read. */
  types: string[];
  isEmbedded: boolean;
}

class Translator {
  private readonly drafts = new Map<string, ClassDraft>();
  private readonly homes = new Map<TriplesMap, Home>();
  private readonly maps: TriplesMap[];

  constructor(
    private readonly mapping: Mapping,
    private readonly spelling: Spelling,
  ) {
    this.maps = mapping.maps.filter(({ name }) => !mapping.refused.has(name));
  }

  classes(): Keys {
    const { mapping, homes } = this;
    for (const map of this.maps) attempt(mapping, map.name, () => homes.set(map, this.homeOf(map)));
    for (const [map, home] of homes)
      for (const statement of map.statements) attempt(mapping, map.name, () => this.addStatement(map, home, statement));
    const classes: Keys = {};
    for (const { name, head, types, draft } of this.drafts.values()) {
      const [first, ...others] = types;
      const fields = draft.toModel();
      setOwn(classes, name, {
        ...head,
        '@context': first ?? { '@id': null },
        ...(others.length > 0 && { '@class': others }),
        ...fields,
      });
    }
    return classes;
  }

  /** The keys of a class that choose its documents, and the rest of the iterator, which leads to objects inside them. */
  private documentsOf({ source: { collection, query, iterator } }: TriplesMap): [Keys, Level[]] {
    const [first, ...rest] = iterator;
    const startsAlike = ({ source }: TriplesMap): boolean =>
      source.collection !== collection ||
      (source.iterator[0]?.isEach && source.iterator[0].path.join('.') === first.path.join('.'));
    const isRecords = !query && first?.isEach && (first.path.length === 0 || this.mapping.maps.every(startsAlike));
    const levels = isRecords ? rest : iterator;
    if (levels.some(({ path }) => path.length === 0))
      refuse(
        'its iterator goes over the values of an object, or over arrays inside an array. Name the key of an array.',
      );
    const where = allOf(query, isRecords ? first.filter : undefined);
    const head = {
      '@collection': collection,
      ...(isRecords && first.path.length > 0 && { '@records': first.path.join('.') }),
      ...(Object.keys(where).length > 0 && { '@where': where }),
    };
    return [head, levels];
  }

  /** Maps that have the same documents, subject and graphs share a class. */
  private homeOf(map: TriplesMap): Home {
    const { name, source, graphs, base } = map;
    const subject = withCondition(map.subject);
    const [documents, levels] = this.documentsOf(map);
    if (subject.value && givesSeveral(subject.value))
      refuse('its subject is made from several values. Make an object of each, and iterate over those.');
    if (!subject.value && subject.condition)
      refuse('its subject is a blank node with a condition but no template. Give it a template.');
    const naming = (terms: Terms): Keys => ({
      ...(subject.value && { '@iri': terms.template(subject) }),
      ...(subject.type === 'uri' && { '@encode': 'uri' }),
    });
    if (levels.length > 0) return this.embeddedHome(map, this.classFor(documents, source.collection), levels, naming);
    // A YARRRML mapping with several sources gives several maps of one name, and each has blank nodes of its own.
    const twin = this.maps.filter((other) => other.name === name).indexOf(map);
    const headOf = (terms: Terms): Keys => ({
      ...documents,
      '@iri': `_:${name.replace(/[{}]/g, '')}${twin > 0 ? ` #${twin + 1}` : ''} {_id}`,
      ...naming(terms),
      ...terms.graphs(graphs),
      // `load` could not tell such subjects apart.
      ...((subject.type === 'blank' || referencesOf(subject).length === 0) && { '@unique': false }),
    });
    const termsIn = (draft: ObjectDraft): Terms => new Terms(draft, this.spelling, base);
    const [type] = map.statements.filter((statement) => typeIn(statement) !== undefined).map(typeIn);
    const owner = this.classFor(
      headOf(termsIn(new ObjectDraft(undefined, source.pushedDown))),
      localName(type ?? '') || name,
      source.pushedDown,
    );
    const terms = termsIn(owner.draft);
    // This time the fields that the templates read are declared in the class itself.
    headOf(terms);
    return { owner, terms, types: owner.types, isEmbedded: false };
  }

  private classFor(head: Keys, wish: string, pushedDown: Record<string, string[]> = {}): ClassDraft {
    return getOrAdd(this.drafts, JSON.stringify([head, pushedDown]), () => {
      const words = wish.replace(/(?:^|[^\p{L}\p{N}]+)(.?)/gu, (_, letter) => letter.toUpperCase());
      const isTaken = (name: string): boolean =>
        [...this.drafts.values()].some((other) => other.name.toLowerCase() === name.toLowerCase());
      const name = freeName(/^\p{Lu}/u.test(words) ? words : `Map${words}`, isTaken);
      return { name, head, types: [], draft: new ObjectDraft(undefined, pushedDown) };
    });
  }

  /** The objects of an iterator become embedded ones that nothing links to, in a class that says nothing of its documents. */
  private embeddedHome(map: TriplesMap, owner: ClassDraft, levels: Level[], naming: (terms: Terms) => Keys): Home {
    const { source, graphs, base } = map;
    const types: string[] = [];
    let { draft } = owner;
    for (const level of levels) {
      const { path, isEach, filter } = level;
      const isLast = level === levels.at(-1);
      const inner: ObjectDraft = new ObjectDraft(draft, isLast ? source.pushedDown : undefined);
      const keys = {
        '@context': INCLUDED,
        type: isEach ? ['Object'] : 'Object',
        ...(filter && { '@where': filter }),
        ...(draft === owner.draft && this.graphsOfEmbedded(map, owner, graphs)),
        ...(isLast && { ...naming(new Terms(inner, this.spelling, base)), '@class': types }),
      };
      draft.add({ name: map.name, path, keys, inner });
      draft = inner;
    }
    return { owner, terms: new Terms(draft, this.spelling, base), types, isEmbedded: true };
  }

  private graphsOfEmbedded({ statements, base }: TriplesMap, owner: ClassDraft, graphs: TermMap[]): Keys {
    if (graphs.flatMap(referencesOf).length > 0 || statements.some((statement) => statement.graphs.length > 0))
      refuse(
        'it iterates inside documents, where only one constant graph for the whole map can be said. Put that on its subject.',
      );
    return new Terms(owner.draft, this.spelling, base).graphs(graphs);
  }

  private addStatement(map: TriplesMap, home: Home, statement: Statement): void {
    const { predicate, object, graphs } = statement;
    const { terms, types } = home;
    if (typeIn(statement) !== undefined && 'value' in object) {
      const type = terms.iri(object.value);
      return void (types.includes(type) || types.push(type));
    }
    const more = graphs.length > 0 ? terms.graphs([...map.graphs, ...graphs]) : {};
    if (!('parent' in object))
      return filteredIn(statement)
        ? this.addFiltered(map, home, predicate, object, more)
        : terms.addObject(predicate, object, more);
    const parents = this.maps.filter(({ name }) => name === object.parent);
    const isRefused = this.mapping.refused.has(object.parent);
    if (parents.length === 0 || isRefused)
      refuse(
        `it links to ${object.parent}, which ${isRefused ? 'is refused' : 'is no map'}. Mend that one, or remove the link.`,
      );
    for (const parent of parents) this.addLink(map, home, statement, object, parent, more);
  }

  /** Each item that passes the filter of a reference is an embedded object with the subject of the map. */
  private addFiltered(map: TriplesMap, home: Home, predicate: TermMap, object: TermMap, more: Keys): void {
    const [{ levels = [] }, another] = referencesOf(object).filter((reference) => reference.levels);
    const host = home.terms.draft;
    const isElsewhere = host.locate(levels[0]).up > 0 || referencesOf(predicate).some((reference) => reference.levels);
    if (!map.subject.value)
      refuse('it has a reference with a filter, and a blank subject with no template. Give the subject a template.');
    if (another || isElsewhere || object.isList || object.value?.kind === 'call' || '@graph' in more)
      refuse(MISPLACED_FILTER);
    let draft = host;
    for (const level of levels) {
      const inner = new ObjectDraft(draft, undefined, host);
      const { subject } = map;
      const naming = level === levels.at(-1) && {
        '@iri': new Terms(inner, this.spelling, map.base).template(subject),
        ...(subject.type === 'uri' && { '@encode': 'uri' }),
      };
      const keys = {
        '@context': INCLUDED,
        type: ['Object'],
        ...(level.filter && { '@where': level.filter }),
        ...naming,
      };
      draft.add({ name: nameFor(predicate), path: level.path, keys, inner });
      draft = inner;
    }
    new Terms(draft, this.spelling, map.base).addObject(predicate, object, {});
  }

  private addLink(map: TriplesMap, home: Home, statement: Statement, link: Link, parent: TriplesMap, more: Keys): void {
    const { predicate, graphs } = statement;
    const target = this.homes.get(parent) ?? refuse(`it links to ${parent.name}, which is refused. Mend that one.`);
    const isOwn = isSelfJoin(map, [map.subject, predicate, ...map.graphs, ...graphs], link, parent);
    const isFresh = !parent.subject.value;
    if (isOwn && !isFresh && this.addReversed(map, home, statement, parent, target)) return;
    const subject = isOwn && !isFresh ? parent.subject : subjectOfOwnItems(map, link, parent);
    const terms = new Terms(home.terms.draft, this.spelling, parent.base);
    if (subject) return terms.addObject(predicate, { ...subject, isList: link.isList }, more);
    if (link.conditions.length === 0 && !haveOneSource(map, parent))
      refuse(`its link to ${parent.name} has no join condition, though the two read other records. Add one.`);
    if (isFresh || target.isEmbedded) {
      const keys = this.reversedJoin(map, home, statement, link, parent, target, isOwn);
      if (keys) return target.terms.draft.add({ name: nameFor(predicate), ...keys });
      refuse(
        isFresh
          ? `it links to ${parent.name}, whose subject is a blank node with no template. Give that a template of its key.`
          : `it joins ${parent.name}, which iterates inside documents. Link by a template, or put those objects in a collection of their own.`,
      );
    }
    const context = home.terms.context(predicate, link.isList ? { '@container': '@list' } : {});
    const { path, keys } = joinKeys(link, home, target, parent.name);
    home.terms.draft.add({ name: nameFor(predicate), path, keys: { '@context': context, ...keys, ...more } });
  }

  /**
   * A reference can only find a document that has a name. So a parent that is an embedded object, or a blank node with no
   * template, states the link itself, in reverse. Returns that field, or undefined if the child cannot be found either.
   */
  private reversedJoin(
    map: TriplesMap,
    home: Home,
    { predicate, graphs }: Statement,
    link: Link,
    parent: TriplesMap,
    target: Home,
    isOwn: boolean,
  ): { path?: string[]; keys: Keys } | undefined {
    const isInSameGraphs = graphs.length === 0 && JSON.stringify(map.graphs) === JSON.stringify(parent.graphs);
    const isPlain = predicate.value?.kind === 'constant' && !link.isList;
    const isReadAlike = isOwn || map.graphs.flatMap(referencesOf).length === 0;
    if (!map.subject.value || !isPlain || !isInSameGraphs || !isReadAlike) return undefined;
    const context = { '@context': { '@reverse': home.terms.iri(predicate.value) } };
    if (isOwn) {
      const template = new Terms(target.terms.draft, this.spelling, map.base).template(map.subject);
      return {
        keys: { ...context, type: 'IRI', '@value': template, ...(map.subject.type === 'uri' && { '@encode': 'uri' }) },
      };
    }
    if (home.isEmbedded) return undefined;
    const conditions = link.conditions.map(([own, theirs]): Link['conditions'][number] => [theirs, own]);
    const { path, keys } = joinKeys({ ...link, conditions }, target, home, parent.name);
    return { path, keys: { ...context, ...keys } };
  }

  /**
   * A map may only name a key that many records share, and link it to each of them, as a shape to its points. Each record
   * then states that link in reverse, so that `load` can make the records again. Returns false for any other link.
   */
  private addReversed(
    map: TriplesMap,
    home: Home,
    { predicate, object }: Statement,
    parent: TriplesMap,
    target: Home,
  ): boolean {
    const [key, another] = referencesOf(map.subject);
    const isBare = (own: Statement): boolean =>
      own.graphs.length === 0 && (typeIn(own) !== undefined || 'parent' in own.object);
    const isNamedByKey =
      map.subject.type !== 'blank' && map.subject.value?.kind === 'template' && key?.path.length === 1 && !another;
    const isPlain =
      predicate.value?.kind === 'constant' &&
      !object.isList &&
      !home.isEmbedded &&
      map.graphs.length + parent.graphs.length === 0;
    if (!isNamedByKey || !isPlain || !map.statements.every(isBare) || home.owner === target.owner) return false;
    if (home.terms.draft.keyOf(key) !== key.path[0]) return false;
    const keys = {
      '@context': { '@reverse': home.terms.iri(predicate.value) },
      type: 'Plain',
      refOne: home.owner.name,
    };
    target.terms.draft.add({ name: nameFor(predicate), path: key.path, keys });
    return true;
  }
}

/** Whether the object of a statement reads a reference with a filter. */
function filteredIn({ object }: Statement): boolean {
  return !('parent' in object) && referencesIn(object.value).some(({ levels }) => levels);
}

/** The class that a statement gives its subject, if that is all that it does. */
function typeIn({ predicate, object, graphs }: Statement): string | undefined {
  const isType = predicate.value?.kind === 'constant' && predicate.value.text === RDF_TYPE && graphs.length === 0;
  const isConstant = 'type' in object && object.type === 'iri' && !object.condition;
  return isType && isConstant && object.value?.kind === 'constant' ? object.value.text : undefined;
}

/** The keys of a reference that name its target, and say which of its fields equal which of the target's. */
function joinKeys(
  { conditions }: Link,
  { terms }: Home,
  { terms: target, owner }: Home,
  parent: string,
): { path?: string[]; keys: Keys } {
  const isMany = conditions.some(([side]) => givesSeveral(side));
  const head = { type: 'Plain', [isMany ? 'refMany' : 'refOne']: owner.name };
  const pathIn = (draft: ObjectDraft, side: Link['conditions'][number][number]): string[] | undefined => {
    const reference = sideOf(side);
    const { up, path } = reference ? draft.locate(reference) : { up: 1, path: [] };
    if (!reference || up > 0 || path.some((key) => /^[+#]|\./.test(key))) return undefined;
    draft.nameOf(reference);
    return path;
  };
  const local = conditions.map(([side]) => pathIn(terms.draft, side));
  const foreign = conditions.map(([, side]) => pathIn(target.draft, side)?.join('.'));
  if (conditions.length === 1) {
    const [[child, other]] = conditions;
    const computed = !local[0] && { '@value': terms.template({ type: 'literal', value: child }) };
    const foreignField = foreign[0] ?? target.draft.hidden(target.template({ type: 'literal', value: other }));
    return { path: local[0], keys: { ...head, ...computed, foreignField } };
  }
  if ([...local, ...foreign].includes(undefined) || isMany)
    refuse(
      `its join with ${parent} has several conditions, and not each compares two single fields. Make them plain references.`,
    );
  return { keys: { ...head, localField: local.map((path) => path?.join('.')), foreignField: foreign } };
}
