import { parse } from 'node:path';
import { quote } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { isValidCollectionName } from '../mongo/address.js';
import { localName } from '../rdf/iri.js';
import type { Entry } from './entry.js';
import { allFields, NO_IRI, THE_BASE, type ClassModel, type FieldModel, type Model } from './model.js';
import { Namespaces } from './namespaces.js';
import { mappedIriEntry, readDescription } from './read-description.js';
import { FIELD_KEYS, FieldReader } from './read-field.js';
import { INHERITED_KEYS, readInherited, readNulls, readPath, readQuery } from './read-reshaping.js';
import { readTables } from './read-table.js';
import { readGraphs, readTemplate } from './read-template.js';

const MODEL_KEYS = [
  '@ns',
  '@base',
  '@api',
  '@schema',
  '@context',
  '@types',
  '@version',
  '@null',
  '@strict',
  '@unique',
  ...INHERITED_KEYS,
];
const CLASS_KEYS = [
  '@collection',
  '@iri',
  '@context',
  '@class',
  '@where',
  '@extends',
  '@pipeline',
  '@null',
  '@graph',
  '@unique',
  '@records',
  ...INHERITED_KEYS,
];

/** Versions 1 and 2 read alike: a model states 2 so that a release that knows no `@where` refuses it. */
const MODEL_VERSIONS: unknown[] = [1, 2, 3];

/** Reads a model. If it holds the fields of a single class rather than classes, `collection` names that class. */
export async function readModel(root: Entry, name: string, collection?: string): Promise<Model> {
  if (!root.isRecord) root.fail('a model holds classes and their fields, and this has none. `mjld init` writes one.');
  const version = root.get('@version');
  if (version && !MODEL_VERSIONS.includes(version.value))
    version.fail(`this release reads versions 1 to ${MODEL_VERSIONS.at(-1)} of the model format. Upgrade mjld.`);
  root.version = Number(version?.value ?? 1);
  const namespaces = new Namespaces(root.get('@ns'));
  const fields = new FieldReader(namespaces, root.get('@types'));
  const members = root.members().filter(({ key }) => key !== '$schema');
  if (members.length === 0)
    root.fail('the model has no class. Add one, or pass a plain JSON-LD context with --context.');
  const isSingle =
    members.some(({ value }) => typeof value === 'string' || Array.isArray(value)) ||
    members.every((member) => isField(member, fields));
  warnOfUnknownKeywords(root, isSingle ? [...MODEL_KEYS, ...CLASS_KEYS] : MODEL_KEYS);

  const mapped = mappedIriOf(root, namespaces);
  const mappedName = mapped && localName(mapped);
  const singleName = collection ?? (mappedName || parse(name).name);
  const classes = isSingle
    ? [{ collection, ...readClass(root, singleName, members, namespaces, fields, root) }]
    : members.map((entry) => {
        warnOfUnknownKeywords(entry, CLASS_KEYS);
        return readClass(entry, entry.key, entry.members(), namespaces, fields, root);
      });
  inherit(classes, isSingle ? [root] : members);
  for (const model of classes) {
    model.nulls ??= readNulls(root.get('@null'));
    Object.assign(model, { ...readInherited(root), ...model });
  }
  for (const reference of fields.references) {
    const isToSingleClass = isSingle && reference.text() === mappedName;
    if (!isToSingleClass) classNamedBy(reference, classes);
  }
  if (isSingle) for (const field of allFields(classes[0].fields)) field.ref &&= singleName;
  const tables = await readTables(
    classes.flatMap((model) => model.fields),
    root,
    namespaces,
  );

  const [base, schema] = ['@base', '@schema'].map((key) => namespaces.iris(root.get(key))[0]);
  const api =
    root.version >= 3 && root.get('@api')?.value === THE_BASE ? THE_BASE : namespaces.iris(root.get('@api'))[0];
  const ontology = isSingle
    ? { aliases: [], annotations: [], place: name }
    : { ...readDescription(root, ['@id', '@type'], namespaces), iri: mapped };
  const strict = root.get('@strict')?.flag();
  return {
    name,
    prefixes: namespaces.prefixes,
    base,
    api,
    schema,
    ontology,
    classes,
    strict,
    tables: tables.length > 0 ? tables : undefined,
    version: root.version === 3 ? 3 : undefined,
  };
}

function warnOfUnknownKeywords(owner: Entry, known: string[]): void {
  for (const entry of owner.entries())
    if (entry.key.startsWith('@') && !known.includes(entry.key)) entry.warnUnknown(known);
}

/** Returns the class that an entry names, and fails if there is none. */
function classNamedBy(entry: Entry, classes: ClassModel[]): ClassModel {
  const name = entry.text();
  const names = classes.map((model) => model.name);
  if (!names.includes(name))
    entry.fail(`the model has no class ${quote(name)}.${didYouMean(name, names) || ' Add it.'}`);
  return classes[names.indexOf(name)];
}

/** Whether a top-level entry is a field rather than a class. `type` proves nothing, as a class may have such a field. */
function isField(entry: Entry, fields: FieldReader): boolean {
  if (!entry.isRecord || entry.get('@collection') || entry.get('@extends')) return false;
  if (fields.holdsDefinitions(entry)) return false;
  const objectKeys = entry.get('type')?.value === 'Object' ? ['fields', 'enum', 'of'] : ['fields', 'enum'];
  if (entry.version >= 3 && entry.get('type') && !/^\p{Lu}/u.test(entry.key)) objectKeys.push('default');
  if (entry.members().some(({ isRecord, key }) => isRecord && !objectKeys.includes(key))) return false;
  const isRule = (member: Entry): boolean =>
    member.key !== 'type' && FIELD_KEYS.includes(member.key) && !fields.isDefinition(member);
  const isCapitalized = /^\p{Lu}/u.test(entry.key);
  return !isCapitalized || entry.members().some(isRule);
}

function readClass(
  entry: Entry,
  name: string,
  members: Entry[],
  namespaces: Namespaces,
  reader: FieldReader,
  root: Entry,
): ClassModel {
  const [context, template] = [entry.get('@context'), entry.get('@iri')];
  const model: ClassModel = {
    ...readDescription(entry, ['@id', '@type'], namespaces),
    name,
    iri: mappedIriOf(entry, namespaces),
    types: [...namespaces.iris(context?.get('@type')), ...namespaces.iris(entry.get('@class'))],
    template: readTemplate(template, namespaces),
    fields: reader.readAll(members),
  };
  const collection = entry.get('@collection');
  if (collection) model.collection = collection.text();
  if (!isValidCollectionName(model.collection ?? name))
    (collection ?? entry).fail('MongoDB does not allow this name for a collection. Set @collection.');
  const [where, pipeline] = [entry.get('@where'), entry.get('@pipeline')];
  const unique = readUnique(entry.get('@unique') ?? root.get('@unique'));
  if (template && model.template?.keys.length === 0 && unique !== false)
    template.fail(
      "all documents would get this one IRI. Put a key in braces, as in person/{_id}, or write '@unique': false.",
    );
  const records = entry.get('@records');
  records?.demandVersion3();
  return {
    ...model,
    parent: entry.get('@extends')?.text(),
    filters: where && [readQuery(where)],
    pipeline: pipeline && readQuery(pipeline),
    nulls: readNulls(entry.get('@null')),
    ...readInherited(entry),
    graphs: readGraphs(entry.get('@graph'), namespaces),
    unique,
    records: records && readPath(records),
  };
}

function readUnique(entry: Entry | undefined): ClassModel['unique'] {
  entry?.demandVersion3();
  if (!entry || entry.value === true) return undefined;
  return entry.value === false || entry.value === 'load'
    ? entry.value
    : entry.fail('expected true, false or load here.');
}

function mappedIriOf(entry: Entry, namespaces: Namespaces): string | undefined {
  const mapped = mappedIriEntry(entry);
  return mapped?.value === null ? NO_IRI : namespaces.iris(mapped)[0];
}

/** Gives each class the fields, filters and template of its parent. `entries` are the classes as they were written. */
function inherit(classes: ClassModel[], entries: Entry[]): void {
  const done = new Set<ClassModel>();
  const complete = (model: ClassModel, below: string[]): void => {
    const entry = entries[classes.indexOf(model)].get('@extends');
    if (!entry || done.has(model)) return;
    const parent = classNamedBy(entry, classes);
    const chain = [...below, model.name];
    if (chain.includes(parent.name))
      entry.fail(`@extends makes a cycle: ${[...chain, parent.name].join(' extends ')}. Remove one of them.`);
    complete(parent, chain);
    if (model.pipeline || (model.collection ?? parent.collection) !== (parent.collection ?? model.collection))
      entry.fail(`it takes the documents of ${parent.name}. Remove its own @collection or @pipeline.`);
    const owner = entries[classes.indexOf(model)];
    (owner.get('@unique') ?? owner.get('@records'))?.fail(
      `a class that extends another takes this from it. Move it to ${parent.name}.`,
    );
    const isOverridden = ({ key }: FieldModel): boolean => model.fields.some((field) => field.key === key);
    model.fields = [...parent.fields.filter((field) => !isOverridden(field)), ...model.fields];
    model.filters = [...(parent.filters ?? []), ...(model.filters ?? [])];
    model.template ??= parent.template;
    model.graphs ??= parent.graphs;
    model.unique = parent.unique;
    model.records = parent.records;
    model.pipeline = parent.pipeline;
    model.nulls ??= parent.nulls;
    if (parent.encode) model.encode ??= parent.encode;
    if (parent.misfit) model.misfit ??= parent.misfit;
    done.add(model);
  };
  for (const model of classes) complete(model, []);
}
