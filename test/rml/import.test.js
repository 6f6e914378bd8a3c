// Small mappings in xR2RML, RML and YARRRML. Each gives its graph, as it is and as the model that init makes of it.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { ObjectId } from 'mongodb';
import { init } from '#src/index.js';
import { arraysAt } from '#src/io/json-records.js';
import { isYarrrml } from '#src/model/rml/yarrrml-keys.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf, turtle } from '../helpers/graphs.js';
import { mjldInProcess } from '../helpers/in-process.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const EX = 'http://example.org/vocab/';

const rml = (text) =>
  fileWith(
    'mapping.ttl',
    `@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix rml: <http://semweb.mmlab.be/ns/rml#> .
    @prefix xrr: <http://i3s.unice.fr/xr2rml#> . @prefix new: <http://w3id.org/rml/> .
    @prefix fnml: <http://semweb.mmlab.be/ns/fnml#> . @prefix fno: <https://w3id.org/function/ontology#> .
    @prefix grel: <http://users.ugent.be/~bjdmeest/function/grel.ttl#> . @prefix ex: <${EX}> . ${text}`,
  );
const yarrrml = (mappings) => fileWith('mapping.yml', JSON.stringify({ prefixes: { ex: EX }, mappings }));
const over = (file, iterator = '$[*]') => [[`${file}.json~jsonpath`, iterator]];
const call = (name, parameters) => ({
  function: name,
  parameters: Object.entries(parameters).map(([parameter, value]) => ({ parameter, value })),
});
const equal = (str1, str2) => call('equal', { str1, str2 });
const files = (contents) => ({
  from: folderWith(
    Object.fromEntries(Object.entries(contents).map(([name, value]) => [`${name}.json`, JSON.stringify(value)])),
  ),
});

async function assertGives(mapping, source, expected) {
  for (const model of [mapping, fileWith('model.yaml', (await init({ mapping })).text)])
    await assertIsomorphic(quadsOf((await dumped({ ...source, model })).text), turtle(expected));
}

describe('xR2RML', () => {
  test('a query, an iterator, pushDown, a list and a language with a fallback', async () => {
    const id = '0123456789abcdef01234567';
    const source = await server.database({
      birds: [
        {
          _id: new ObjectId(id),
          key: 1,
          main: '1',
          calls: ['a', 'b'],
          names: [{ text: 'Wren' }, { text: 'Zaunkönig', in: 'de' }],
        },
        { _id: 2, key: 2, main: 1, calls: ['c'] },
      ],
    });
    const mapping = rml(`
      <#Bird> xrr:logicalSource [ xrr:query "db.birds.find({$where: 'this.key == this.main'})" ];
        rr:subjectMap [ rr:template "${EX}b{$._id.$oid}"; rr:class ex:Bird ];
        rr:predicateObjectMap [ rr:predicate ex:calls; rr:objectMap [ xrr:reference "$.calls.*"; rr:termType xrr:RdfList; xrr:nestedTermMap [ rr:termType rr:Literal ] ] ].
      <#Name> xrr:logicalSource [ xrr:query "db.birds.find()"; rml:iterator "$.names.*"; xrr:pushDown [ xrr:reference "$._id"; xrr:as "bird" ] ];
        rr:subjectMap [ rr:template "${EX}b{$.bird}" ];
        rr:predicateObjectMap [ rr:predicate ex:name; rr:objectMap [ xrr:reference "$.text"; rr:language "en"; xrr:languageReference "$.in" ] ].`);
    await assertGives(mapping, source, `ex:b${id} a ex:Bird; ex:calls ("a" "b"); ex:name "Wren"@en, "Zaunkönig"@de .`);
  });

  test('sha1(…) in a template is the hash of what the brackets hold', () =>
    assertGives(
      rml(`<#Word> xrr:logicalSource [ xrr:query "db.words.find()" ];
        rr:subjectMap [ rr:template "${EX}w{$.page}_sha1({$.start}b{$.end})"; rr:class ex:Word ].`),
      files({
        words: [
          { page: 7, start: 'a', end: 'c' },
          { page: 8, start: 'a' },
        ],
      }),
      'ex:w7_a9993e364706816aba3e25717850c26c9cd0d89d a ex:Word .',
    ));
});

describe('YARRRML', () => {
  test('every term of a filter counts', () =>
    assertGives(
      yarrrml({
        note: {
          sources: over('notes', '$[?(@.a == 1 && 1 < @.b && !(@.c != null) || @.d)]'),
          s: 'ex:n$(id)',
          po: [['a', 'ex:Note']],
        },
      }),
      files({
        notes: [
          { id: 1, a: 1, b: 2, c: null },
          { id: 2, a: 1, b: 2 },
          { id: 3, a: 1, b: 1, c: null },
          { id: 4, a: 2, b: 2, c: null },
          { id: 5, d: false },
        ],
      }),
      'ex:n1 a ex:Note . ex:n5 a ex:Note .',
    ));

  test('a join compares texts, and null joins nothing', () =>
    assertGives(
      yarrrml({
        pet: {
          sources: over('pets'),
          s: 'ex:p$(id)',
          po: [{ p: 'ex:of', o: { mapping: 'owner', condition: equal('$(of)', '$(key)') } }],
        },
        owner: { sources: over('owners', '$.data.items[*]'), s: 'ex:$(name)' },
      }),
      files({
        pets: [{ id: 1, of: 7 }, { id: 2, of: null }, { id: 3 }],
        owners: {
          data: {
            items: [
              { name: 'Ann', key: '7' },
              { name: 'Bo', key: null },
            ],
          },
        },
      }),
      'ex:p1 ex:of ex:Ann .',
    ));

  test('a link to a blank node with no template, with a condition or without', () =>
    assertGives(
      yarrrml({
        shop: {
          sources: over('shops'),
          s: 'ex:s$(id)',
          po: [
            { p: 'ex:at', o: { mapping: 'place' } },
            { p: 'ex:near', o: { mapping: 'place', condition: equal('$(next)', '$(town)') } },
          ],
        },
        place: { sources: over('shops'), po: [['ex:town', '$(town)']] },
        sign: { sources: over('shops'), po: [['ex:sign', '$(id)']] },
      }),
      files({ shops: [{ id: 1, town: 'Ely', next: 'Rye' }, { town: 'Rye' }] }),
      'ex:s1 ex:at [ ex:town "Ely" ]; ex:near [ ex:town "Rye" ] . [] ex:sign 1 .',
    ));

  test('each source of a mapping has blank nodes of its own', () =>
    assertGives(
      yarrrml({ note: { sources: [...over('a'), ...over('b')], po: [['ex:text', '$(text)']] } }),
      files({ a: [{ _id: 1, text: 'a' }], b: [{ _id: 1, text: 'b' }] }),
      '[] ex:text "a" . [] ex:text "b" .',
    ));

  test('nested iterators, a reference with a filter, and a join to the objects inside documents', () =>
    assertGives(
      yarrrml({
        band: {
          sources: over('bands'),
          s: 'ex:b$(id)',
          po: [
            ['ex:live', "$(discs[?(@.kind=='live')].title)"],
            { p: 'ex:covers', o: { mapping: 'song', condition: equal('$(covers[*])', '$(code)') } },
          ],
        },
        song: {
          sources: over('bands', '$[*].discs[*].songs[?(@.length > 1)]'),
          s: 'ex:$(name)',
          po: [['a', 'ex:Song']],
        },
      }),
      files({
        bands: [
          {
            id: 1,
            covers: [5, 6, 9],
            discs: [
              { kind: 'live', title: 'Up' },
              { kind: 'studio', title: 'Down' },
            ],
          },
          {
            discs: [
              {
                kind: 'live',
                title: 'Lost',
                songs: [
                  { name: 'Rain', code: 5, length: 3 },
                  { name: 'Hum', code: 6, length: 1 },
                ],
              },
            ],
          },
        ],
      }),
      'ex:b1 ex:live "Up"; ex:covers ex:Rain . ex:Rain a ex:Song .',
    ));

  test('the columns of a CSV source are texts, whatever their names', () =>
    assertGives(
      yarrrml({
        box: {
          sources: [['data/boxes.csv~csv']],
          s: 'ex:b$(id)',
          po: [
            ['ex:size', '$(Size [cm])'],
            ['ex:id', '$(id)', 'xsd:integer'],
            { p: 'ex:fits', o: { mapping: 'shelf', condition: equal('$(Size [cm])', '$(sizes[0])') } },
          ],
        },
        shelf: { sources: over('shelves'), s: 'ex:$(name)' },
      }),
      files({ boxes: [{ id: '1', 'Size [cm]': 40 }], shelves: [{ name: 'Top', sizes: [40] }] }),
      'ex:b1 ex:size "40"; ex:id 1; ex:fits ex:Top .',
    ));

  test('the texts of a mapping stay text in the model', () => {
    const texts = ['a\nb: #\'" {x} \u2028', 'null', '@id', '_:b', ''];
    return assertGives(
      yarrrml({ 'x\ny: #': { sources: over('a'), s: 'ex:a$(id)', po: texts.map((text) => ['ex:text', text]) } }),
      files({ a: [{ id: 1 }] }),
      `ex:a1 ex:text ${texts.map((text) => JSON.stringify(text))} .`,
    );
  });

  test('a model with a class called mappings is no YARRRML', () => {
    for (const field of [
      { po: [{ a: 'String' }] },
      { sources: ['String'], s: { type: 'String', default: 'ex:a' } },
      { source: 'String', subject: { '@context': 'schema:name' } },
    ])
      assert.equal(isYarrrml({ mappings: { field } }), false);
  });
});

describe('functions', () => {
  const source = files({ a: [{ id: 1, word: 'a|b' }, { id: 2, word: 5 }, { id: 3 }] });

  test('in YARRRML, where a missing value equals nothing', () => {
    const isFive = equal('$(word)', '5');
    const po = [
      { p: 'ex:part', o: call('grel:string_split', { 'grel:valueParameter': '$(word)', 'grel:p_string_sep': '\\|' }) },
      {
        p: 'ex:five',
        o: call('grel:controls_if', { 'grel:bool_b': isFive, 'grel:any_true': 'yes', 'grel:any_false': 'no' }),
      },
      {
        p: 'ex:other',
        o: 'ex:Yes~iri',
        condition: call('idlab-fn:notEqual', { 'grel:valueParameter': '$(word)', 'grel:valueParameter2': '5' }),
      },
      { p: 'ex:has', o: 'word', condition: equal(call('idlab-fn:isNull', { 'idlab-fn:str': '$(word)' }), 'false') },
    ];
    return assertGives(
      yarrrml({ a: { sources: over('a'), s: 'ex:a$(id)', po } }),
      source,
      `ex:a1 ex:part "a", "b"; ex:five "no"; ex:other ex:Yes; ex:has "word" .
      ex:a2 ex:part "5"; ex:five "yes"; ex:has "word" . ex:a3 ex:five "no"; ex:other ex:Yes .`,
    );
  });

  test('in FnML and RML-FNML', () =>
    assertGives(
      rml(`<#A> rml:logicalSource [ rml:source "a.json"; rml:iterator "$[*]" ]; rr:subjectMap [ rr:template "${EX}a{id}" ];
        rr:predicateObjectMap [ rr:predicate ex:old; rr:objectMap [ fnml:functionValue [ rr:predicateObjectMap
          [ rr:predicate fno:executes; rr:object grel:toUpperCase ],
          [ rr:predicate grel:valueParameter; rr:objectMap [ rml:reference "word" ] ] ] ] ],
        [ rr:predicate ex:new; rr:objectMap [ new:functionExecution [ new:function grel:string_replace; new:input
          [ new:parameter grel:valueParam; new:inputValueMap [ new:reference "$.word" ] ],
          [ new:parameter grel:p_string_find; new:inputValue "|" ], [ new:parameter grel:p_string_replace; new:inputValue "-" ] ] ] ].`),
      source,
      'ex:a1 ex:old "A|B"; ex:new "a-b" . ex:a2 ex:old "5"; ex:new "5" .',
    ));
});

describe('refusals', () => {
  const map = (name, query, template = '{$._id}', more = '') =>
    `<#${name}> xrr:logicalSource [ xrr:query "${query}" ]; rr:subjectMap [ rr:template "${EX}${template}"; rr:class ex:A ]; ${more} .`;
  const mapping = rml(
    [
      map('Good', 'db.a.find()'),
      map('Script', "db.a.find({$where: 'this.a > 1'})"),
      map('Table', 'SELECT * FROM a'),
      map('Deep', 'db.a.find()', '{$..a}'),
      map(
        'Child',
        'db.a.find()',
        '{$.b}',
        'rr:predicateObjectMap [ rr:predicate ex:p; rr:objectMap [ rr:parentTriplesMap <#Deep> ] ]',
      ),
    ].join('\n'),
  );
  const REASONS = [/Script.* JavaScript/, /Table.* SQL/, /Deep.* any depth/, /Child.* links to Deep/];
  const { from } = files({ a: [{ _id: 'x' }] });

  test('all are listed at once, before any output', async () => {
    const { stdout, stderr } = await mjldInProcess(['dump', '--from', from, '-m', mapping], { exit: 2 });
    assert.equal(stdout, '');
    for (const reason of [/4 of its 5/, ...REASONS]) assert.match(stderr, reason);
  });

  test('init --on-error skip writes the other maps, and exits with 3', async () => {
    const model = join(folderWith(), 'model.yaml');
    await mjldInProcess(['init', '--mapping', mapping, '--on-error', 'skip', '-o', model], { exit: 3 });
    for (const reason of REASONS) assert.match(readFileSync(model, 'utf8'), new RegExp(`^# ${reason.source}`, 'm'));
    await assertIsomorphic(quadsOf((await dumped({ from, model })).text), turtle('ex:x a ex:A .'));
  });

  test('a regular expression is not taken as plain text', () => {
    const o = call('grel:string_replace', {
      'grel:valueParameter': '$(a)',
      'grel:p_string_find': '/a+/',
      'grel:p_string_replace': '',
    });
    const patterned = yarrrml({ a: { sources: over('a'), s: 'ex:$(id)', po: [{ p: 'ex:p', o }] } });
    return assert.rejects(init({ mapping: patterned }), /a: it calls string_replace with a regular expression/);
  });
});

test('@records finds its array wherever the file is cut into chunks', async () => {
  const items = '[{"a":"]}\\\\"},\n{"items":["é\\""]}]';
  const text = Buffer.from(
    `{"items":[0],"x":{"data":{"items":[1]}},\n"d\\u0061ta":{"y":"items","z":[{"items":[2]}],"items":${items}}}`,
  );
  const read = async (...chunks) => {
    const kept = [];
    for await (const chunk of arraysAt(chunks, ['data', 'items'], 'a.json')) kept.push(chunk);
    return Buffer.concat(kept).toString();
  };
  for (let at = 1; at < text.length; at++) {
    assert.equal(await read(text.subarray(0, at), text.subarray(at)), `\n${items}`);
    await assert.rejects(read(text.subarray(0, at)), /cut short/);
  }
});
