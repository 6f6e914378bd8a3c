// Makes up a model that combines the keys of the mapping language, and documents for it, from a seed.
// MJLD_MODEL_RUNS sets how many seeds each property gets, and MJLD_MODEL_SEED the first.
import { createHash } from 'node:crypto';
import { BSON } from 'mongodb';
import { folderWith } from './files.js';
import { seeded } from './graphs.js';
import { scaled } from './scale.js';

/** In every value that the model does not name, or that it filters out. */
export const MARK = 'zzprivate';

const WORDS = ['ash', 'elm', 'oak', 'Yew tree', 'a/b', 'é#?', '50%', 'int:7', '"q"', '18'];
const PEOPLE = 4;
const objectId = (number) => new BSON.ObjectId(number.toString(16).padStart(24, 'a'));

const PRIVATE = { type: 'Mixed', select: false };

/**
 * Each gives a field's definition, and a function that stores a value for it in an object, under a key.
 * It may also give the definitions of the fields beside it that it reads.
 */
const KINDS = {
  plain: (maker) => maker.valued(...maker.scalar()),
  day: (maker) =>
    maker.valued({ type: 'Date', '@context': { '@type': 'xsd:date' } }, () =>
      maker.date(maker.misfits ? 3_600_000 : 0),
    ),
  nulls: (maker) => maker.valued({ type: 'String', '@null': ['N/A', ''] }, () => maker.pick(['N/A', '', ...WORDS])),
  hidden: (maker) =>
    maker.valued({ type: 'String', ...maker.pick([{ select: false }, { '@context': { '@id': null } }]) }, () => MARK),
  node(maker, key) {
    const [definition, value] = maker.scalar();
    const extras = { ...maker.maybe({ '@label': 'ex:label' }), ...maker.maybe({ '@class': `ex:Of_${key}` }) };
    return maker.valued({ ...definition, '@iri': `${key}/${maker.pick(['{.}', '{+.}'])}`, ...extras }, value);
  },
  table: (maker, key) =>
    maker.valued(
      {
        type: 'String',
        '@values': { ash: `ex:${key}_A`, elm: `ex:${key}_B`, 18: `ex:${key}_C` },
        ...maker.maybe({ '@label': 'ex:label' }),
      },
      () => maker.pick(['ash', 'elm', '18', 'fir']),
    ),
  split: (maker, key) =>
    maker.valued(
      {
        type: 'String',
        '@separator': ', ',
        ...maker.maybe({ '@iri': `${key}/{.}`, ...maker.maybe({ '@label': 'ex:label' }) }),
      },
      () => maker.some(() => maker.pick(WORDS)).join(maker.pick([', ', ',', ' , '])),
      false,
    ),
  tagged(maker, key) {
    const context = { '@language': `{${key}_lang}` };
    const [definition, store] = maker.valued({ type: 'String', '@context': context }, () => maker.pick(WORDS));
    return [
      definition,
      (object) => store(Object.assign(object, maker.maybe({ [`${key}_lang`]: maker.pick(['en', 'fr']) })), key),
      maker.declared(`${key}_lang`),
    ];
  },
  languages: (maker) =>
    maker.valued(
      { type: 'String', '@context': { '@container': '@language' } },
      () => ({ en: maker.pick(WORDS), ...maker.maybe({ fr: maker.pick(WORDS) }) }),
      false,
    ),
  constant: (maker) => [maker.pick([{ '@value': 'same' }, { type: 'IRI', '@value': 'ex:same' }]), () => {}],
  lifted(maker, key) {
    const [definition, value] = maker.scalar();
    const store = (object) => (object[`${key}_in`] = maker.spoiled(() => ({ at: maker.spoiled(value), own: MARK })));
    return [{ ...definition, '@path': `${key}_in.at` }, store];
  },
  link: (maker) => maker.valued({ ref: 'Person' }, () => maker.person('_id')),
  join: (maker) => maker.valued({ ref: 'Person', foreignField: 'code' }, () => maker.person('code')),
  either(maker, key) {
    const store = (object) => {
      object[`${key}_class`] = maker.pick(['Person', 'Place']);
      object[key] = maker.spoiled(() => (object[`${key}_class`] === 'Place' ? 'quay' : maker.person('_id')));
    };
    return [{ refOne: ['Person', 'Place'], refPath: `${key}_class` }, store];
  },
  map(maker, key, depth) {
    const [kind, inner] = [maker.pick(['plain', 'node', 'table', 'link', 'join', 'object']), `${key}_of`];
    const [of, store] = KINDS[kind](maker, inner, depth + 1);
    const value = () => {
      const holder = {};
      store(holder, inner);
      return holder[inner];
    };
    return maker.valued({ type: 'Object', of }, () => ({ one: value(), ...maker.maybe({ 'two b': value() }) }), false);
  },
  object(maker, key, depth) {
    const [fields, fill] = maker.fields(depth + 1);
    const isNamed = maker.chance(0.3);
    const where = maker.maybe({ '@where': { state: maker.pick(['open', { $ne: 'shut' }]) } }, 0.3);
    const definition = { fields, ...where, ...maker.maybe({ '@class': `ex:Of_${key}` }) };
    if (isNamed)
      Object.assign(definition, { '@iri': `${key}/{serial}`, fields: { ...fields, ...maker.declared('serial') } });
    return maker.valued(definition, () =>
      where['@where'] && maker.chance(0.3)
        ? { ...maker.marked(fields), state: 'shut' }
        : fill({ state: 'open', serial: maker.serial++ }),
    );
  },
  rows(maker, key, depth) {
    const [fields, fill] = maker.fields(depth + 1);
    const isNamed = depth === 0 && maker.chance(0.5);
    const definition = isNamed
      ? { type: ['Object'], fields, '@iri': `${key}/{../_id}/{#}` }
      : { type: ['Object'], fields: { ...fields, [`${key}_at`]: { type: 'Int32', '@value': '{#}' } } };
    return [definition, (object) => (object[key] = maker.spoiled(() => maker.some(() => fill({}))))];
  },
  flat(maker, key, depth) {
    const [fields, fill] = maker.fields(depth + 1);
    return [{ '@path': '.', fields, ...maker.maybe({ '@class': `ex:Of_${key}` }) }, fill];
  },
  variants(maker, key, depth) {
    const [[fields, fill], ...kinds] = [0, 1, 2].map(() => maker.fields(depth + 1, 2));
    const variants = kinds.map(([own], sort) => ({ '@where': { sort }, '@class': `ex:${key}_${sort}`, fields: own }));
    return maker.valued({ fields, '@variants': variants }, () => {
      const sort = maker.pick([0, 1, 2]);
      return kinds[sort]?.[1](fill({ sort })) ?? fill({ ...maker.marked(kinds[0][0]), sort });
    });
  },
  thread(maker, key, depth) {
    const [fields, fill] = maker.fields(depth + 2, 2);
    maker.types[`Type_${key}`] = { fields: { ...fields, [`${key}_more`]: { type: [`Type_${key}`] } } };
    const value = (level) => fill(level < 2 ? { [`${key}_more`]: maker.some(() => value(level + 1), 2) } : {});
    return maker.valued({ type: `Type_${key}` }, () => value(0), false);
  },
};

/** The keys that came with version 3. Fields are computed from published ones, so that a loaded graph gives them again. */
const LATER_KINDS = {
  total(maker, key) {
    const [count, price] = [`${key}_count`, `${key}_price`];
    const store = (object) => {
      object[count] = maker.spoiled(() => maker.pick([0, 3, 7]));
      object[price] = maker.spoiled(() => BSON.Decimal128.fromString(maker.pick(['0.10', '19.99'])));
    };
    const definition = { type: 'Decimal128', '@value': `{= round(${count} * ${price} / 3, 2)}` };
    return [definition, store, { [count]: 'Int32', [price]: 'Decimal128' }];
  },
  slug(maker, key) {
    const [source, store] = maker.valued({ type: 'String' }, () => maker.pick(WORDS));
    const node = maker.maybe({ '@iri': `${key}/{.}`, ...maker.maybe({ '@label': 'ex:label' }) });
    const text = maker.pick([`slug(${key}_from)`, `upper(${key}_from)`, `count(${key}_from) > 1 ? "many" : "few"`]);
    const definition = { type: 'String', '@value': `{= ${text}}`, ...node };
    return [definition, (object) => store(object, `${key}_from`), { [`${key}_from`]: source }];
  },
  duration(maker, key) {
    const store = (object) => (object[`${key}_of`] = maker.spoiled(() => maker.pick([0, 90])));
    return [{ type: 'String', '@value': `PT{${key}_of}M` }, store, { [`${key}_of`]: { type: 'Int32', select: false } }];
  },
  pair(maker, key) {
    const localField = [`${key}_land`, `${key}_code`];
    const store = (object) =>
      Object.assign(object, { [localField[0]]: maker.spoiled(() => 'GB'), [localField[1]]: maker.person('code') });
    const locals = Object.fromEntries(localField.map((name) => [name, { type: 'String', select: false }]));
    return [{ refOne: 'Person', localField, foreignField: ['land', 'code'] }, store, locals];
  },
  encoded: (maker, key) =>
    maker.valued({ type: 'String', '@iri': `${key}/{.}`, '@encode': 'iri' }, () => maker.pick(WORDS)),
  lenient(maker) {
    const keys = maker.pick([{ '@take': 'min' }, { '@misfit': 'skip' }, { '@text': ['rdfs:label'] }]);
    return maker.valued({ type: 'String', ...keys }, () => maker.pick(WORDS), false);
  },
};

/** The keys that an imported RML mapping uses. */
const IMPORTED_KINDS = {
  natural: (maker, key) =>
    maker.valued({ type: 'Plain', ...maker.maybe({ '@iri': `${key}/{.}` }) }, () => maker.scalar()[1](), false),
  several: (maker) => maker.valued({ type: 'Plain' }, () => maker.some(() => maker.pick([7, ...WORDS])), false),
  byText: (maker) =>
    maker.valued({ type: 'Plain', ref: 'Person', foreignField: 'rank' }, () => maker.pick([1, '1', 2, '3', 9]), false),
  byComputed: (maker) => maker.valued({ ref: 'Person', foreignField: 'tag' }, () => `GB-code${maker.pick([0, 1, 9])}`),
  graphed(maker, key, depth) {
    const graphs = maker.pick(['ex:g', ['@default', 'ex:g'], 'graph/{shelf}']);
    return maker.valued({ type: 'String', ...(depth === 0 && { '@graph': graphs }) }, () => maker.pick(WORDS));
  },
};

/** Those of them that `load` refuses. Where the key of a template is missing, the value is withheld. */
const ONE_WAY_KINDS = {
  termed(maker, key) {
    const context = maker.pick([{ '@id': `ex:${key}_{${key}_sort}` }, { '@type': `ex:{${key}_sort}` }]);
    const store = (object) =>
      Object.assign(object, maker.chance(0.7) ? { [key]: maker.pick(WORDS), [`${key}_sort`]: 'a' } : { [key]: MARK });
    return [{ type: 'String', '@context': context }, store, maker.declared(`${key}_sort`)];
  },
  apart(maker, key, depth) {
    const [fields, fill] = maker.fields(depth + 1, 2);
    const definition = {
      fields: { ...fields, [`${key}_no`]: 'Plain' },
      '@iri': `${maker.pick(['_:', ''])}${key}/{${key}_no}`,
      ...maker.maybe({ '@context': '@included' }),
    };
    return maker.valued(definition, () => fill({ [`${key}_no`]: maker.pick([1, '1', 2]) }));
  },
};
const NESTING = ['apart', 'map', 'object', 'rows', 'flat', 'variants', 'thread'];

export class Maker {
  types = {};
  serial = 0;
  #keys = 0;

  constructor(seed, misfits, { isImported = false, isOneWay = false } = {}) {
    this.random = seeded(createHash('sha256').update(String(seed)).digest().readUInt32LE());
    this.misfits = misfits;
    this.version = seed % 2 === 0 ? 2 : 3;
    this.isImported = isImported;
    this.isOneWay = isOneWay;
    this.idType = this.pick(['Int32', 'ObjectId', 'String']);
  }

  chance = (share) => this.random() < share;
  pick = (list) => list[Math.floor(this.random() * list.length)];
  maybe = (entries, share = 0.5) => (this.chance(share) ? entries : {});
  some = (make, most = 3) => Array.from({ length: Math.floor(this.random() * (most + 1)) }, make);
  date = (time) => new Date(Date.UTC(2020, 1, this.pick([1, 2, 29])) + time * this.pick([0, 5, 23]));
  id = (number) => ({ Int32: number, ObjectId: objectId(number), String: `id ${number}` })[this.idType];

  scalar() {
    const values = {
      String: () => this.pick(WORDS),
      Int32: () => this.pick([0, 7, -3]),
      Double: () => new BSON.Double(this.pick([1.5, 2, -1e30])),
      Boolean: () => this.chance(0.5),
      Date: () => this.date(3_600_001),
      ObjectId: () => objectId(this.pick([1, 2])),
    };
    const type = this.pick(['String', ...Object.keys(values)]);
    return [{ type }, values[type]];
  }

  /** A reference by some key. One in five finds nobody. */
  person(key) {
    const number = Math.floor(this.random() * (PEOPLE + 1));
    const value = key === '_id' ? this.id(number) : `code${number}`;
    if (!this.chance(this.misfits)) return value;
    return this.pick([
      { $ref: 'people', $id: value, note: MARK },
      { $ref: 'vault', $id: MARK },
      { [key]: value, password: { hash: MARK } },
      String(value),
    ]);
  }

  /** A field that holds `value`, or perhaps an array of such. */
  valued(definition, value, mayBeArray = true) {
    const isArray = mayBeArray && this.chance(0.35);
    const item = () => this.spoiled(value);
    const type = definition.type ?? (definition.fields ? 'Object' : 'Mixed');
    const rule = this.misfits ? this.maybe({ required: true }, 0.1) : {};
    const store = (object, key) => (object[key] = isArray ? this.spoiled(() => this.some(item)) : item());
    return [{ ...definition, ...rule, type: isArray ? [type] : type }, store];
  }

  /** What `value` gives, or at times something that does not fit its place. */
  spoiled(value) {
    if (!this.chance(this.misfits)) return value();
    const object = { inner: { hash: MARK } };
    return this.pick([
      () => object,
      () => [object, value()],
      () => [[object], [value()]],
      () => [value(), value()],
      () => [value()].flatMap((own) => [own, null, own]),
      () => ({ '@value': object, '@type': object }),
      () => new BSON.Code('f()', object),
      () => this.scalar()[1](),
      () => this.scalar()[1](),
      () => this.pick([null, [], {}, '']),
    ])();
  }

  /** In version 3, a model must declare the fields that its templates read. */
  declared(...keys) {
    return this.version < 3 ? {} : Object.fromEntries(keys.map((key) => [key, PRIVATE]));
  }

  marked(fields) {
    return Object.fromEntries(Object.keys(fields).map((key) => [key, MARK]));
  }

  /** Some definitions, and a function that fills an object with their values. */
  fields(depth, most = 3) {
    const makers = { ...KINDS, ...(this.version > 2 && LATER_KINDS) };
    const imported = { ...IMPORTED_KINDS, ...(this.isOneWay && ONE_WAY_KINDS) };
    const kindsOf = (all) => Object.keys(all).filter((kind) => depth < 2 || !NESTING.includes(kind));
    const made = [0, ...this.some(() => 0, most - 1)].map(() => {
      const all = this.isImported && this.chance(0.5) ? imported : makers;
      const kind = this.pick(kindsOf(all));
      const key = `${kind}${this.#keys++}`;
      return [key, ...all[kind](this, key, depth)];
    });
    const fill = (object) => {
      for (const [key, , store] of made) if (this.chance(0.85)) store(object, key);
      return Object.assign(object, { secret: this.pick([MARK, [{ deep: MARK }]]) });
    };
    return [
      Object.fromEntries(
        made.flatMap(([key, definition, , beside]) => Object.entries({ ...beside, [key]: definition })),
      ),
      fill,
    ];
  }
}

/** `misfits` is the share of values that do not fit. Gives the `model`, and raw documents by collection. */
export function madeUp(seed, misfits = 0, isOneWay = false) {
  const maker = new Maker(seed, misfits, { isImported: seed % 4 === 3, isOneWay });
  const { pick, maybe, id } = maker;
  const _id = maker.idType;
  const hasDrafts = maker.chance(0.5);
  const people = Array.from({ length: PEOPLE }, (_, number) => {
    const isDraft = hasDrafts && number === 0;
    return {
      _id: id(number),
      land: 'GB',
      code: `code${number}`,
      name: isDraft ? MARK : pick(WORDS),
      isDraft,
      password: MARK,
    };
  });
  const [[fields, fill], [more, fillMore]] = [maker.fields(0, 4), maker.fields(0, 2)];
  const layout = pick(['alone', 'filtered', 'extended', 'shared']);
  const computed = maker.version < 3 ? [] : ['thing/{= slug(title)}/{_id}'];
  const iri = pick(['thing/{_id}', 'thing/{year}/{_id}', 'thing/{meta.slug}/{_id}', ...computed]);
  const second = {
    extended: { '@extends': 'Thing', '@where': { level: 2 } },
    shared: { '@collection': 'things', '@iri': 'other/{_id}', '@where': { kind: 'thing', level: 2 }, _id },
  }[layout];
  const model = {
    '@version': maker.version,
    '@ns': { ex: 'http://example.org/vocab/' },
    '@types': maker.types,
    ...maybe({ '@null': ['oak'] }, 0.2),
    Person: {
      '@collection': 'people',
      ...(hasDrafts && { '@where': { isDraft: { $ne: true } } }),
      _id,
      land: 'String',
      code: 'String',
      name: 'String',
    },
    Place: { '@collection': 'places', _id: 'String', name: 'String' },
    Thing: {
      '@collection': 'things',
      '@iri': iri,
      ...(layout !== 'alone' && { '@where': { kind: 'thing' } }),
      _id,
      ...maker.declared('year', 'meta'),
      ...maybe({ year: 'Int32' }),
      ...(computed.includes(iri) && { title: 'String' }),
      ...fields,
    },
    ...(second && { Other: { ...second, ...more } }),
  };
  const things = Array.from({ length: 4 }, (_, number) => {
    const level = pick([1, 2]);
    const thing = {
      _id: id(number),
      kind: 'thing',
      title: 'Été 2',
      level,
      year: 1990 + number,
      meta: { slug: 'a b', own: MARK },
    };
    if (layout !== 'alone' && number === 0) return { ...thing, ...maker.marked(fields), kind: 'draft' };
    return fill(second && level === 2 ? fillMore(thing) : { ...thing, ...maker.marked(more) });
  });
  const documents = { people, places: [{ _id: 'quay', name: 'Quay', owner: MARK }], things };
  if (maker.isImported) addImportedKeys(maker, model, documents, fields);
  const collections = Object.fromEntries(
    Object.entries(documents).map(([name, all]) => [name, all.map((own) => Buffer.from(BSON.serialize(own)))]),
  );
  return { model, collections, documents, pick };
}

/** As `madeUp`, for the commands that only read: the model may have keys that `load` refuses. */
export const madeUpOneWay = (seed, misfits) => madeUp(seed, misfits, true);

/** Gives the classes the keys of an imported mapping. The last thing then lacks what its IRI or its graph is made from. */
function addImportedKeys(maker, { Person, Thing, Other = {} }, { people, things }, fields) {
  const { pick, isOneWay } = maker;
  const either = (number) => pick([number, String(number)]);
  Object.assign(Person, { rank: 'Plain', tag: { type: 'String', '@value': '{land}-{code}' } });
  people.forEach((person, number) => (person.rank = either(number)));
  things.forEach((thing, number) =>
    Object.assign(thing, { no: either(isOneWay ? number % 2 : number), shelf: pick(['a', 'b']) }),
  );
  Object.assign(Thing, { no: 'Plain', shelf: 'String' });
  Other.shelf = 'String';
  const [isNamed, hasGraph] = [maker.chance(0.7), maker.chance(0.5)];
  if (isNamed) {
    Thing['@unique'] = isOneWay ? false : 'load';
    Thing['@iri'] = pick(['thing/{no}', 'thing/{no}/{shelf}', ...(isOneWay ? ['_:thing {no}'] : [])]);
  }
  if (hasGraph) Thing['@graph'] = pick(['graph/{shelf}', ['graph/{shelf}', 'graph/of/{no}']]);
  if (isNamed || hasGraph)
    things.push({ _id: maker.id(4), kind: 'thing', year: 1, meta: { slug: 'a' }, title: 'a', ...maker.marked(fields) });
}

export function folderOf(collections) {
  return folderWith(
    Object.fromEntries(Object.entries(collections).map(([name, all]) => [`${name}.bson`, Buffer.concat(all)])),
  );
}

/** Checks a property for each seed. A failure shows its seed, model and documents. */
export async function forMadeUp({ runs, misfits, make = madeUp }, check) {
  const first = Number(process.env.MJLD_MODEL_SEED ?? 0);
  for (let seed = first; seed < first + scaled(runs, 'MJLD_MODEL_RUNS'); seed++) {
    const made = make(seed, misfits);
    try {
      await check(made);
    } catch (cause) {
      const shown = [made.model, made.documents.things].map((part) => BSON.EJSON.stringify(part)).join('\n');
      throw new Error(`seed ${seed}: ${cause.message}\n${shown}`, { cause });
    }
  }
}
