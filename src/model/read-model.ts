import { parse } from 'node:path';
import { quote } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { isValidCollectionName } from '../mongo/address.js';
import { localName } from '../rdf/iri.js';
import type { Entry } from './entry.js';
import { allFields, NO_IRI, type ClassModel, type FieldModel, type Model } from './model.js';
import { Namespaces } from './namespaces.js';
import { mappedIriEntry, readDescription } from './read-description.js';
import { FIELD_KEYS, FieldReader, flag, isFieldKey } from './read-field.js';
import { readNulls, readQuery } from './read-reshaping.js';
import { readTemplate } from './read-template.js';

const MODEL_KEYS = ['@ns', '@base', '@api', '@schema', '@context', '@types', '@version', '@null', '@strict'];
const CLASS_KEYS = ['@collection', '@iri', '@context', '@class', '@where', '@extends', '@pipeline', '@null'];

/** Both mean the same here. A model states 2 so that a release that would ignore its `@where` refuses it. */
const MODEL_VERSIONS: unknown[] = [1, 2];

/** `collection` names the class of a single schema. */
export function readModel(root: Entry, name: string, collection?: string): Model {
  if (!root.isRecord) root.fail('a model holds classes and their fields, and this has none. `mjld init` writes one.');
  const version = root.get('@version');
  if (version && !MODEL_VERSIONS.includes(version.value))
    version.fail(`this release reads versions ${MODEL_VERSIONS.join(' and ')} of the model format. Upgrade mjld.`);
  const namespaces = new Namespaces(root.get('@ns'));
  const fields = new FieldReader(namespaces, root.get('@types'));
  const members = root.entries().filter(({ key }) => !key.startsWith('@') && key !== '$schema');
  if (members.length === 0)
    root.fail('the model has no class. Add one, or pass a plain JSON-LD context with --context.');
  const isSingle =
    members.some(({ value }) => typeof value === 'string' || Array.isArray(value)) ||
    members.every((member) => isField(member, fields));
  const known = isSingle ? [...MODEL_KEYS, ...CLASS_KEYS] : MODEL_KEYS;
  for (const entry of root.entries())
    if (entry.key.startsWith('@') && !known.includes(entry.key)) entry.warnUnknown(known);

  const mapped = mappedIriOf(root, namespaces);
  const singleName = collection ?? ((mapped && localName(mapped)) || parse(name).name);
  const classes = isSingle
    ? [{ collection, ...readClass(root, singleName, members, namespaces, fields) }]
    : members.map((entry) => {
        for (const item of entry.entries())
          if (item.key.startsWith('@') && !CLASS_KEYS.includes(item.key)) item.warnUnknown(CLASS_KEYS);
        return readClass(
          entry,
          entry.key,
          entry.entries().filter(({ key }) => !key.startsWith('@')),
          namespaces,
          fields,
        );
      });
  const names = classes.map((model) => model.name);
  inherit(classes, isSingle ? [root] : members);
  for (const model of classes) model.nulls ??= readNulls(root.get('@null'));
  for (const entry of fields.references) {
    const target = entry.text();
    if (isSingle && [mapped && localName(mapped), singleName].includes(target)) continue;
    if (!names.includes(target))
      entry.fail(`the model has no class ${quote(target)}.${didYouMean(target, names) || ' Add it.'}`);
  }
  if (isSingle) for (const field of allFields(classes[0].fields)) field.ref &&= singleName;

  const [base, api, schema] = ['@base', '@api', '@schema'].map((key) => namespaces.iris(root.get(key))[0]);
  const ontology = isSingle
    ? { aliases: [], annotations: [], place: name }
    : { ...readDescription(root, ['@id', '@type'], namespaces), iri: mapped };
  return {
    name,
    prefixes: namespaces.prefixes,
    base,
    api,
    schema,
    ontology,
    classes,
    strict: root.get('@strict') && flag(root.get('@strict')!),
  };
}

/** A class may have a field called `type`, so the other keys decide. */
function isField(entry: Entry, fields: FieldReader): boolean {
  if (!entry.isRecord || entry.get('@collection') || entry.get('@extends')) return false;
  const others = entry.entries().filter(({ key }) => !key.startsWith('@'));
  if (others.some((other) => !isFieldKey(other.key, entry) && fields.isDefinition(other))) return false;
  if (
    others.some(
      (other) =>
        other.isRecord &&
        !['fields', 'enum'].includes(other.key) &&
        !(other.key === 'of' && entry.get('type')?.value === 'Object'),
    )
  )
    return false;
  return (
    !/^\p{Lu}/u.test(entry.key) ||
    others.some((other) => other.key !== 'type' && FIELD_KEYS.includes(other.key) && !fields.isDefinition(other))
  );
}

function readClass(
  entry: Entry,
  name: string,
  members: Entry[],
  namespaces: Namespaces,
  reader: FieldReader,
): ClassModel {
  const context = entry.get('@context');
  const model: ClassModel = {
    ...readDescription(entry, ['@id', '@type'], namespaces),
    name,
    iri: mappedIriOf(entry, namespaces),
    types: [...namespaces.iris(context?.get('@type')), ...namespaces.iris(entry.get('@class'))],
    template: readTemplate(entry.get('@iri'), namespaces),
    fields: reader.readAll(members),
  };
  const collection = entry.get('@collection');
  if (collection) model.collection = collection.text();
  if (!isValidCollectionName(model.collection ?? name))
    (collection ?? entry).fail('MongoDB does not allow this name for a collection. Set @collection.');
  const [where, pipeline] = [entry.get('@where'), entry.get('@pipeline')];
  if (model.template?.keys.length === 0)
    entry.get('@iri')!.fail('all documents would get this one IRI. Put a key in braces, as in person/{_id}.');
  return {
    ...model,
    parent: entry.get('@extends')?.text(),
    filters: where && [readQuery(where)],
    pipeline: pipeline && readQuery(pipeline),
    nulls: readNulls(entry.get('@null')),
  };
}

function mappedIriOf(entry: Entry, namespaces: Namespaces): string | undefined {
  const mapped = mappedIriEntry(entry);
  return mapped?.value === null ? NO_IRI : namespaces.iris(mapped)[0];
}

/** Gives each class what the one that it extends has. `entries` are the classes as they were written. */
function inherit(classes: ClassModel[], entries: Entry[]): void {
  const done = new Set<ClassModel>();
  const complete = (model: ClassModel, below: string[]): void => {
    if (model.parent === undefined || done.has(model)) return;
    const own = entries[classes.indexOf(model)];
    const entry: Entry = own.get('@extends')!;
    const parent = classes.find(({ name }) => name === model.parent);
    if (!parent)
      entry.fail(
        `the model has no class ${quote(model.parent)}.${
          didYouMean(
            model.parent,
            classes.map(({ name }) => name),
          ) || ' Add it.'
        }`,
      );
    const chain = [...below, model.name];
    if (chain.includes(parent.name))
      entry.fail(`@extends makes a cycle: ${[...chain, parent.name].join(' extends ')}. Remove one of them.`);
    complete(parent, chain);
    if (model.pipeline || (model.collection ?? parent.collection) !== (parent.collection ?? model.collection))
      entry.fail(`it takes the documents of ${parent.name}. Remove its own @collection or @pipeline.`);
    const isOverridden = ({ key }: FieldModel): boolean => model.fields.some((field) => field.key === key);
    model.fields = [...parent.fields.filter((field) => !isOverridden(field)), ...model.fields];
    model.filters = [...(parent.filters ?? []), ...(model.filters ?? [])];
    model.template ??= parent.template;
    model.pipeline = parent.pipeline;
    model.nulls ??= parent.nulls;
    done.add(model);
  };
  for (const model of classes) complete(model, []);
}
