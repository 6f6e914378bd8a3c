// Makes up a model of nested objects, a document with a unique private value in each object, and edits of that document.
import { Maker, MARK } from './made-up-models.js';

const PEOPLE = [0, 1, 2];
/** The keys by which a link can join. The model publishes `code`, but not `email`. */
const JOINS = {
  _id: (number) => number,
  code: (number) => `code${number}`,
  email: (number) => `${MARK}-mail${number}`,
};

export const isPlanted = (value) => typeof value === 'string' && value.startsWith(MARK);

/**
 * A form describes the objects of one field: how they are keyed and filtered, and which forms lie inside.
 * Objects of sort 0 may publish `only0`, and those of sort 1 `only1`. In any other object those fields are private.
 */
class Editor extends Maker {
  unique = (stem) => `${stem}${this.serial++}`;

  form(depth) {
    const { chance, pick } = this;
    const isArray = depth > 0 && chance(0.7);
    return {
      name: this.unique('part'),
      isArray,
      key: depth > 0 && pick(['sku', 'sku', 'pair', 'iri', 'none']),
      isFiltered: depth > 0 && chance(0.35),
      hasSorts: chance(0.4),
      showsSort: chance(0.5),
      join: pick([undefined, ...Object.keys(JOINS)]),
      inner:
        depth < 3
          ? [...(depth === 0 ? [0] : []), ...this.some(() => 0, depth < 2 ? 2 : 1)].map(() => this.form(depth + 1))
          : [],
    };
  }

  fieldsOf({ key, hasSorts, showsSort, join, inner }) {
    return {
      label: 'String',
      size: 'Int32',
      tags: ['String'],
      ...(key && key !== 'none' && { sku: 'String' }),
      ...(key === 'pair' && { lot: 'Int32' }),
      ...(hasSorts && showsSort && { sort: 'Int32' }),
      ...(join && { by: { refOne: 'Person', ...(join !== '_id' && { foreignField: join }) } }),
      ...Object.fromEntries(inner.map((form) => [form.name, this.definitionOf(form)])),
    };
  }

  definitionOf(form) {
    const { name, isArray, key, isFiltered, hasSorts } = form;
    const variant = (sort) => ({
      '@where': { sort },
      '@class': `ex:${name}_${sort}`,
      fields: { [`only${sort}`]: 'String' },
    });
    return {
      type: isArray ? ['Object'] : 'Object',
      fields: this.fieldsOf(form),
      ...{ sku: { '@key': 'sku' }, pair: { '@key': ['sku', 'lot'] }, iri: { '@iri': `${name}/{sku}` } }[key],
      ...(isFiltered && { '@where': { state: this.pick(['open', { $ne: 'shut' }]) } }),
      ...(hasSorts && { '@variants': [0, 1].map(variant) }),
    };
  }

  /** A new object is one that an edit adds, so it has nothing private. */
  object(form, isNew) {
    const { chance, pick, unique } = this;
    if (form.isFiltered && !isNew && chance(0.25)) return { label: unique(MARK), state: 'shut', secret: unique(MARK) };
    const object = { label: unique('label'), size: pick([1, 2]), ...this.maybe({ tags: ['elm', 'ash'] }, 0.3) };
    if (form.key && form.key !== 'none') object.sku = unique('sku');
    if (form.key === 'pair') object.lot = pick([1, 2]);
    if (form.isFiltered) object.state = 'open';
    if (form.join && chance(0.8)) object.by = JOINS[form.join](pick(PEOPLE));
    if (form.hasSorts) {
      object.sort = pick([0, 1, 2]);
      for (const sort of [0, 1]) {
        if (sort === object.sort) object[`only${sort}`] = unique('own');
        else if (!isNew && chance(0.3)) object[`only${sort}`] = unique(MARK);
      }
    }
    for (const inner of form.inner) if (chance(0.85)) object[inner.name] = this.value(inner, isNew);
    return isNew ? object : { ...object, secret: unique(MARK) };
  }

  value(form, isNew) {
    return form.isArray ? this.some(() => this.object(form, isNew)) : this.object(form, isNew);
  }

  /** An edited copy, in which each object that survives still has its `secret`. `rate` is the chance of each edit. */
  edited(form, stored, rate) {
    if (stored.state === 'shut') return stored;
    const { pick, unique } = this;
    const now = (weight = 1) => this.chance(rate * weight);
    const object = { ...stored };
    if (now()) object.label = unique('label');
    if (now()) object.size = 3;
    if (now(0.5)) delete object[pick(['size', 'tags', 'by'])];
    if (now(0.5)) object.tags = ['oak', 'ash'];
    if (form.join && now()) object.by = JOINS[form.join](pick(PEOPLE));
    if (form.hasSorts && now(0.5)) {
      object.sort = (stored.sort + pick([1, 2])) % 3;
      delete object.only0;
      delete object.only1;
      if (object.sort < 2 && this.chance(0.5)) object[`only${object.sort}`] = unique('own');
    }
    for (const inner of form.inner) {
      const value = this.editedValue(inner, stored[inner.name], rate);
      if (value) object[inner.name] = value;
      else delete object[inner.name];
    }
    return object;
  }

  editedValue(form, stored, rate) {
    const now = () => this.chance(rate);
    const stays = (item) => item.state === 'shut' || !now();
    if (!stored) return now() ? this.value(form, true) : undefined;
    if (!form.isArray) {
      if (stays(stored)) return this.edited(form, stored, rate);
      return form.key !== 'none' && this.chance(0.5) ? this.object(form, true) : undefined;
    }
    const items = stored.filter(stays).map((item) => this.edited(form, item, rate));
    if (now()) items.splice(this.pick([0, items.length]), 0, this.object(form, true));
    return now() ? items.reverse() : items;
  }
}

/** Gives the `model`, the stored `people` and `thing`, and `edited`, which makes a new edit of the thing at each call. */
export function madeUpForUpdates(seed) {
  const editor = new Editor(seed, 0);
  const form = editor.form(0);
  const subclass = (sort) => [`Sort${sort}`, { '@extends': 'Thing', '@where': { sort }, [`only${sort}`]: 'String' }];
  const model = {
    '@version': editor.pick([2, 3]),
    '@ns': { ex: 'http://example.org/vocab/' },
    Person: { '@collection': 'people', _id: 'Int32', code: 'String' },
    Thing: { '@collection': 'things', '@iri': 'thing/{_id}', _id: 'Int32', ...editor.fieldsOf(form) },
    ...(form.hasSorts && Object.fromEntries([0, 1].map(subclass))),
  };
  const people = PEOPLE.map((_id) => ({ _id, code: JOINS.code(_id), email: JOINS.email(_id) }));
  const thing = { _id: 1, ...editor.object(form, false) };
  const edited = () => ({ ...editor.edited(form, thing, editor.pick([0.05, 0.1, 0.2])), size: editor.pick([4, 5]) });
  return { model, documents: { people, things: [thing] }, edited, pick: editor.pick };
}
