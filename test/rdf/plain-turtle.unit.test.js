import assert from 'node:assert/strict';
import { test } from 'node:test';
import { objectText } from '#src/graph/print.js';
import { Collector } from '#src/rdf/blocks/collector.js';
import { PlainTurtle } from '#src/rdf/parse/plain-turtle.js';
import { PieceParser } from '#src/rdf/parse/piece.js';
import { seeded } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';

const after = { declarations: '@prefix p: <http://p.example/> . @prefix : <urn:x:> . ', piece: 3, line: 1 };
const NODES = [
  'p:a',
  'p:',
  ':b',
  'p:a.b',
  'p:1-x',
  'p:é漢',
  'p:a%20b',
  'p:a:b',
  'true:x',
  '<http://o.example/é#x>',
  '_:x',
  '_:1',
];
const LITERALS = [
  ...['"a"', '""', '"a\\n\\"\\u00e9"', '"é"@en-GB', '"1"^^p:int', '"1"^^<http://t.example/>', '"# . ;"'],
  ...['"""a\n"b"" \\t\r\n."""', '""""""', '1', '-5', '+007', '1.50', '1e3', '-1.5E-2', 'true', 'false'],
];
const SLIPS = [
  ...' \n\r\t.,;:"\'\\[](){}<>#@^%_-+a1e×',
  '',
  '',
  'GRAPH ',
  'PREFIX ',
  '@base <http://b.example/> .',
  '{| p:a 1 |}',
];

function madeUp(random) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  const some = (make, most, separator) => Array.from({ length: 1 + Math.floor(random() * most) }, make).join(separator);
  const space = () => pick([' ', ' ', '\n\t', '\r\n', ' # p:a .\n']);
  const value = (depth) =>
    depth < 2 && random() < 0.25
      ? pick([
          () => '[]',
          () => '()',
          () => `[ ${properties(depth + 1)}]`,
          () => `(${some(() => value(depth + 1), 3, ' ')})`,
        ])()
      : pick(pick([NODES, LITERALS]));
  const properties = (depth) =>
    some(
      () => pick(['a', 'p:b', '<http://o.example/c>']) + space() + some(() => value(depth), 2, pick([',', ' , '])),
      2,
      ` ;${space()}`,
    ) + pick(['', '', ';']);
  const triples = () => `${pick([...NODES, '[]', '[ p:a 1 ]'])}${space()}${properties(0)}${pick([' .', '.'])}\n`;
  const directive = () =>
    pick(['@prefix true: <http://t.example/> .\n', 'PREFIX p: <http://q.example/>\n', '[ p:a 1 ] .\n']);
  const text = some(() => pick([triples, triples, triples, directive, () => `p:g { ${triples()} }\n`])(), 2, '');
  const at = Math.floor(random() * text.length);
  return random() < 0.3 ? text : text.slice(0, at) + pick(SLIPS) + text.slice(at + pick([0, 1]));
}

/** Each subject's triples in their order, which is all of the order that later stages see. */
function outcome(text, format, usesQuickPath) {
  const piece = { bytes: Buffer.from(text), format, fileNumber: 1, baseIri: 'http://base.example/', after };
  const { block, next, prefixes } = new PieceParser({ keepGraphs: true }, usesQuickPath).parse(piece);
  const lines = Array.from({ length: block.tripleCount }, (_, triple) => [
    block.display(block.subject(triple)),
    `${block.text(block.predicate(triple))} ${objectText(block, triple)}`,
  ]);
  const bySubject = new Map(
    lines.map(([subject]) => [subject, lines.filter(([own]) => own === subject).map(([, rest]) => rest)]),
  );
  const spell = (line) =>
    line.replace(/_:n\w{24}$/, (node) => (isAnonymous(node) ? `[${(bySubject.get(node) ?? []).map(spell)}]` : node));
  const labelled = new Set([...text.matchAll(/_:([\w-]+)/g)].map(([, label]) => label));
  const builder = new Collector({}).builder;
  const terms = [...labelled].map((label) => builder.blank(label, 1));
  const known = new Set(
    terms.map(
      (
        (own) => (term) =>
          own.display(term)
      )(builder.finish()),
    ),
  );
  const isAnonymous = (node) => node.startsWith('_:') && !known.has(node);
  const said = [...bySubject].map(([subject, own]) => `${isAnonymous(subject) ? '[]' : subject} ${own.map(spell)}`);
  // N3.Parser hears of the inherited prefixes again.
  return { said: said.sort(), next, prefixes: prefixes.slice(usesQuickPath ? 0 : 2) };
}

test('what the byte-level Turtle reader takes, it reads as N3.Parser does', () => {
  const random = seeded(7);
  let taken = 0;
  for (let run = 0; run < scaled(4000, 'MJLD_TURTLE_RUNS'); run++) {
    const [text, format] = [madeUp(random), run % 2 ? 'trig' : 'turtle'];
    if (!new PlainTurtle(new Collector({})).parse(Buffer.from(text), format === 'trig', after, () => {})) continue;
    assert.deepEqual(outcome(text, format, true), outcome(text, format, false), JSON.stringify(text));
    taken++;
  }
  assert.ok(taken > 1000, `only ${taken} were taken`);
});
