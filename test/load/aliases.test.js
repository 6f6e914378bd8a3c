import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, folderContents, loaded, loadedTurtle, quadsOf, turtle } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const model = {
  Person: {
    '@context': 'foaf:Person',
    name: { '@context': 'foaf:name', type: 'String' },
    knows: { '@context': 'foaf:knows', refMany: 'Person' },
  },
};
const ex = (name) => `http://example.org/vocab/${name}`;

test('random links give the groups that a plain search finds, in memory or spilled', async () => {
  const iri = (number) => `http://n.example/${String(number).padStart(2, '0')}`;
  const property = fc.asyncProperty(
    fc.array(fc.tuple(fc.nat(60), fc.nat(60)), { maxLength: 60, size: 'max' }),
    fc.constantFrom(32, 0.002),
    async (pairs, memory) => {
      const links = pairs.filter(([a, b]) => a !== b);
      const groups = Array.from({ length: 61 }, (_, number) => [number]);
      for (const [a, b] of links) {
        const joined = [...new Set([...groups[a], ...groups[b]])].sort((x, y) => x - y);
        for (const member of joined) groups[member] = joined;
      }
      // Every seventh IRI has a statement of its own, which makes it the better survivor.
      const described = [0, 7, 14, 21, 28, 35, 42, 49, 56];
      const survivor = (number) => groups[number].find((member) => described.includes(member)) ?? groups[number][0];
      const text = [
        ...links.map(([a, b]) => `<${iri(a)}> <http://www.w3.org/2002/07/owl#sameAs> <${iri(b)}> .\n`),
        ...described.map((number) => `<${iri(number)}> <http://p.example/next> <${iri(number + 1)}> .\n`),
      ];
      const to = folderWith();
      await loaded(text.join(''), { to, memory });
      const documents = folderContents(to).resources.map((bytes) => BSON.deserialize(bytes));
      const expected = [...new Set([...links.flat(), ...described].map(survivor))]
        .sort((a, b) => a - b)
        .map((number) => [
          iri(number),
          groups[number].filter((member) => member !== number).map(iri),
          [
            ...new Set(
              groups[number].filter((member) => described.includes(member)).map((member) => iri(survivor(member + 1))),
            ),
          ].sort(),
        ]);
      assert.deepEqual(
        documents.map(({ _id, _sameAs = [], next = [] }) => [_id, _sameAs, [next].flat().sort()]),
        expected,
      );
    },
  );
  await fc.assert(property, { seed: 3, numRuns: scaled(15) });
});

test('an alias of an earlier load repoints references, and aliases are dumped again', async () => {
  const target = await server.database();
  await loadedTurtle('ex:z ex:name "Zed" ; owl:sameAs ex:y .', target);
  await loadedTurtle('ex:a owl:sameAs ex:y ; ex:age 3 . ex:other ex:knows ex:a .', target);
  await loadedTurtle('ex:third ex:knows ex:y .', target);
  await assertIsomorphic(
    quadsOf((await dumped(target)).text),
    turtle('ex:z ex:name "Zed" ; ex:age 3 ; owl:sameAs ex:a, ex:y . ex:other ex:knows ex:z . ex:third ex:knows ex:z .'),
  );
});

test('two stored documents, or two IRIs of the template, are never fused', async () => {
  const target = await server.database({
    Person: [
      { _id: ex('a'), name: 'A' },
      { _id: ex('b'), name: 'B' },
    ],
  });
  const { warnings } = await loadedTurtle('ex:a owl:sameAs ex:b . <person/1> owl:sameAs <person/2> .', {
    ...target,
    model,
  });
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ['same-as', 'same-as'],
  );
  assert.deepEqual(await server.documents(target, 'Person'), [
    { _id: '1', _sameAs: ['http://example.org/api/person/2'] },
    { _id: ex('a'), name: 'A', _sameAs: [ex('b')] },
    { _id: ex('b'), name: 'B' },
  ]);
});

test('classes and properties are not merged', async () => {
  const text =
    'ex:a a ex:Boat ; ex:name "A" . ex:Boat owl:sameAs ex:Ship . ex:label owl:sameAs ex:name . ex:C a owl:Class ; owl:sameAs ex:D .';
  const to = folderWith();
  assert.equal((await loadedTurtle(text, { to })).sameAs.groups, 0);
  await assertIsomorphic(quadsOf((await dumped({ from: to })).text), turtle(text));
});

test('a runaway group is named, or its links are rejected', async () => {
  const text = Array.from({ length: 1000 }, (_, index) => `ex:n${index} owl:sameAs ex:n${index + 1} .`).join('\n');
  await assert.rejects(loadedTurtle(text, { to: folderWith() }), /vocab\/n0>.*1001 IRIs.*--max-aliases/);
  assert.equal((await loadedTurtle(text, { to: folderWith(), maxAliases: 1001 })).documents, 1);
  const rejects = join(folderWith(), 'rejects.nq');
  const { rejected, documents } = await loadedTurtle(`${text} ex:n5 ex:p 1 .`, {
    to: folderWith(),
    onError: 'skip',
    rejects,
  });
  assert.deepEqual([rejected, documents, quadsOf(readFileSync(rejects, 'utf8')).length], [1, 1, 1000]);
});

test('a blank node that a reference points to becomes a document of that class', async () => {
  const target = await server.database();
  for (let run = 0; run < 2; run++)
    await loadedTurtle('<person/1> foaf:knows [ foaf:name "Nameless" ] .', { ...target, model });
  const [one, other, ...rest] = await server.documents(target, 'Person');
  assert.deepEqual([one.knows, other.name, rest], [[other._id], 'Nameless', []]);
  await assertIsomorphic(
    quadsOf((await dumped({ ...target, model })).text),
    turtle('<person/1> a foaf:Person ; foaf:knows [ a foaf:Person ; foaf:name "Nameless" ] .'),
  );
});

test('a link between the aliases of two stored documents leaves each alias with its own', async () => {
  const target = await server.database();
  await loadedTurtle('ex:a a ex:P ; owl:sameAs ex:b . ex:c a ex:P ; owl:sameAs ex:d .', target);
  assert.match((await loadedTurtle('ex:b owl:sameAs ex:d, ex:a .', target)).warnings[0].message, /not merged/);
  await loadedTurtle('ex:b ex:age 9 .', target);
  const expected = 'ex:a a ex:P ; ex:age 9 ; owl:sameAs ex:b, ex:c . ex:c a ex:P ; owl:sameAs ex:d .';
  await assertIsomorphic(quadsOf((await dumped(target)).text), turtle(expected));
});
