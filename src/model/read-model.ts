import { parse } from 'node:path';
import { quote } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { isValidCollectionName } from '../mongo/address.js';
import { localName } from '../rdf/iri.js';
import type { Entry } from './entry.js';
import { allFields, type ClassModel, type Model } from './model.js';
import { Namespaces } from './namespaces.js';
import { mappedIriEntry, readDescription, readTemplate } from './read-description.js';
import { FIELD_KEYS, FieldReader } from './read-field.js';

const MODEL_KEYS = ['@ns', '@base', '@api', '@schema', '@context', '@types', '@version'];
const CLASS_KEYS = ['@collection', '@iri', '@context', '@class'];

/** The version of the model format that this release reads. A model may state it as `'@version'`. */
export const MODEL_VERSION = 1;

/** `collection` names the class of a single schema. */
export function readModel(root: Entry, name: string, collection?: string): Model {
  if (!root.isRecord) root.fail('a model holds classes and their fields, and this has none. `mjld init` writes one.');
  const version = root.get('@version');
  if (version && version.value !== MODEL_VERSION)
    version.fail(`this release reads version ${MODEL_VERSION} of the model format. Upgrade mjld.`);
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

  const mapped = namespaces.iris(mappedIriEntry(root))[0];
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
  return { name, prefixes: namespaces.prefixes, base, api, schema, ontology, classes };
}

/** A class may have a field called `type`, so the other keys decide. */
function isField(entry: Entry, fields: FieldReader): boolean {
  if (!entry.isRecord || entry.get('@collection')) return false;
  const others = entry.entries().filter(({ key }) => !key.startsWith('@'));
  if (others.some((other) => !FIELD_KEYS.includes(other.key) && fields.isDefinition(other))) return false;
  if (others.some((other) => other.isRecord && other.key !== 'fields' && other.key !== 'enum')) return false;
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
    iri: namespaces.iris(mappedIriEntry(entry))[0],
    types: [...namespaces.iris(context?.get('@type')), ...namespaces.iris(entry.get('@class'))],
    template: readTemplate(entry.get('@iri'), namespaces),
    fields: reader.readAll(members),
  };
  const collection = entry.get('@collection');
  if (collection) model.collection = collection.text();
  if (!isValidCollectionName(model.collection ?? name))
    (collection ?? entry).fail('MongoDB does not allow this name for a collection. Set @collection.');
  const key = model.fields.find((field) => field.key === model.template?.key);
  if (model.template && model.template.key !== '_id' && (!key || key.depth > 0 || key.type === 'Object')) {
    entry
      .get('@iri')!
      .fail(`the template's key ${model.template.key} is not a single-valued field of ${name}. Declare it as one.`);
  }
  return model;
}
